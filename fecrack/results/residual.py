"""Warnings about residual stress, and a history as its tip feels it."""

from collections.abc import Iterator

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.problem.case import Case

# Where less than this part of the applied peak is left, the crack is shut, and its felt ratio means nothing.
_LEAST_PEAK = 0.3
# Contact this many plastic zones behind the tip is that of a compressive band, if the field there is compressive.
_REMOTE_ZONES = 4.0

History = dict[str, Floats]


def as_felt(history: History) -> tuple[History, Floats | float]:
    """Kmax, R and the levels with the residual K added to the load, and the factor that takes a level back."""
    if "k_residual" not in history:
        return history, 1.0
    shift = np.maximum(history["k_residual"] / history["k_max"], _LEAST_PEAK - 1)
    parts = "ratio", "opening_effective", "opening_contact_k"
    felt = {name: (history[name] + shift) / (1 + shift) for name in parts}
    return history | felt | {"k_max": history["k_max"] * (1 + shift)}, 1 + shift


def shut_in_a_band(case: Case, history: History) -> Bools:
    """The rows in which the faces touch far behind the tip, where the field is compressive."""
    assert case.residual_field is not None
    reach = history["contact_reach"]
    is_remote = reach > _REMOTE_ZONES * case.plastic_zone(as_felt(history)[0]["k_max"])
    # The contact that lies furthest back is at one edge of its band.
    places = history["crack_length"][:, None] - reach[:, None] * np.array([1.0, 0.9, 0.7])
    in_band = (case.residual_field.profile.at(places) < 0).any(axis=1)
    is_open_by_superposition = history["ratio"] * history["k_max"] + history["k_residual"] > 0
    return np.asarray(is_remote & in_band & is_open_by_superposition)


def doubts_of_field(case: Case, history: History) -> Iterator[str]:
    """Those of what the case states, and of what its loads may do to it."""
    if case.residual_stress is not None:
        yield from case.residual_stress.doubts(case.specimen, case.specimen.notch, history["crack_length"][-1])
        yield from _relaxation(case, history)


def _relaxation(case: Case, history: History) -> Iterator[str]:
    """Away from the crack, the load and the field together may yield the body."""
    specimen, field = case.specimen, case.residual_field
    if field is None:
        return
    x, stress = field.profile.x, field.profile.stress
    if specimen.stress_area is not None:
        per_force = np.full(len(x), 1 / specimen.stress_area)
    else:
        # Bending of the net section, which is all of the load in a bar and most of it under pins.
        across = (x - specimen.notch) / (specimen.shape.back - specimen.notch)
        per_force = specimen.net_stress(1.0) * np.where(across < 0, 0.0, 1 - 2 * across)
    totals = np.abs(stress + np.array([[history["max_force"].max()], [history["min_force"].min()]]) * per_force)
    if totals.max() > case.flow_stress:
        effect = "It relaxes there, so k_residual overstates it"
        if not case.numerics.finite_elements:
            effect = 'It would relax there, which strip yield leaves out; use type = "fe"'
        yield (
            f"the load and the residual stress together reach about {totals.max():.0f} MPa at x = "
            f"{x[totals.max(axis=0).argmax()]:.4g} mm, with no crack, which is past yield. {effect}."
        )
