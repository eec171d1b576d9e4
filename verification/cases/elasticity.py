"""The elastic calibration of the three specimens."""

import numpy as np

import fecrack as fc
from verification.evidence import Bench, Findings, case
from verification.figures import label, mark

_WIDTH = 50.0
_DEPTHS = np.linspace(0.2, 0.8, 7)
_TABULATED = slice(1, 6, 2)


def _standard(kind: str, **changes: float) -> fc.Specimen:
    return fc.Specimen(kind, _WIDTH, _WIDTH / (10 if kind == "M(T)" else 5)).replace(**changes)


@case(
    source="E647's expressions for K and compliance, as others restate them. The ESE(T)'s compliance, height and "
    "holes are recalled.",
    assumed="a loose pin that presses on ±20° of its hole, and a machined slot W/50 high.",
    tolerance="1% for K and 2% for compliance: the expressions are fits, for unstated pin contact.",
    quick=True,
)
def elastic_calibration(bench: Bench, found: Findings) -> None:
    """K for a/W from 0.2 to 0.8, and compliance at 0.3, 0.5 and 0.7."""
    cracks = {kind: fc.calibrate(_standard(kind), _DEPTHS) for kind in ("M(T)", "C(T)", "ESE(T)")}
    errors, compliances = found.axes(2)
    for kind, crack in cracks.items():
        specimen = crack.specimen
        handbook = np.sqrt(1000 * _WIDTH) * np.array([specimen.handbook_k(x * specimen.shape.back) for x in _DEPTHS])
        found.close(f"{kind} K·B·√W/P", crack.k_factor, handbook, 0.01)
        errors.plot(_DEPTHS, 100 * (crack.k_factor / handbook - 1), ".-", label=kind)
    for name, computed, table in (
        ("C(T) mouth E·B·v/P", cracks["C(T)"].mouth_compliance, [24.89, 54.76, 165.47]),
        ("C(T) back face −E·B·W·ε/P", -cracks["C(T)"].back_face_compliance, [4.449, 12.614, 43.928]),
        ("ESE(T) mouth E·B·v/P", cracks["ESE(T)"].mouth_compliance, [6.79, 21.13, 84.78]),
    ):
        found.close(name, computed[_TABULATED], table, 0.02)
        compliances.semilogy(_DEPTHS, computed, label=name)
        mark(compliances, _DEPTHS[_TABULATED], table)
    label(errors, "a/W", "K above E647's expression (%)")
    label(compliances, "a/W", "compliance (circles: tables)")


@case(
    source="Garr and Hresko's polynomial for the C(T). Liknes and Stephens: about −1 for the M(T); the ESE(T) "
    "changes sign near a/W = 0.45 and lies below the C(T).",
    assumed="as for the elastic calibration.",
    tolerance="0.05 from the polynomial, which is a fit; 0.1 from “about −1”.",
    quick=True,
)
def biaxiality(bench: Bench, found: Findings) -> None:
    """The T-stress, as B = T·√(πa)/K.

    The C(T) with its real pin holes misses the polynomial for short cracks. The holes are most of the cause:
    when they shrink to points and the slot to a slit, the same solver meets it from a/W = 0.4 and halves the gap
    at 0.3, so the polynomial seems to describe an idealised body.
    The test suite checks T separately, against the stress along the crack faces.
    """
    depths = _DEPTHS[1:6]
    fitted = np.polyval([21.667, -32.083, 15, -4.479, 2.758, -0.209], depths)
    bodies = {
        "C(T)": _standard("C(T)"),
        "C(T), point pins": _standard("C(T)", hole_diameter=_WIDTH / 50, notch_height=0),
        "ESE(T)": _standard("ESE(T)"),
        "M(T)": _standard("M(T)"),
    }
    values = {name: fc.calibrate(specimen, depths).biaxiality for name, specimen in bodies.items()}
    found.near("C(T), a/W 0.3 to 0.7", values["C(T)"], fitted, 0.05, known=0.16)
    found.near("C(T), a/W 0.6 and 0.7", values["C(T)"][3:], fitted[3:], 0.05)
    found.near("C(T) with point pins, a/W 0.3", values["C(T), point pins"][0], fitted[0], 0.05, known=0.08)
    found.near("C(T) with point pins, a/W 0.4 to 0.7", values["C(T), point pins"][1:], fitted[1:], 0.05)
    found.near("M(T), 2a/W 0.3 and 0.4", values["M(T)"][:2], -1, 0.1)
    found.report("a/W at which the ESE(T) changes sign", np.interp(0, values["ESE(T)"], depths), "0.45")
    found.at_least("least excess of the C(T) over the ESE(T)", (values["C(T)"] - values["ESE(T)"]).min(), 0)
    plot = found.axes()
    for name, curve in values.items():
        plot.plot(depths, curve, ".-", label=name)
    mark(plot, depths, fitted, "polynomial")
    label(plot, "a/W", "B")
