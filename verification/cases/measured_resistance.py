"""Tabernig's resistance curves, and his tests with known defects."""

import dataclasses
import functools

import numpy as np

import fecrack as fc
from verification.evidence import Bench, Findings, validation
from verification.figures import label, mark
from verification.measured import (
    COMPOSITE,
    COMPOSITE_BAR,
    COMPOSITE_COMPACT,
    PLANE_STRAIN,
    beside,
    per_cent_off,
    root_mean_square,
)

_INTRINSIC, _FACTOR = 1.2, 1.12
_MEASURED_CURVE = (0.5, 3.84), (2.0, 4.5)
# At each R: the long-crack threshold, and each test's stress range, defect size, and whether it ran out.
DEFECTS = {
    -1.0: (8.1, [(144.9, 0.075, True), (165.6, 0.05, True), (165.6, 0.11, False), (176, 0.07, False),
                 (144.9, 0.22, False), (155.3, 0.4, False), (134.6, 0.25, False), (144.9, 0.24, False)]),
    0.1: (4.5, [(93.2, 0.05, True), (102.5, 0.1, False), (102.5, 0.18, False), (121.1, 0.04, False),
                (121.1, 0.09, False), (139.7, 0.06, False), (139.7, 0.04, False)]),
}  # fmt: skip


@functools.cache
def _calibrated() -> fc.Case:
    """The wedge's height and length, from the curve at R = 0.1."""
    test = fc.Case(COMPOSITE_COMPACT, COMPOSITE, (fc.ConstantK(delta_k=4.5, ratio=0.1, until=12),), PLANE_STRAIN)
    return fc.fit_faces(test, resistance=_MEASURED_CURVE, intrinsic=_INTRINSIC)


@validation(
    source="Tabernig, Powell and Pippan, ASTM STP 1372 (2000), on 359/SiC. From 1.2 MPa√m, the threshold at R = 0.1 "
    "reaches 3.84 within 0.5 mm and 4.5 by 2 mm. At R = 0.6 and −1 it reaches 2.4 and 8.1 within 1 mm.",
    assumed="a yield stress of 220 MPa; a four-point bend bar for their eight-point one; that the two values at "
    "R = 0.1 lie at exactly those lengths; no precrack.",
    tolerance="the aim is 15% as a root mean square, at the end of the curve and after 1 mm.",
)
def resistance_curves(bench: Bench, found: Findings) -> None:
    """The resistance curves at R = 0.6 and −1, from the one at R = 0.1.

    The wedge's height and length are fitted. The baseline holds Kmax at its calibrated value. At R = −1 these short
    cracks reach less than [a shed](#threshold-against-ratio) does, probably as the open notch nearby passes the
    compression on to the wedge.
    """
    fitted, plot = _calibrated(), found.axes()
    for name, size in ("wedge_height", 1e3), ("wedge_length", 1.0):
        value, factor = fitted.fit.constants[name]
        found.report(
            f"{name} ({'µm' if size > 1 else 'mm'}), and the factor of its standard error",
            [size * value, factor],
            digits=2,
        )
    errors: dict[str, list[float]] = {"at the end": [], "after 1 mm": [], "baseline": []}
    for specimen, ratio, measured in (
        (COMPOSITE_COMPACT, 0.1, 4.5),
        (COMPOSITE_COMPACT, 0.6, 2.4),
        (COMPOSITE_BAR, -1, 8.1),
    ):
        curve = fc.resistance_curve(specimen, fitted.material, _INTRINSIC, ratio)
        (line,) = plot.plot(curve.extension, curve.threshold, lw=1.2, label=f"R = {ratio:g}")
        plot.plot(*np.transpose(_MEASURED_CURVE if ratio == 0.1 else [(1, measured)]), "o", color=line.get_color())
        if ratio == 0.1:
            continue
        values = curve.long_crack_threshold, float(np.interp(1, curve.extension, curve.threshold)), 5 * (1 - ratio)
        for each, value in zip(errors.values(), values, strict=True):
            each.append(per_cent_off(value, measured))
        shown = f"{beside(values[0], measured)}, {beside(values[1], measured)}"
        found.report(
            f"R = {ratio:g}: at the end, and after 1 mm", shown, f"{measured:g}", baseline=beside(values[2], measured)
        )
    baseline = root_mean_square(errors.pop("baseline"))
    for where, each in errors.items():
        found.aim_within(f"root mean square error {where} (%)", root_mean_square(each), 15, baseline)
    label(
        plot,
        "growth from the notch (mm)",
        "threshold ΔK (MPa√m)",
        title="points measured",
        xlim=(0, 2.2),
        ylim=(0, None),
    )


