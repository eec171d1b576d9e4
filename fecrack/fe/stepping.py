"""Loading a body, releasing its tip and balancing it on a new mesh, whether or not the first attempt converges."""

import math
from collections.abc import Callable

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.errors import AnalysisError
from fecrack.fe.body import Body
from fecrack.fe.equilibrium import Steps
from fecrack.fe.steps import Guesses

_MOST_CUTS, _LEAD_STEPS = 10, 4
_MOST_STRENGTH, _MOST_STRENGTHS_TRIED = 100.0, 100

#: Gets the body ready for the part, from 0 to 1, of some change, and returns the load there.
Change = Callable[[float], float]


def ramp(body: Body, loads: Floats, guesses: Guesses | None = None) -> Steps:
    """Go to each load in turn, in as many converged steps as it takes.

    Returns the faces after every step, and the outcome of the last step to each load.
    """
    body.place_cover(body.mesh.crack_x[body.faces.tip])
    faces, outcomes, done = [], [], 0
    while done < len(loads):
        steps = body.attempt(loads[done:], None if guesses is None else guesses.after(done))
        faces += steps.faces
        outcomes.append(steps.outcomes)
        done += len(steps.faces)
        if done < len(loads):
            steps = _in_parts(body, _load_change(body.faces.load, float(loads[done])))
            faces += steps.faces
            outcomes.append(steps.outcomes)
            done += 1
    return Steps(faces, Guesses.joined(outcomes))


def settle(body: Body, load: float) -> None:
    """Find equilibrium at a load, where the steps on the way are of no interest."""
    ramp(body, np.array([float(load)]))


def release(body: Body, guess: Guesses | None = None) -> Steps:
    """Let the tip node, or the row of them along the front, go at the present load."""
    old_x, new_x = body.mesh.crack_x[body.faces.tip : body.faces.tip + 2]
    pull, load = body.unbond_tip(), body.faces.load

    def let_go(part: float) -> float:
        body.hold_first_node((1 - part) * pull)
        body.place_cover(new_x + (1 - part) * (old_x - new_x))
        return load

    return _step(body, let_go(1.0), guess) or _in_parts(body, let_go)


def rebalance(body: Body, load: float, closed: Bools) -> None:
    """Find equilibrium for a state that was carried over from another mesh at this load.

    Cutting the load would put a false cycle into the history. So where one step fails, the
    material is made stronger for a moment, and let down to its own yield stress in steps.
    """
    body.place_cover(body.mesh.crack_x[body.faces.tip])
    guess, strength, last_converged = body.elastic_guess(closed), 1.0, _MOST_STRENGTH
    for _ in range(_MOST_STRENGTHS_TRIED):
        if not _step(body, load, guess):
            # Bisect, on a logarithmic scale.
            strength = math.sqrt(last_converged * strength)
        elif strength == 1:
            return
        else:
            # Come down by the same factor again.
            factor, last_converged = strength / last_converged, strength
            strength = max(1.0, strength * factor)
            guess = body.elastic_guess(body.faces.closed)
        body.scale_yield_stress(strength)
    raise AnalysisError("no equilibrium was found on the new mesh; use coarser elements, or some hardening")


def _load_change(start: float, end: float) -> Change:
    return lambda part: end if part == 1 else start + part * (end - start)


def _step(body: Body, load: float, guess: Guesses | None, commits: bool = True) -> Steps | None:
    """One step, or None if it does not converge."""
    steps = body.attempt(np.array([load]), guess, commits)
    return steps if steps.faces else None


def _in_parts(body: Body, change: Change) -> Steps:
    """Make a change that has failed as one step: by leading up to it, or else in halves, quarters and so on."""
    if whole := _lead_up(body, change, 0.0, 1.0):
        return whole
    faces, done, stride = [], 0.0, 0.5
    guess: Guesses | None = body.elastic_guess(body.faces.closed)
    while stride >= 0.5**_MOST_CUTS:
        part = min(done + stride, 1.0)
        step = _step(body, change(part), guess) or _lead_up(body, change, done, part)
        if step is None:
            guess, stride = body.elastic_guess(body.faces.closed), (part - done) / 2
            continue
        faces += step.faces
        if part == 1:
            return Steps(faces, step.outcomes)
        done, guess, stride = part, None, 2 * stride
    raise AnalysisError(
        f"no equilibrium was found after halving the load step {_MOST_CUTS} times; the ligament "
        "may be collapsing. Lower the load, or give the material some hardening"
    )


def _lead_up(body: Body, change: Change, start: float, end: float) -> Steps | None:
    """One step from the part `start` of a change to its part `end`, with shorter steps from `start` as its guesses.

    Cutting the step would change its answer a little, which would show as a spike in the history.
    """
    guess, step = body.elastic_guess(body.faces.closed), None
    for part in np.linspace(start, end, _LEAD_STEPS + 1)[1:].tolist():
        step = _step(body, change(part), guess, commits=part == end)
        if step is None:
            return None
        guess = step.outcomes
    return step
