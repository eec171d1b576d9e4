"""Every case, in the order of the pages."""

from verification.cases import (
    accuracy,
    benchmarks,
    calculix_3d,
    calculix_speed,
    closed_forms,
    earlier_commits,
    effective,
    elasticity,
    every_cycle,
    from_files,
    laboratory,
    mcclung,
    newman,
    other_solvers,
    shed_rule,
    solid,
    speed_3d,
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
    from_files,
    every_cycle,
    shed_rule,
    calculix_speed,
    earlier_commits,
    benchmarks,
    speed_3d,
)
CATALOGUE = [item for module in _MODULES for item in vars(module).values() if isinstance(item, Case)]