@validation(
    source="Tabernig, Powell and Pippan, ASTM STP 1372 (2000), on 359/SiC: 15 tests with known defects, E = 97 GPa, an "
    "ultimate strength of 247 MPa, and an intrinsic threshold of 1.2 MPa√m. K = 1.12σ√(πa), as there.",
    assumed="a yield stress of 220 MPa. The curves are those of an M(T) with its open notch, and the wedge is that of "
    "[resistance-curves](#resistance-curves). Δσ and ΔK are whole ranges, compression included.",
    tolerance="the default may call at most one failure safe, and the aim for the wedge is 13 right verdicts. Neither "
    "is a blind check. The default's plane strain was chosen with these tests in view. A wedge that was whole at the "
    "notch got 11 right, with 4 unsafe, and its rise from the notch was added after that. No constant is fitted to "
    "these tests.",
)
def tabernig(bench: Bench, found: Findings) -> None:
    """Fifteen measured tests with known defects, beside the verdicts of the resistance curve.

    Each test's row gives the stress range in MPa up to which a run-out is expected: by default, and with the wedge. A
    star marks a wrong verdict.

    The smallest defects gain almost nothing from the wedge, so the default decides them. Two failures at R = −1 lie
    within a few per cent of the wedge's limit, which is far inside its error.
    """
    plate, plane_stress = fc.Specimen("M(T)", 100, 10), fc.Model(type="strip-yield", elements_per_zone=100)
    # For each curve, whether each test that it gets wrong ran out.
    wrong: dict[str, list[bool]] = {}
    for plot, (ratio, (long_crack, tests)) in zip(found.axes(2), DEFECTS.items(), strict=True):
        default = fc.resistance_curve(plate, COMPOSITE, _INTRINSIC, ratio)
        drawn = {"default": default, "wedge": fc.resistance_curve(plate, _calibrated().material, _INTRINSIC, ratio)}
        for name, threshold in ("long-crack threshold", long_crack), ("intrinsic threshold", _INTRINSIC):
            drawn[name] = dataclasses.replace(default, extension=np.zeros(1), threshold=np.array([threshold]))
        others = {
            "default from a closed slit": fc.resistance_curve(
                plate.replace(notch_height=0), COMPOSITE, _INTRINSIC, ratio
            ),
            "plane stress": fc.resistance_curve(plate, COMPOSITE, _INTRINSIC, ratio, plane_stress),
        }
        stresses, defects, ran_out = map(np.array, zip(*tests, strict=True))
        limits = {name: curve.kitagawa(defects, _FACTOR) for name, curve in (drawn | others).items()}
        for index, (stress, defect, survived) in enumerate(tests):
            verdicts = ", ".join(_verdict(limits[name][index], stress, survived) for name in ("default", "wedge"))
            found.report(
                f"R = {ratio:g}, {stress:g} MPa, {defect:g} mm", verdicts, "run-out" if survived else "failure"
            )
        for name, limit in limits.items():
            wrong.setdefault(name, []).extend(ran_out[(stresses <= limit) != ran_out])

        sizes = np.geomspace(0.02, 1, 60)
        for (name, curve), style in zip(drawn.items(), ("-", "-", ":", ":"), strict=True):
            plot.loglog(sizes, curve.kitagawa(sizes, _FACTOR), style, label=name)
        plot.plot(defects[~ran_out], stresses[~ran_out], "kx", label="failure")
        mark(plot, defects[ran_out], stresses[ran_out], "run-out")
        plot.set_yticks(ticks := (20, 50, 100, 200, 400), map(str, ticks))
        plot.tick_params("y", which="minor", labelleft=False)
        label(plot, "defect size (mm)", "stress range (MPa)", title=f"R = {ratio:g}", ylim=(20, 400))
    for name, misses in wrong.items():
        shown = f"{15 - len(misses)}, {misses.count(False)}, {misses.count(True)}"
        found.report(f"{name}: verdicts right, unsafe and too cautious", shown, "12 failures and 3 run-outs")
    found.at_most("failures that the default calls safe", wrong["default"].count(False), 1, 0)
    found.aim_at_least("verdicts that the wedge gets right", 15 - len(wrong["wedge"]), 13, 0)


def _verdict(limit: float, stress: float, ran_out: bool) -> str:
    right = (stress <= limit) == ran_out
    return f"{limit:.0f}" if right else f"{limit:.0f}*"
