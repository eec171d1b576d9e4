"""Opening and closing levels, contact and plastic zones, read from the steps of one cycle."""

import itertools
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.elastic.quads import AT_POINTS
from fecrack.elastic.solution import ElasticSolution
from fecrack.fe.body import Body
from fecrack.fe.contact import Faces, Trace
from fecrack.problem.schedule import Cycle
from fecrack.results.levels import behind_tip, levels_of_contact

# Contact beyond this many nodes behind the tip is remote, if it outlasts theirs by the margin.
_NEAR_NODES = 2
_REMOTE_MARGIN = 1e-3


class HalfCycle(NamedTuple):
    """The converged steps from one turning point to the next, and what happened inside each."""

    faces: list[Faces]
    traces: list[Trace]

    @classmethod
    def of(cls, body: Body, faces: list[Faces]) -> "HalfCycle":
        """Trace the steps that the body has just taken."""
        return cls(faces, [body.contact.trace(*pair) for pair in itertools.pairwise(faces)])

    @property
    def readings(self) -> Floats:
        """Rows of (load, gauges...), linear in between."""
        start = self.faces[0]
        return np.vstack([np.append(start.load, start.gauges), *(trace.readings for trace in self.traces)])

    def switch_loads(self, states: list[Bools], default: Floats) -> Floats:
        """The last load at which each of these states of the nodes turned true."""
        loads = default.copy()
        for trace, (before, after) in zip(self.traces, itertools.pairwise(states), strict=True):
            np.copyto(loads, trace.switch_loads[: len(loads)], where=after & ~before)
        return loads


def closing_levels(unloading: HalfCycle) -> dict[str, float]:
    """Where contact begins on the way down, as parts of the maximum that the unloading started from."""
    peak, valley = unloading.faces[0], unloading.faces[-1]
    shut = [faces.closed[: peak.tip] for faces in unloading.faces]
    levels = unloading.switch_loads(shut, np.where(shut[0], peak.load, valley.load)) / peak.load
    return {
        "closing_first_node": levels[-1],
        "closing_second_node": levels[-2],
        "closing_first_contact": 1.0 if shut[0].any() else levels.max(),
    }


def opening_levels(body: Body, loading: HalfCycle) -> dict[str, float]:
    """Where contact ends on the way up, as parts of the maximum load."""
    valley, peak = loading.faces[0], loading.faces[-1]
    tip = valley.tip
    # The tip node "lifts off" when its force turns tensile.
    lifted = [np.append(~faces.closed[:tip], faces.force[tip] <= 0) for faces in loading.faces]
    levels = np.where(lifted[-1], loading.switch_loads(lifted, np.full(tip + 1, valley.load)) / peak.load, 1.0)
    near, far = levels[tip - _NEAR_NODES : tip], levels[: tip - _NEAR_NODES]
    gap, slope = (values[tip - 2] for values in body.contact.open_crack(valley))
    return {
        "opening_first_node": levels[tip - 1],
        "opening_second_node": levels[tip - 2],
        "opening_second_node_extrapolated": min((valley.load - min(gap, 0.0) / slope) / peak.load, 1.0),
        "opening_tip_stress": levels[tip],
        "opening_last_contact": levels[:tip].max(),
        "remote_closure": float(far.max(initial=-np.inf) > near.max() + _REMOTE_MARGIN),
    }


def contact_levels(body: Body, loading: HalfCycle, cycle: Cycle, solution: ElasticSolution) -> dict[str, float]:
    """The extent of contact at minimum load, and the opening levels that the K of the contact implies.

    Each node's force is spread over the face that is nearest to it. The tip node is bonded, so the
    first node's share runs right up to the tip, where the weight function is singular.
    """
    valley, peak = loading.faces[0], loading.faces[-1]
    x = body.mesh.crack_x[: valley.tip + 1]
    edges = np.concatenate([x[:1], (x[:-2] + x[1:-1]) / 2, x[-1:]])
    shares = np.diff(edges)

    def k_of_contact(faces: Faces) -> float:
        force = np.maximum(faces.force[: faces.tip], 0.0)
        if force[-1] and faces.load < 0:
            # The bonded node does carry its part of a remote compression, which would shut any crack.
            force[-1] -= faces.load / solution.specimen.width * (x[-1] - x[-2]) / 2
        return solution.k_of_pressure(x[-1], edges, force / shares)

    touching = np.flatnonzero(valley.force[: valley.tip] > 0)
    return {
        **levels_of_contact(cycle, k_of_contact(valley), k_of_contact(peak)),
        "contact_length": shares[touching].sum(),
        "contact_reach": x[-1] - edges[touching[0]] if len(touching) else 0.0,
    }


def opening_range(body: Body, loading: HalfCycle, behind: float) -> tuple[float, float]:
    """How much further apart the faces are at the peak, this far behind the tip, and the plastic part of that.

    The elastic part is what the same changes of load and contact would open if nothing yielded.
    """
    valley, peak = loading.faces[0], loading.faces[-1]
    (before, slope), (after, _) = (body.contact.open_crack(faces) for faces in (valley, peak))
    x = body.mesh.crack_x[: valley.tip + 1]
    changes = peak.gap - valley.gap, after - before - slope * (peak.load - valley.load)
    total, plastic = (2 * behind_tip(behind, x, change[: len(x)], x[0]) for change in changes)
    return total, plastic


def plastic_zone(body: Body, flowed: Bools) -> float:
    """How far ahead of the tip these yielded points reach.

    Each point stands for its quarter of a cell. Yielding that is cut off from the tip's zone, at a
    pin hole or the back face, does not count.
    """
    cells = np.flatnonzero(flowed.any(axis=1))
    flowed = flowed[cells]
    tip_x, next_x = body.mesh.crack_x[[body.faces.tip, body.faces.tip + 1]]
    corners = body.mesh.nodes[body.mesh.cells[cells]] - (tip_x, 0.0)
    ahead = np.maximum(corners[..., 0], corners[..., 0].mean(axis=1, keepdims=True))[flowed]
    distance = np.abs(AT_POINTS @ corners).max(axis=-1)[flowed]
    order = np.argsort(distance)
    inner = np.append(0.0, distance[order])
    joined = np.logical_and.accumulate(inner[1:] < 1.3 * inner[:-1] + 2 * (next_x - tip_x))
    return float(ahead[order][joined].max(initial=0.0))
