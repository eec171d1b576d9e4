"""Every case, in the order of the pages."""

from verification.cases import (
    accuracy,
    benchmarks,
    calculix_3d,
    closed_forms,
    effective,
    elasticity,
    every_cycle,
    laboratory,
    mcclung,
    newman,
    other_solvers,
    shed_rule,
    solid,
    thickness,
    whole_shed_3d,
)
from verification.evidence import Case

_MODULES = (
    closed_forms,
    elasticity,
    mcclung,
    newman,
    effective,
    other_solvers,
    solid,
    calculix_3d,
    thickness,
    whole_shed_3d,
    accuracy,
    laboratory,
    every_cycle,
    shed_rule,
    benchmarks,
)
CATALOGUE = [item for module in _MODULES for item in vars(module).values() if isinstance(item, Case)]
