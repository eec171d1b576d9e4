"""A strip-yield model that shares no code with fecrack: a half-infinite crack under K, with a bar for every cycle."""

import numpy as np
from scipy.optimize import lsq_linear

_AHEAD = 60


def _opening_per_stress(edges, end):
    """Of one face at each bar's middle, times E, from Tada's point force on a half-infinite crack."""
    x, t = np.sqrt(end - (edges[1:] + edges[:-1]) / 2)[:, None], np.sqrt(np.maximum(end - edges, 0.0))
    integral = 2 / np.pi * ((t**2 - x**2) * np.log(np.abs((t + x) / (t - x))) + 2 * x * t)
    return -np.diff(integral, axis=1), np.sqrt(8 / np.pi) * x[:, 0]


def _stresses(matrix, free, lower, upper):
    state = np.zeros(len(free))
    for sweep in range(2000):
        stress, rigid = np.where(state > 0, upper, lower) * (state != 0), state == 0
        stress[rigid] = np.linalg.solve(matrix[np.ix_(rigid, rigid)], (free - matrix @ stress)[rigid])
        beyond = 1.0 * (stress > upper + 1e-6) - (stress < lower - 1e-6)
        wanted = np.where(rigid, beyond, state * (state * (free - matrix @ stress) > -1e-9))
        if not len(wrong := np.flatnonzero(wanted != state)):
            return stress
        # One change at a time cannot cycle.
        wrong = wrong[: 1 if sweep > 20 else None]
        state[wrong] = wanted[wrong]
    raise AssertionError("the bars did not settle")


def steady_range(ratio, constraint):
    """The part of ΔK that the tip feels behind an endless wake, which is as thick as the tip's stretch at Kmin."""
    ahead = np.r_[0, np.geomspace(1e-8, 0.3, 60)[:-1], 1 - 0.7 * np.linspace(1, 0, 15) ** 1.5]
    edges, count = np.pi / 8 / constraint**2 * np.r_[-np.geomspace(1e4, 1e-8, 90), ahead], 90
    matrix, opening = _opening_per_stress(edges, edges[-1])
    upper = np.where(np.arange(len(opening)) < count, 0.0, constraint)
    free = ratio * opening - (opening - matrix @ upper)
    matrix[:count], free[:count] = matrix[:count] - matrix[count], ratio * (opening[:count] - opening[count])
    stress = _stresses(1e6 * matrix, 1e6 * free, -1, upper)
    return 1 - np.sqrt(8 / np.pi) * stress[:count] @ np.diff(np.sqrt(np.abs(edges[: count + 1]))) / (1 - ratio)


def growth_under(cycles, flow, rate):
    """The growth in mm from a notch whose faces cannot touch, under (Kmin, Kmax) pairs in MPa√mm."""
    zone = np.pi / 8 * (max(peak for _, peak in cycles) / flow) ** 2
    edges, wake, knots, stretch = np.zeros(1), np.empty(0), [0.0], [0.0]
    grown_at = 0.0
    for valley, peak in cycles:
        tip, count = edges[-1], len(wake)
        everywhere = np.append(edges, tip + zone * np.linspace(0, 1, _AHEAD + 1)[1:] ** 2)
        ahead = (everywhere[count:-1] + everywhere[count + 1 :]) / 2
        lengths = np.append(wake, np.interp(ahead, knots, stretch, right=0))
        matrix, opening = _opening_per_stress(everywhere, everywhere[-1])
        upper, felt = np.append(np.zeros(count), np.full(_AHEAD, flow)), []
        # The crack grew under the last peak, so its new tip feels that first.
        for k in (grown_at, valley, peak):
            stress = _stresses(matrix, k * opening - lengths, -flow, upper)
            moved = k * opening - matrix @ stress
            lengths = np.append(np.minimum(lengths, moved)[:count], moved[count:])
            felt.append(k + np.sqrt(8 / np.pi) * stress[:count] @ np.diff(np.sqrt(tip - edges)))
        step, grown_at = rate(felt[2] - felt[1]), peak
        knots, stretch = ahead, lengths[count:]
        edges, wake = (
            np.append(edges, tip + step),
            np.append(lengths[:count], np.interp(tip + step / 2, knots, stretch)),
        )
    return edges[-1]


def levels_on_nodes(flexibility, opening, shares, first_tip, last_tip, loads, limits):
    """Contact-K as the tip passes each node of an elastic body whose whole crack line is bars, one to a node.

    `flexibility` and `opening` are the nodes' responses to forces on them and to a unit load. `limits` are stresses.
    """
    matrix, lengths, levels = flexibility * shares, np.zeros(len(shares)), []
    (low, high), (lower, upper), root = loads, limits, np.linalg.cholesky(flexibility)
    for tip in range(first_tip, last_tip + 1):
        ahead = np.arange(len(shares)) >= tip
        for load in (high, low):
            # The stresses are those of least complementary energy.
            aim = np.linalg.solve(root, load * opening - lengths)
            stress = lsq_linear(root.T * shares, aim, (lower, upper * ahead), method="bvls", tol=1e-13).x
            moved = load * opening - matrix @ stress
            lengths = np.where(ahead, moved, np.minimum(lengths, moved))
        # With the ligament held rigid, the pull on the tip's bar is in proportion to K.
        pulls = np.linalg.solve(matrix[tip:, tip:], np.c_[opening[tip:], -matrix[tip:, :tip] @ stress[:tip]])[0]
        levels.append((low + pulls[1] / pulls[0]) / high)
    return np.array(levels)
