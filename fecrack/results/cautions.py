"""Warnings about how far a history can be trusted."""

from collections.abc import Iterator

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.problem.case import Case
from fecrack.problem.schedule import Schedule
from fecrack.results.e647 import broken_rules

#: With fewer tip elements than this in the reversed zone, opening levels depend strongly on the mesh.
LEAST_REVERSED_ELEMENTS = 2.0
#: Closure needs this many plastic-zone lengths of growth to build up from a notch.
STABLE_WAKE_ZONES = 1.0

# A face layer matters above this part of the tip opening, and needs this many elements along its rise.
_LAYER_MATTERS, _LAYER_ELEMENTS = 0.02, 3

# A pattern's envelope stands for it if one repeat grows the crack by less than this part of the plastic zone,
# and the pattern is resolved if one repeat takes this many advances.
_SHORT_REPEAT, _RESOLVED_REPEAT = 0.001, 100

History = dict[str, Floats]


def cautions(schedule: Schedule, history: History) -> tuple[str, ...]:
    """Every warning that applies to this history."""
    if not len(history["crack_length"]):
        return ()
    checks = (_resolution, _short_wake, _remote_closure, _face_layer, _plane_strain)
    numerical = [warning for check in checks for warning in check(schedule.case, history)]
    return (*numerical, *_envelope(schedule, history), *broken_rules(schedule, history))


def _where(history: History, rows: Bools) -> str:
    lengths = history["crack_length"][rows]
    return f"{rows.sum():,} of {len(rows):,} advances, between a = {lengths[0]:.4g} and {lengths[-1]:.4g} mm"


def _resolution(case: Case, history: History) -> Iterator[str]:
    if case.model.type != "fe":
        return
    if not history["forward_zone"].any():
        yield (
            "nothing yielded, so no closure could form. If the material is meant to yield, check the units "
            "of the load and yield stress, or use smaller elements."
        )
        return
    open_part = 1 - np.maximum(history["opening_contact_k"], 0.0)
    elements = case.plastic_zone(history["k_max"]) * open_part**2 / 4 / history["element_size"]
    # A mesh that follows the zone lags it a little.
    coarse = elements < 0.9 * LEAST_REVERSED_ELEMENTS
    if coarse.any():
        yield (
            f"the reversed plastic zone is under-resolved (fewer than {LEAST_REVERSED_ELEMENTS:g} elements, at worst "
            f"{elements.min():.1f}) in {_where(history, coarse)}. Opening levels there depend on the mesh: set "
            "elements_per_reversed_zone = 3, or measure the error with `fecrack converge`."
        )


def _short_wake(case: Case, history: History) -> Iterator[str]:
    first_stage = np.flatnonzero(history["stage"] == 1)[-1]
    grown = history["crack_length"][first_stage] - case.specimen.notch
    needed = STABLE_WAKE_ZONES * case.plastic_zone(history["k_max"][first_stage])
    if case.model.type != "fe":
        needed /= case.model.tensile_constraint**2
    if grown < needed:
        yield (
            f"the wake is too short to have stabilised: the first stage grew the crack by {grown:.3g} mm, less than "
            f"one plastic zone ({needed:.3g} mm). Closure is still building up there; lengthen that stage."
        )


def _remote_closure(case: Case, history: History) -> Iterator[str]:
    remote = history["remote_closure"] > 0
    if remote.any():
        yield (
            f"remote closure in {_where(history, remote)}: the tip opens while the faces still touch further "
            "back. Node and last-contact levels then part ways; contact-K is the one that describes the tip."
        )


def _face_layer(case: Case, history: History) -> Iterator[str]:
    material = case.material
    matters = 2e3 * material.face_layer > _LAYER_MATTERS * np.abs(history["tip_opening_um"])
    coarse = matters & (_LAYER_ELEMENTS * history["element_size"] > material.face_layer_length)
    if coarse.any():
        yield (
            f"the face layer rises over fewer than {_LAYER_ELEMENTS} elements in {_where(history, coarse)}, so its "
            "effect there depends on them. Raise elements_per_zone, or measure the error with `fecrack converge`."
        )


def _envelope(schedule: Schedule, history: History) -> Iterator[str]:
    for stage, segment in enumerate(schedule.segments, 1):
        pattern = segment.pattern
        if pattern is None or "growth_rate" not in history or not (np.ptp(pattern.peak) or np.ptp(pattern.valley)):
            continue
        repeat = history["growth_rate"] * pattern.repeats.sum()
        between = (history["stage"] == stage) & (repeat < _RESOLVED_REPEAT * history["element_size"])
        between &= repeat > _SHORT_REPEAT * schedule.case.plastic_zone(history["k_max"])
        if between.any():
            yield (
                f"load[{stage}] acts through its envelope in {_where(history, between)}. The life can then be out "
                "by a quarter or so; raise elements_per_zone until it settles, or run `fecrack converge`."
            )


def _plane_strain(case: Case, history: History) -> Iterator[str]:
    if case.model.type == "fe" and case.model.plane_strain:
        yield (
            "plane-strain closure is confined to the last few elements and keeps changing as they shrink; "
            "do not quote it without `fecrack converge`."
        )
