"""All that is known of what older versions stored. The rest of the package sees only today's case and state.

`upgrade` is applied to every `Result` as it is loaded, unpickled or built. Format 1 cannot be told from its content,
so the reader of a file applies `from_format_1` first. It also builds the stored case through `stored_case`.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fecrack._version import __version__
from fecrack.arrays import Floats
from fecrack.meshing.layout import Layout
from fecrack.meshing.route import DEFAULT_STATIONS
from fecrack.meshing.surround import surround_of
from fecrack.problem.case import Case
from fecrack.problem.loading import Block, SingleCycle
from fecrack.problem.material import Material
from fecrack.problem.model import DEFAULT_ELEMENTS_PER_ZONE
from fecrack.problem.patterns import COUNT, Pattern
from fecrack.results.snapshot import Fields, Snapshot

State = dict[str, np.ndarray]

# A state that holds this key was begun under format 1, whose defaults were these.
_BEGUN_IN_FORMAT_1 = "begun_in_format_1"
_FORMAT_1_DEFAULTS = {"model": {"release": "max"}, "growth": {"measure": "contact-k"}}
# A Chaboche or Voce material once flowed at first yield in the strip-yield model. A state that holds the first of
# these keys takes its flow stress from the stable loop, and one that holds the second was begun before any did.
_FLOWS_AT_LOOP_STRESS, _BEGUN_AT_FIRST_YIELD = "flows_at_loop_stress", "begun_at_first_yield"
# An M(T)'s notch was once a closed slit. A state that holds the first of these keys has it open unless the case says
# otherwise, and one that holds the second was pressed shut before any did.
_OPEN_NOTCH, _BEGUN_AS_SLIT = "open_notch", "begun_as_slit"
# This preset once had these constants, with no hardening and no ultimate stress.
_CHANGED_PRESET, _FIRST_CONSTANTS = "2024-T3", {"modulus": 73_000, "yield_stress": 425}
# Places in a state's "progress".
_STAGE, _ROW, _USED = 2, 5, 6
# Arrays that have gained fields: their length without them, and what each of those starts from.
_ADDED_FIELDS = {"progress": (9, (0.0, math.inf)), "walker": (18, (math.nan, math.nan))}


def upgrade(
    case: Case, history: Mapping[str, np.ndarray], state: State, snapshots: Sequence[Snapshot]
) -> tuple[Case, State]:
    """A run's case and state as today's version would have stored them. Today's are returned as they are."""
    if case.flows_at_loop_stress and _FLOWS_AT_LOOP_STRESS not in state:
        case = _at_first_yield(case)
        state = state | {_BEGUN_AT_FIRST_YIELD: np.array(1)}
    if _has_default_notch(case) and _OPEN_NOTCH not in state and np.any(history.get("ratio", np.zeros(1)) < 0):
        case = _as_slit(case)
        state = state | {_BEGUN_AS_SLIT: np.array(1)}
    if "rows" not in state:
        return case, state
    added = _with_added_fields(state)
    if _has_default_notch(case) and _OPEN_NOTCH not in state:
        added[_OPEN_NOTCH] = np.array(1)
    if "advances" not in state:
        # Before there were stations, every advance had a row.
        added["advances"] = state["rows"]
    if case.numerics.finite_elements and "spare_advances" not in state:
        added["spare_advances"] = np.array(sum(isinstance(stage, SingleCycle) for stage in case.load))
    fields = snapshots[-1].fields if snapshots else None
    if case.specimen.pinned and "surround_nodes" not in state and fields is not None:
        added |= _surround_in_snapshot(case, state, fields)
    return case, state | added if added else state


def from_format_1(case: Case, state: State) -> tuple[Case, State]:
    """Format 1 kept its place in a block by the rows as written, not by the pattern's turning points.

    It also stored the default thickness as if the case had stated it.
    """
    if case.specimen.thickness == 1:
        case = case.replace(specimen=case.specimen.replace(thickness=None))
    state = state | {_BEGUN_IN_FORMAT_1: np.array(1)}
    if "progress" in state:
        state["progress"] = progress = state["progress"].copy()
        stage = case.load[int(progress[_STAGE])]
        if isinstance(stage, Block):
            done = stage.cycles.values[: int(progress[_ROW]), COUNT].sum() + progress[_USED]
            progress[[_ROW, _USED]] = Pattern.of(stage.cycles.values).place(done)
    return case, state


def stored_case(tables: dict[str, Any]) -> Case:
    """A stored case has all its constants, so a preset that has since gained one must not add it."""
    material = tables["material"]
    if material.get("preset") == _CHANGED_PRESET and "ultimate_stress" not in material:
        tables = tables | {"material": material | {"preset": None}}
    return Case(**tables)


def with_preset_as_begun(case: Case, stored: Case) -> Case:
    """A user's case with its preset's first constants, if the `stored` one began with those."""
    if case.material.preset != _CHANGED_PRESET:
        return case
    keys: dict[str, Any] = _FIRST_CONSTANTS | case.material.to_dict(defaults=False) | {"preset": None}
    first = Material(**keys)
    names = "modulus", "yield_stress", "ultimate_stress", "tangent_modulus"
    if any(getattr(first, name) != getattr(stored.material, name) for name in names):
        return case
    return case.replace(material=first.replace(preset=stored.material.preset, tangent_modulus=first.tangent_modulus))


