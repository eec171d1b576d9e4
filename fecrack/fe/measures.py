"""Opening and closing levels, contact and plastic zones, read from the steps of one cycle, plane by plane."""

import numpy as np

from fecrack.arrays import Bools, Floats, Ints
from fecrack.elastic.quads import AT_POINTS
from fecrack.elastic.solution import ElasticSolution
from fecrack.fe.body import Body
from fecrack.fe.contact import Faces, HalfCycle
from fecrack.kernels.decorators import compiled_in_place
from fecrack.results.levels import behind_tip

# Contact beyond this many nodes behind the tip is remote, if it outlasts theirs by the margin.
_NEAR_NODES = 2
_REMOTE_MARGIN = 1e-3


def closing_levels(unloading: HalfCycle, planes: int) -> dict[str, Floats]:
    """Where contact begins on the way down, as parts of the maximum that the unloading started from."""
    peak, valley = unloading.faces[0], unloading.faces[-1]
    shut = unloading.closed[:, : peak.tip * planes].copy()
    levels = unloading.turning_loads(shut, np.where(shut[0], peak.load, valley.load)) / peak.load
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
    lifted = ~loading.closed[:, : front.stop]
    lifted[:, front] = loading.force[:, front] <= 0
    levels = np.where(lifted[-1], loading.turning_loads(lifted, valley.load) / peak.load, 1.0)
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
            carried = self._solution.uncracked_stress(faces.load, self._x[-1:]) * (self._x[-1] - self._x[-2]) / 2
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
    (points,), sheets = flowed.ravel().nonzero(), flowed.size // len(body.mesh.cells) // 4
    tip_x, next_x = body.mesh.crack_x[body.faces.tip : body.faces.tip + 2].tolist()
    zones = np.zeros(body.section.planes)
    _plastic_zones(points, sheets, body.mesh.corners, tip_x, next_x - tip_x, zones)
    return zones


@compiled_in_place
def _plastic_zones(points: Ints, sheets: int, corners: Floats, tip_x: float, size: float, zones: Floats) -> None:
    """Each point stands for its quarter of a cell, and lies beside the plane that is nearest to its sheet.

    Yielding that is cut off from the tip's zone, at a pin hole or the back face, does not count.
    """
    for plane in range(len(zones)):
        joined, grown = 0.0, True
        while grown:
            grown = False
            for number in points:
                cell, point = number // (4 * sheets), number & 3
                if (number // 4 % sheets + 1) // 2 != plane:
                    continue
                x = y = middle = 0.0
                for corner in range(4):
                    along = corners[cell, corner, 0] - tip_x
                    x, y = x + AT_POINTS[point, corner] * along, y + AT_POINTS[point, corner] * corners[cell, corner, 1]
                    middle += along / 4
                distance = max(abs(x), abs(y))
                if distance < 1.3 * joined + 2 * size:
                    grown, joined = grown or distance > joined, max(joined, distance)
                    zones[plane] = max(zones[plane], max(corners[cell, point, 0] - tip_x, middle))
