"""One cycle in detail: crack faces, gauge loop and fields."""

import math
from collections.abc import Callable
from typing import NamedTuple

from fecrack.arrays import Bools, Floats, Ints

#: The columns of a `Loop` that hold each gauge, and the first extensometer.
GAUGE_COLUMNS, FIRST_EXTENSOMETER_COLUMN = {"mouth": 1, "back-face": 2}, 3


class Loop(NamedTuple):
    """Rows of (force in N, mouth opening in mm, back-face strain) on the way down, and up again.

    Each extensometer adds a column, in mm. The readings are linear between rows.
    A gauge that the model did not simulate reads NaN.
    """

    unloading: Floats
    loading: Floats


class Fields(NamedTuple):
    """A mesh and its fields, at minimum load in row 0 and at maximum load in row 1.

    Displacements belong to nodes; the others are cell means. Tensors are xx, yy, zz, xy.
    In three dimensions the cells are bricks, tensors go on with yz and xz, and `face_nodes` is [point, plane].
    """

    nodes: Floats
    cells: Ints
    face_nodes: Ints
    displacement: Floats
    stress: Floats
    plastic_strain: Floats
    accumulated_plastic_strain: Floats


class FaceMap(NamedTuple):
    """A three-dimensional crack face: a snapshot's `gaps` and `pressures` as [force, point, plane].

    The planes lie at `z`, from 0 in the middle of the thickness to the surface.
    """

    z: Floats
    gaps: Floats
    pressures: Floats


class Front(NamedTuple):
    """What varies along a three-dimensional crack front: named arrays of [row of the history, plane].

    The planes lie at `z`, from 0 in the middle of the thickness to the surface.
    """

    z: Floats
    history: dict[str, Floats]

    @property
    def depth(self) -> Floats:
        """How far each plane lies below the free surface."""
        return self.z[-1] - self.z

    @property
    def layers(self) -> int:
        """The number of layers in half the thickness."""
        return len(self.z) - 1


class Stations(NamedTuple):
    """The `crack_length` of each station of a run, whether the run `added` it, and the `advances` made in all.

    `between` has the main columns at points between the stations, from the interpolated level. Its column "advances"
    is the number of resolved advances that each point stands for.
    """

    crack_length: Floats
    added: Bools
    advances: int
    between: dict[str, Floats]


class Snapshot(NamedTuple):
    """The crack faces at the points `face_x`, for each of the rising `forces` of one cycle.

    `gaps` are the full distances between the faces in mm, and `pressures` the contact in MPa. On the machined notch the
    gaps leave out its height, and so are negative where it has narrowed.
    `fields` come from the finite-element model only. In three dimensions, gaps and pressures are means
    over the thickness, and `face_map` has them plane by plane.
    """

    crack_length: float
    face_x: Floats
    forces: Floats
    gaps: Floats
    pressures: Floats
    loop: Loop
    fields: Fields | None = None
    face_map: FaceMap | None = None


class AppliedCycles(NamedTuple):
    """The real cycles of a pattern that made one advance: their extremes, as parts of its highest peak, and number.

    If the crack stopped short, at `crack_length`, it has `arrested`, or met a (ΔKeff, Kmax) that is `off_the_law`.
    """

    peak: float
    valley: float
    cycles: float
    crack_length: float
    arrested: bool = False
    off_the_law: tuple[float, float] | None = None


class Advance(NamedTuple):
    """What a model reports of one advance. `snapshot` can be called until the next one.

    `front` has a value for each plane of a three-dimensional model. `elastic_compliance` is what the case's gauge would
    read per N in this model, if nothing touched or yielded.
    """

    measures: dict[str, float]
    loop: Loop
    snapshot: Callable[[], Snapshot]
    front: dict[str, Floats] | None = None
    elastic_compliance: float = math.nan