def preset_change(case: Case, stored: Case) -> str | None:
    """What to tell a user whose case had other constants when the `stored` one was run."""
    if with_preset_as_begun(case, stored).material == case.material:
        return None
    return (
        f'the preset "{_CHANGED_PRESET}" has changed since these cases were run, so they are solved again with its '
        "measured constants. For the earlier numbers, give modulus = 73000 and yield_stress = 425 in its place."
    )


def with_added_columns(history: dict[str, Floats]) -> dict[str, Floats]:
    """A history that is to gain rows, with the columns that those will have. The ACR needs loops, so it stays empty."""
    k_max, ratio = history["k_max"], history["ratio"]
    unknown = np.full(len(k_max), np.nan)
    felt = k_max * (1 - np.maximum(history["opening_effective"], ratio))
    added = {
        "delta_k_eff": np.where(k_max > 0, felt, k_max - history.get("k_opening", unknown)),
        "adjusted_compliance_ratio": unknown,
        "notch_compliance": unknown,
    }
    return added | history


def provenance(case: Case, state: State) -> State:
    """The keys that say under which rules a run began. Every later state of that run must hold them."""
    names = _BEGUN_IN_FORMAT_1, _BEGUN_AT_FIRST_YIELD, _FLOWS_AT_LOOP_STRESS, _BEGUN_AS_SLIT
    keys = {name: state[name] for name in names if name in state}
    if case.flows_at_loop_stress:
        keys[_FLOWS_AT_LOOP_STRESS] = np.array(1)
    if _has_default_notch(case):
        keys[_OPEN_NOTCH] = np.array(1)
    return keys


def as_begun(case: Case, stored: Case, state: State) -> Case:
    """A user's case, with the keys that it leaves out as they were when the `stored` one began its run."""
    case = with_preset_as_begun(case, stored)
    if case.model.leaves_resolution_open:
        # A long test takes stations unasked, but only from its start.
        if stored.model.stations == DEFAULT_STATIONS:
            case = case.replace(model=case.model.replace(stations=DEFAULT_STATIONS))
        else:
            case = case.replace(model=case.model.replace(elements_per_zone=DEFAULT_ELEMENTS_PER_ZONE))
    if _BEGUN_AT_FIRST_YIELD in state and case.flows_at_loop_stress:
        case = _at_first_yield(case)
    if _BEGUN_AS_SLIT in state and _has_default_notch(case):
        case = _as_slit(case)
    if _BEGUN_IN_FORMAT_1 not in state:
        return case
    for name, defaults in _FORMAT_1_DEFAULTS.items():
        if (table := getattr(case, name)) is not None:
            stated = table.to_dict(defaults=False)
            left_out = {key: value for key, value in defaults.items() if key not in stated}
            case = case.replace(**{name: table.replace(**left_out)})
    return case


def is_worth_reusing(case: Case, version: str) -> bool:
    """Whether a result of this version can stand for a new run of its case.

    The finite-element model is that of 0.2, but for its tolerance, and may have taken hours.
    The strip-yield model has changed since.
    """
    return version == __version__ or (version == "0.2.0" and case.numerics.finite_elements)


def _at_first_yield(case: Case) -> Case:
    return case.replace(material=case.material.replace(flow_stress=case.material.yield_stress))


def _has_default_notch(case: Case) -> bool:
    specimen = case.specimen
    return specimen.mirrored and specimen.notch_height is None and specimen.shape.notch_height > 0


def _as_slit(case: Case) -> Case:
    return case.replace(specimen=case.specimen.replace(notch_height=0))


def _with_added_fields(state: State) -> State:
    """Those arrays of a state that lack their last fields, with them."""
    longer = {}
    for name, (length_without, values) in _ADDED_FIELDS.items():
        if name in state and (lacking := values[len(state[name]) - length_without :]):
            longer[name] = np.append(state[name], lacking)
    return longer


def _surround_in_snapshot(case: Case, state: State, fields: Fields) -> State:
    """gmsh's part of a pinned specimen's mesh was once not stored, but a snapshot holds the whole mesh."""
    tip_size, end = state["size_and_end"].tolist()
    rim = Layout(case.specimen, tip_size, end, halved=case.numerics.fixed_mesh).rim
    planes = fields.face_nodes[0].size
    layers = max(planes - 1, 1)
    nodes, cells = fields.nodes[::planes, :2], fields.cells[::layers, :4] // planes
    x, y = nodes[cells].mean(axis=1).T
    outside = cells[(x < rim[0, 0]) | (y > rim[-1, 1])]
    # A whole mesh numbers the band's nodes first, and the rim's among them in the rim's order.
    used, renumbered = np.unique(outside, return_inverse=True)
    return surround_of(case.specimen.shape, nodes[used], renumbered.reshape(-1, 4), len(rim)).state()
