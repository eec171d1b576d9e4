"""Opening and closing levels, contact and plastic zones, read from the steps of one cycle."""

import itertools

import numpy as np

from fecrack.arrays import Bools
from fecrack.elastic.elements import AT_POINTS
from fecrack.elastic.solution import ElasticSolution
from fecrack.fe.body import Body
from fecrack.fe.contact import Faces
from fecrack.problem.schedule import Cycle

# Contact beyond this many nodes behind the tip is remote, if it outlasts theirs by the margin.
_NEAR_NODES = 2
_REMOTE_MARGIN = 1e-3


def closing_levels(body: Body, unloading: list[Faces]) -> dict[str, float]:
    """Where contact begins on the way down, as parts of the maximum that the unloading started from."""
    peak, valley = unloading[0], unloading[-1]
    tip = peak.tip
    loads = np.where(peak.closed[:tip], peak.load, valley.load)
    for before, after in itertools.pairwise(unloading):
        touches = (after.closed & ~before.closed)[:tip]
        # Once the nodes by the tip are shut, later contact changes no measure.
        if touches[-_NEAR_NODES:].any() or (touches.any() and loads.max() < before.load):
            loads[touches] = body.contact.switch_loads(before, after)[:tip][touches]
    return {
        "closing_first_node": loads[-1] / peak.load,
        "closing_second_node": loads[-2] / peak.load,
        "closing_first_contact": loads.max() / peak.load,
    }


def opening_levels(body: Body, loading: list[Faces]) -> dict[str, float]:
    """Where contact ends on the way up, as parts of the maximum load."""
    valley, peak = loading[0], loading[-1]
    tip = valley.tip
    # The tip node "lifts off" when its force turns tensile.
    states = [np.append(faces.closed[:tip], faces.force[tip] > 0) for faces in loading]
    loads = np.full(tip + 1, valley.load)
    for (before, after), (was, still) in zip(itertools.pairwise(loading), itertools.pairwise(states), strict=True):
        if (lifts := was & ~still).any():
            loads[lifts] = body.contact.switch_loads(before, after)[: tip + 1][lifts]
    levels = np.where(states[-1], 1.0, loads / peak.load)
    near, far = levels[tip - _NEAR_NODES : tip], levels[: tip - _NEAR_NODES]
    extrapolated = body.contact.open_crack_zero(valley, tip - 2)
    return {
        "opening_first_node": levels[tip - 1],
        "opening_second_node": levels[tip - 2],
        "opening_second_node_extrapolated": min(max(extrapolated, valley.load) / peak.load, 1.0),
        "opening_tip_stress": levels[tip],
        "opening_last_contact": levels[:tip].max(),
        "remote_closure": float(far.max(initial=-np.inf) > near.max() + _REMOTE_MARGIN),
    }


def contact_at_minimum(body: Body, faces: Faces, cycle: Cycle, solution: ElasticSolution) -> dict[str, float]:
    """The extent of contact at minimum load, and the opening level that its K implies.

    Each node's force is spread over the face that is nearest to it. The tip node is bonded, so the
    first node's share runs right up to the tip, where the weight function is singular.
    """
    x = body.mesh.crack_x[: faces.tip + 1]
    edges = np.concatenate([x[:1], (x[:-2] + x[1:-1]) / 2, x[-1:]])
    shares, force = np.diff(edges), np.maximum(faces.force[: faces.tip], 0.0)
    touching = np.flatnonzero(force)
    if force[-1] and faces.load < 0:
        # The bonded node does carry its part of a remote compression, which would shut any crack.
        force[-1] -= faces.load / solution.specimen.width * (x[-1] - x[-2]) / 2
    k_contact = solution.k_of_pressure(x[-1], edges, force / shares)
    return {
        "opening_contact_k": min(1.0, cycle.ratio + k_contact / cycle.k_max),
        "contact_length": shares[touching].sum(),
        "contact_reach": x[-1] - edges[touching[0]] if len(touching) else 0.0,
    }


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
