"""What a three-dimensional run will cost, known before it starts, and the refusal of one that is too large.

The constants sum up measured runs on one core of a server. `python -m verification cost-estimate-3d` tries others.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from fecrack.analysis.memory import GIGABYTE, tightest_limit
from fecrack.analysis.snapshot_plan import most_snapshots
from fecrack.errors import InputError
from fecrack.meshing.route import DEFAULT_STATIONS
from fecrack.problem.case import Case

DEFAULT_MAX_HOURS = 24.0
_COARSEST_ADVISED = {"elements_per_zone": 5.0, "elements_per_reversed_zone": 0.25}
_PROGRAM_BYTES, _BRICK_BYTES, _SNAPSHOT_BRICK_BYTES = 3e8, 1.2e4, 1e3
# A typical mesh, and the seconds of one half cycle's load step on it with six layers.
_CELLS, _PLANES, _TUNED_STEP, _PLAIN_STEP = 500, 7, 0.035, 0.7


class Workload(NamedTuple):
    """The `advances` still to make with `layers` of bricks, the smallest `tip_size`, and the mean `zone_elements`.

    With stations, the mean `effort` of an advance is less than that of a resolved one.
    """

    case: Case
    advances: float
    layers: int
    tip_size: float
    zone_elements: float
    effort: float = 1.0

    @property
    def cells(self) -> float:
        """Those of the plane mesh. Each halving of the tip element adds a ring of them."""
        specimen, model = self.case.specimen, self.case.model
        rings = math.log2(specimen.width / self.tip_size)
        holed = bool(specimen.centre_hole)
        if model.mesh == "conforming":
            return 160 * rings + 1300 * specimen.pinned + 500 * holed + 11 * self.advances
        return 42 * rings + 1100 * specimen.pinned + 100 * holed + 5 * self.advances * (model.path == "plain")

    @property
    def gigabytes(self) -> float:
        """The peak memory, which comes at a remeshing or a restart, while the last body's bricks are still held."""
        model, cells, planes = self.case.model, self.cells, self.layers + 1
        # Measured: the entries of the dissection's matrices for each cell, if a node had one unknown.
        fill = 70 * (cells / 400) ** (1 / 3)
        face_nodes = planes * (100 + self.advances * (model.mesh == "conforming" or model.path == "plain"))
        body = 8 * fill * cells * (3 * planes) ** 2 + 2 * _BRICK_BYTES * cells * self.layers + 40 * face_nodes**2
        snapshots = _SNAPSHOT_BRICK_BYTES * cells * self.layers * min(most_snapshots(self.case), self.advances)
        return (_PROGRAM_BYTES + body + snapshots) / GIGABYTE

    @property
    def hours(self) -> float:
        """The time on one core."""
        model, planes, cells = self.case.model, (self.layers + 1) / _PLANES, self.cells / _CELLS
        if model.path == "plain":
            step = _PLAIN_STEP * planes**2.7 * cells**1.4
        else:
            # Only the yielding cells are factorised in every iteration.
            step = _TUNED_STEP * planes**2.2 * cells**0.8 * (self.zone_elements / 20) ** 0.5
        return self.advances * self.effort * (1 + model.extra_cycles) * (2 * model.steps + 2) * step / 3600


def available_gigabytes() -> float:
    """The memory that this process may fill."""
    return tightest_limit().gigabytes


def refuse_if_too_large(work: Workload, advances_with_stations: Callable[[], float]) -> None:
    """Raise `InputError`, with the estimate and the changes that would bring it within bounds."""
    model, memory = work.case.model, available_gigabytes()
    hours = model.max_hours or DEFAULT_MAX_HOURS

    def fits(other: Workload) -> bool:
        return other.gigabytes <= memory and other.hours <= hours

    if fits(work):
        return
    limits = []
    if work.gigabytes > memory:
        limits.append(f"the {memory:.3g} GB here")
    if work.hours > hours:
        limits.append(f"max_hours = {hours:g}")
    mends = _mends(work, fits)
    if not model.stations and model.mesh == "following" and fits(work._replace(advances=advances_with_stations())):
        mends["stations"] = f"set stations = {DEFAULT_STATIONS}"
    words = list(mends.values()) or [f"use fewer layers and a coarser {model.resolution_key} together"]
    if work.gigabytes <= memory:
        words += ["shorten the schedule", "raise max_hours"]
    elif setter := tightest_limit().set_by:
        words.append(f"raise the limit on memory that {setter} sets")
    raise InputError(
        f"model.{next(iter(mends), model.resolution_key)}",
        f"this 3D case needs about {_rounded(work.gigabytes)} GB of memory and {_rounded(work.hours)} hours, for "
        f"{work.advances:,.0f} advances with {work.layers} layers. That is past {' and '.join(limits)}; "
        + ", or ".join(words),
    )


def _mends(work: Workload, fits: Callable[[Workload], bool]) -> dict[str, str]:
    """Each key that would be enough on its own, with what to make it."""
    case, model, mends = work.case, work.case.model, {}
    for name, default in (("path", '"tuned"'), ("mesh", '"following"'), ("extra_cycles", "0"), ("steps", "4")):
        if fits(work._replace(case=case.replace(model=model.replace(**{name: None})))):
            mends[name] = f"set {name} = {default}"
    fewer = range(work.layers - 1, 2, -1)
    if layers := next((count for count in fewer if fits(work._replace(layers=count))), None):
        mends["layers"] = f"set layers = {layers} or fewer"
    key = model.resolution_key
    most = getattr(model, key) / _COARSEST_ADVISED[key] if key in _COARSEST_ADVISED else math.inf
    for factor in (2**power for power in range(1, 10) if 2**power <= most):
        coarser = work._replace(
            advances=work.advances / factor, tip_size=work.tip_size * factor, zone_elements=work.zone_elements / factor
        )
        if coarser.zone_elements >= _COARSEST_ADVISED["elements_per_zone"] and fits(coarser):
            mends[key] = f"set {key} = {getattr(model, key) * factor ** (1 if model.element_size else -1):.3g}"
            break
    return mends


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}" if value < 1e5 else f"{value:.1e}"
