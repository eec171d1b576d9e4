"""What a `Model` means for the method: every numerical setting, resolved once.

The layers above ask `case.numerics` for the property that they need, and do not look at `type`, `path` or `mesh`.
"""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from fecrack.problem.model import Model

T = TypeVar("T")


class Grading(NamedTuple):
    """How the mesh that follows the tip grows coarser away from it."""

    #: Each size of cell forms a ring round the tip's path, this many of its own cells wide.
    ring_cells: int
    #: That path is taken to start this many tip cells further back, as the node measures feel the near wake's cells.
    trail: int
    #: A face node is kept while leaving it out would change the wake's shape by this part.
    wake_tolerance: float
    #: The lattice shifts at each remeshing, which can lose a face node. Narrow rings have none to spare.
    regrows_wake: bool
    #: The radius of a centre hole is as long as this many of the cells at its edge.
    hole_cells: int


class Pace(NamedTuple):
    """How long the advances between stations may be."""

    #: An advance is the distance left to the station, over this.
    approach: float
    #: Wake that would move a later level by 1 gets this many elements per plastic zone.
    wake_elements: float
    #: Stations that are fewer than this many resolved advances apart are not worth a crossing.
    shortest_crossing: float


class ZoomSettings(NamedTuple):
    """How a side run closes in on one crack length."""

    #: An advance is the distance left, over this.
    approach: float
    #: The main run keeps a state to set out from after every so many advances.
    state_every: int
    #: The most elements in one cycle's growth, at the usual three levels.
    finest_elements: int
    #: The elements with which the two release points are compared, if not the finest.
    release_elements: int | None
    #: With this many elements per zone or more, the checks of the approach and steps are coarser runs, not finer ones.
    checks_coarser_from: float


class Defaults(NamedTuple, Generic[T]):
    """A setting's value in two dimensions, which strip yield shares, and in three."""

    plane: T
    solid: T

    def of(self, model: Model) -> T:
        """The one for this model."""
        return self.solid if model.three_dimensional else self.plane


#: Set by their effect on the levels, which the verification case `stress-tolerance` measures. Residuals do not add
#: up, as each step finds its own equilibrium. The worst of a layered mesh's many points has little weight.
STRESS_TOLERANCE = Defaults(plane=3e-3, solid=3e-2)
#: The plain path is the check on the tuned one, and so on its tolerance too.
PLAIN_STRESS_TOLERANCE = Defaults(plane=1e-4, solid=1e-3)
MOST_ITERATIONS = 30
#: Bricks that are this long in settling seldom do, and leading up to the step costs less than the wait.
PATIENCE = Defaults(plane=MOST_ITERATIONS, solid=10)
#: A cell of a layered mesh costs a thousand times as much as a plane one.
GRADING = Defaults(
    plane=Grading(ring_cells=10, trail=12, wake_tolerance=0.001, regrows_wake=False, hole_cells=12),
    solid=Grading(ring_cells=4, trail=4, wake_tolerance=0.001, regrows_wake=True, hole_cells=5),
)
#: A checkpoint can be written only at a restart, and a 3D advance takes far longer.
RESTART_EVERY = Defaults(plane=128, solid=32)
#: In 3D an advance costs far more, and less of the front feels old wake.
PACE = Defaults(
    plane=Pace(approach=50, wake_elements=100, shortest_crossing=200),
    solid=Pace(approach=16, wake_elements=40, shortest_crossing=40),
)
#: In 3D, going back for this alone would cost too much.
LOCATES_REMOTE_CLOSURE = Defaults(plane=True, solid=False)
#: In 3D each side run is cut to what its cost allows. The difference between the release points hardly changes with
#: the elements, so two will do for it.
ZOOM = Defaults(
    plane=ZoomSettings(
        approach=80.0, state_every=16, finest_elements=16, release_elements=None, checks_coarser_from=float("inf")
    ),
    solid=ZoomSettings(approach=16.0, state_every=4, finest_elements=8, release_elements=2, checks_coarser_from=10),
)
#: Closure in plane strain lies within the last few elements, so it takes more of them than plane stress.
PLANE_STRAIN_FINEST_ELEMENTS = 32


@dataclass(frozen=True)
class Numerics:
    """What the method does for one model."""

    #: Otherwise it is the strip-yield model.
    finite_elements: bool
    #: Finite elements in plane strain or 3D, whose closure is confined to the tip and feels the mesh more.
    constrained_tip: bool
    #: One conforming mesh serves the whole run. Otherwise a mesh follows the tip, or there is none.
    fixed_mesh: bool
    #: Fine cells are dropped from the wake at each remeshing.
    coarsens_wake: bool
    #: The elastic part of the body is condensed out. Otherwise all of it is factorised in each iteration.
    condenses: bool
    #: A block's real cycles can be applied, and not only their envelope.
    applies_real_cycles: bool
    #: Those cycles are applied singly, with no strides over like ones.
    applies_cycles_singly: bool
    #: An advance is made in parts where closure changes quickly.
    splits_advances: bool
    #: The cycles that are simulated in each advance.
    cycles_per_advance: int
    #: A load step has converged when no stress differs from its linearisation by this part of the yield stress.
    stress_tolerance: float
    #: A step is given up, and led up to in smaller ones, after so many iterations; or after so many that are far off.
    most_iterations: int
    patience: int
    grading: Grading
    #: The model restarts from its own stored state after so many advances, so a resumed run repeats an unbroken one.
    restart_every: int
    pace: Pace
    #: A run goes back to put in a station where remote closure begins.
    locates_remote_closure: bool
    zoom: ZoomSettings

    @classmethod
    def of(cls, model: Model) -> "Numerics":
        """Resolve a model's keys. Each method ignores those of the other."""
        finite_elements = model.type == "fe"
        tuned = model.path == "tuned"
        fixed_mesh = finite_elements and model.mesh == "conforming"
        zoom = ZOOM.of(model)
        if model.plane_strain:
            zoom = zoom._replace(finest_elements=PLANE_STRAIN_FINEST_ELEMENTS)
        return cls(
            finite_elements=finite_elements,
            constrained_tip=finite_elements and model.state != "plane-stress",
            fixed_mesh=fixed_mesh,
            coarsens_wake=finite_elements and tuned and not fixed_mesh,
            condenses=finite_elements and tuned,
            applies_real_cycles=not finite_elements,
            applies_cycles_singly=not finite_elements and not tuned,
            splits_advances=not finite_elements,
            cycles_per_advance=1 + model.extra_cycles if finite_elements else 1,
            stress_tolerance=(STRESS_TOLERANCE if tuned else PLAIN_STRESS_TOLERANCE).of(model),
            most_iterations=MOST_ITERATIONS,
            patience=PATIENCE.of(model),
            grading=GRADING.of(model),
            restart_every=RESTART_EVERY.of(model),
            pace=PACE.of(model),
            locates_remote_closure=LOCATES_REMOTE_CLOSURE.of(model),
            zoom=zoom,
        )

    @property
    def keeps_every_cell(self) -> bool:
        """Whether there is a mesh, and it holds a cell for each advance of the run."""
        return self.finite_elements and not self.coarsens_wake
