"""The constants of the rigid-plastic bars, for both ways of loading them: by advances, and cycle by cycle."""

from typing import NamedTuple

from fecrack.problem.case import Case
from fecrack.problem.specimens import NOTCH_TAPER


class BarMaterial(NamedTuple):
    """What the bars are made of, and the film on the crack's faces."""

    #: E′ of the body round them.
    modulus: float
    flow_stress: float
    #: The stresses at which they yield in compression, which is negative, and in tension.
    lower: float
    upper: float
    #: The film's full thickness, the length over which it rises behind the tip, and the notch, where it starts.
    film: float
    film_rise: float
    notch: float
    #: The notch is a film of negative thickness: each face slopes away from the root, until it stands this far off.
    notch_gap: float
    notch_taper: float

    @classmethod
    def of(cls, case: Case, constraint: float) -> "BarMaterial":
        """With this α in tension."""
        material = case.material
        return cls(
            modulus=material.plane_modulus(case.model.plane_strain),
            flow_stress=case.flow_stress,
            lower=-case.model.compressive_constraint * case.flow_stress,
            upper=constraint * case.flow_stress,
            film=material.face_layer,
            film_rise=material.face_layer_length,
            notch=case.specimen.notch,
            notch_gap=case.specimen.shape.notch_height / 2,
            notch_taper=NOTCH_TAPER,
        )

    @property
    def yield_strain(self) -> float:
        """σ0/E′."""
        return self.flow_stress / self.modulus


def reversed_part(case: Case, constraint: float) -> float:
    """α over the sum of both constraints. Its square is the reversed zone of a range of Kmax, over the plastic zone."""
    return constraint / (constraint + case.model.compressive_constraint)
