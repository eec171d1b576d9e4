"""Opening and closing levels, contact and plastic zones, read from the steps of one cycle, plane by plane."""

import itertools
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.elastic.quads import AT_POINTS
from fecrack.elastic.solution import ElasticSolution
from fecrack.fe.body import Body
from fecrack.fe.contact import Faces, Trace
from fecrack.results.levels import behind_tip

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


def closing_levels(unloading: HalfCycle, planes: int) -> dict[str, Floats]:
    """Where contact begins on the way down, as parts of the maximum that the unloading started from."""
    peak, valley = unloading.faces[0], unloading.faces[-1]
    shut = [faces.closed[: peak.tip * planes] for faces in unloading.faces]
    levels = unloading.switch_loads(shut, np.where(shut[0], peak.load, valley.load)) / peak.load
    first, levels = np.where(shut[0], 1.0, levels).reshape(-1, planes), levels.reshape(-1, planes)
    return {
        "closing_first_node": levels[-1],
        "closing_second_node": levels[-2],
        "closing_first_contact": first.max(axis=0),
    }


def opening_levels(body: Body, loading: HalfCycle) -> dict[str, Floats]:
    """Where contact ends on the way up, as parts of the maximum load."""
    valley, peak = loading.faces[0], loading.faces[-1]
    tip, front = valley.tip, body.row(valley.tip)
    # A tip node "lifts off" when its force turns tensile.
    lifted = [np.concatenate([~faces.closed[: front.start], faces.force[front] <= 0]) for faces in loading.faces]
    levels = np.where(lifted[-1], loading.switch_loads(lifted, np.full(front.stop, valley.load)) / peak.load, 1.0)
    levels = levels.reshape(tip + 1, -1)
    near, far = levels[tip - _NEAR_NODES : tip], levels[: tip - _NEAR_NODES]
    gap, slope = (values[body.row(tip - 2)] for values in body.contact.open_crack(valley))
    return {
        "opening_first_node": levels[tip - 1],
        "opening_second_node": levels[tip - 2],
        "opening_second_node_extrapolated": np.minimum((valley.load - np.minimum(gap, 0.0) / slope) / peak.load, 1.0),
        "opening_tip_stress": levels[tip],
        "opening_last_contact": levels[:tip].max(axis=0),
        # Judged against the whole front, as contact on any plane shields all of it.
        "remote_closure": 1.0 * (far.max(axis=0, initial=-np.inf) > near.max() + _REMOTE_MARGIN),
    }


class Contact:
    """The contact forces of one cycle, [place, plane], and the K that they give.

    Each node's force is spread over the face that is nearest to it. The tip node is bonded, so the
    first node's share runs right up to the tip, where the weight function is singular.
    """

    def __init__(self, body: Body, loading: HalfCycle, solution: ElasticSolution) -> None:
        self._body, self._solution, valley = body, solution, loading.faces[0]
        self._x = x = body.mesh.crack_x[: valley.tip + 1]
        self._edges = np.concatenate([x[:1], (x[:-2] + x[1:-1]) / 2, x[-1:]])
        self._lengths = np.diff(self._edges)
        self._touching = valley.force[: body.row(valley.tip).start].reshape(valley.tip, -1) > 0
        self.at_minimum, self.at_maximum = self._forces(valley), self._forces(loading.faces[-1])

    def k(self, forces: Floats) -> float:
        """The K of these forces by the plane weight function, as if they were spread through the thickness."""
        return self._solution.k_of_pressure(self._x[-1], self._edges, forces.sum(axis=1) / self._lengths)

    def k_per_force(self, place: int) -> float:
        """The same for a unit force at one place."""
        return self._solution.k_of_pressure(self._x[-1], self._edges[place : place + 2], 1 / self._lengths[[place]])

    def extent(self) -> dict[str, Floats]:
        """How much of each plane's face touches at minimum load, and how far back."""
        reach = self._x[-1] - self._edges[self._touching.argmax(axis=0)]
        return {"contact_length": self._lengths @ self._touching, "contact_reach": reach * self._touching.any(axis=0)}

    def _forces(self, faces: Faces) -> Floats:
        force = np.maximum(faces.force[: self._touching.size], 0.0).reshape(self._touching.shape)
        if faces.load < 0:
            # The bonded node does carry its part of a remote compression, which would shut any crack.
            carried = faces.load / self._solution.specimen.width * (self._x[-1] - self._x[-2]) / 2
            force[-1] -= carried * self._body.section.shares * (force[-1] > 0)
        return force


def opening_range(body: Body, loading: HalfCycle, behind: float) -> tuple[float, float]:
    """How much further apart the faces are at the peak, this far behind the tip, and the plastic part of that.

    The elastic part is what the same changes of load and contact would open if nothing yielded.
    Through a thickness, both are read on the surface, where a camera sees them.
    """
    valley, peak = loading.faces[0], loading.faces[-1]
    (before, slope), (after, _) = (body.contact.open_crack(faces) for faces in (valley, peak))
    x, planes = body.mesh.crack_x[: valley.tip + 1], body.section.planes
    changes = peak.gap - valley.gap, after - before - slope * (peak.load - valley.load)
    total, plastic = (2 * behind_tip(behind, x, change[planes - 1 :: planes][: len(x)], x[0]) for change in changes)
    return total, plastic


def plastic_zones(body: Body, flowed: Bools) -> Floats:
    """How far ahead of the tip these yielded points reach, beside each plane."""
    sheets = flowed.reshape(len(body.mesh.cells), -1, 4)
    beside = (sheets[:, max(2 * plane - 1, 0) : 2 * plane + 1].any(axis=1) for plane in range(body.section.planes))
    return np.array([_plastic_zone(body, np.asarray(points)) for points in beside])


def _plastic_zone(body: Body, flowed: Bools) -> float:
    """Each point stands for its quarter of a cell.

    Yielding that is cut off from the tip's zone, at a pin hole or the back face, does not count.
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
