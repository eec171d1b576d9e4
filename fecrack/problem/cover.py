"""What lies on the crack's faces: the gap of the machined notch, oxide, and a wedge that stands for roughness.

Every model takes it from here, as the displacement at which each place on a face touches the crack plane. So it acts
through the same contact as the plastic wake.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.problem.material import Material
from fecrack.problem.specimens import Specimen
from fecrack.reading.units import ROOT_MM_PER_ROOT_M

#: Assumed: a machined notch ends in a point of 60°, so each face slopes by this much.
NOTCH_TAPER = math.tan(math.radians(30))
# The wedge's contact begins within so many of its lengths. The faces there are divided into parts of its length, or of
# its distance from the tip if it rises more sharply than that.
_RISE_LENGTHS, _PARTS_OF_LENGTH, _PARTS_OF_START = 3.0, 8, 80
# From elastic contact: a smooth wedge's K over E·height/√length. For an abrupt one it is 0.4.
_WEDGE_K = 0.32


class Cover(NamedTuple):
    """Lengths are in mm, and heights are those on one face."""

    notch: float
    #: How far each face of the notch stands off the crack plane, beyond its taper.
    notch_gap: float
    oxide: float
    oxide_length: float
    wedge_height: float
    wedge_length: float
    wedge_start: float
    #: The contact pressure that crushes the wedge. If it is infinite, only the metal beneath gives way.
    wedge_strength: float

    @classmethod
    def of(cls, specimen: Specimen, material: Material) -> "Cover":
        """That of a crack which grows from this specimen's notch."""
        return cls(
            notch=specimen.notch,
            notch_gap=specimen.shape.notch_height / 2,
            oxide=material.face_layer,
            oxide_length=material.face_layer_length,
            wedge_height=material.wedge_height or 0.0,
            wedge_length=material.wedge_length or 0.0,
            wedge_start=material.wedge_start or 0.0,
            wedge_strength=material.wedge_strength or math.inf,
        )

    @property
    def follows_tip(self) -> bool:
        """Whether any of it changes as the crack grows."""
        return bool(self.oxide or self.wedge_height)

    @property
    def crushes(self) -> bool:
        """Whether the wedge has a strength of its own."""
        return bool(self.wedge_height) and self.wedge_strength < math.inf

    @property
    def wedge_reach(self) -> float:
        """How far behind the tip the wedge's shape still decides its contact."""
        return 1.2 * self.wedge_start + _RISE_LENGTHS * self.wedge_length

    @property
    def wedge_spacing(self) -> float:
        """The longest element or bar that resolves the wedge within that reach."""
        return max(self.wedge_length / _PARTS_OF_LENGTH, self.wedge_start / _PARTS_OF_START)

    def wedge_k(self, modulus: float) -> float:
        """About the K, in MPa√m, that a wedge which has built up leaves at the tip of an unloaded elastic crack."""
        span = self.wedge_length + self.wedge_start
        return _WEDGE_K * modulus * self.wedge_height / math.sqrt(span) / ROOT_MM_PER_ROOT_M

    def gap(self, x: Floats) -> Floats:
        """The notch's part alone, as a positive distance."""
        return np.asarray(-height_of(self._replace(oxide=0.0, wedge_height=0.0), x, self.notch))

    @property
    def only_wedge(self) -> "Cover":
        """The same without notch and oxide."""
        return self._replace(oxide=0.0, notch_gap=0.0)


def height_of(cover: Cover, x: Any, tip: float) -> Any:
    """The height of all that lies on a face at x, which may be a number or an array. It is negative in the notch.

    Oxide and wedge lie only on the grown crack, and rise from nothing at the tip. If they were whole there, they would
    have no limit as the elements shrink: the yielding wake would swallow all of them. The wedge also rises from
    nothing at the notch, which a crack leaves flat.
    """
    # Compiled code calls this too, so it has no np.where or np.clip, which would make arrays.
    behind_root, behind_tip = cover.notch * (1 - 1e-12) - x, np.maximum(tip - x, 0.0)
    height = -np.minimum(np.maximum(behind_root, 0.0) * NOTCH_TAPER, cover.notch_gap)
    if cover.oxide:
        height = height + (behind_root <= 0) * cover.oxide * np.minimum(behind_tip / cover.oxide_length, 1.0)
    if cover.wedge_height:
        length = max(cover.wedge_length, 1e-30)
        from_notch = np.expm1(np.minimum(behind_root, 0.0) / length)
        from_tip = np.expm1(-np.maximum(behind_tip - cover.wedge_start, 0.0) / length)
        height = height + cover.wedge_height * from_notch * from_tip
    return height
