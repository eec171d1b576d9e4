"""The constants of the rigid-plastic bars, for both ways of loading them: by advances, and cycle by cycle."""

from typing import NamedTuple

from fecrack.problem.case import Case
from fecrack.problem.cover import Cover


class BarMaterial(NamedTuple):
    """What the bars are made of, and what lies on the crack's faces."""

    #: E′ of the body round them.
    modulus: float
    flow_stress: float
    #: The stresses at which they yield in compression, which is negative, and in tension.
    lower: float
    upper: float
    cover: Cover
    #: Its wedge alone, if that is crushed before the bars are; and otherwise none.
    weak_wedge: Cover

    @classmethod
    def of(cls, case: Case, constraint: float) -> "BarMaterial":
        """With this α in tension."""
        lower, wedge = -case.model.compressive_constraint * case.flow_stress, case.cover.only_wedge
        return cls(
            modulus=case.material.plane_modulus(case.model.plane_strain),
            flow_stress=case.flow_stress,
            lower=lower,
            upper=constraint * case.flow_stress,
            cover=case.cover,
            weak_wedge=wedge if wedge.wedge_strength < -lower else wedge._replace(wedge_height=0.0),
        )

    @property
    def yield_strain(self) -> float:
        """σ0/E′."""
        return self.flow_stress / self.modulus


def reversed_part(case: Case, constraint: float) -> float:
    """α over the sum of both constraints. Its square is the reversed zone of a range of Kmax, over the plastic zone."""
    return constraint / (constraint + case.model.compressive_constraint)
