"""Levels at a real growth per cycle: their limit, their bands, and the hints that an unrefined run prints."""

import numpy as np

import fecrack as fc
from fecrack.results.thickness import thickness_bias
from verification import zooms
from verification.evidence import Bench, Findings, case
from verification.figures import label
from verification.problems import (
    EFFECTIVE,
    NEWMAN_ALLOY,
    SHEET_ASSUMED,
    SHEET_ZONE,
    WHOLE_SHED,
    last,
    make_case,
    sheet,
    with_model,
)

_BAND_TOLERANCE = (
    "a half-width of {}. The finest side run at both release points must lie inside the band, and so must a run with "
    "twice its elements in a cycle's growth{}. The band's order of ⅓ was chosen after seeing [the limit in plane "
    "strain](#plane-strain)."
)


def _check_band(found: Findings, name: str, test: fc.Case, cycles_per_zone: int, widest: float) -> None:
    name, fineness = f"{name}, r_p/{cycles_per_zone:,}", 1 if test.model.three_dimensional else 2
    (station,) = fc.converge(zooms.at_growth(test, SHEET_ZONE, cycles_per_zone), at="end").stations
    level, elements = station[EFFECTIVE], station.elements
    other = zooms.ladder(with_model(test, release="min"), cycles_per_zone, (elements,)).level(elements)
    finer = zooms.ladder(test, cycles_per_zone, (2 * elements,), fineness).level(2 * elements)
    found.report(
        f"{name}: main run, converged, change with tenfold growth",
        [station.main[EFFECTIVE], level.value, level.tenfold],
    )
    found.at_most(f"{name}: half-width", level.band, widest)
    checks = f"{elements} elements released at maximum and at minimum, and {2 * elements}"
    found.near(f"{name}: {checks}", [level.finest, other, finer], level.value, level.band)


@case(
    source="finer runs, and the other release point.",
    assumed=SHEET_ASSUMED,
    tolerance=_BAND_TOLERANCE.format("0.01 in plane stress and 0.02 in plane strain", " and in its whole approach"),
)
def bands_2d(bench: Bench, found: Findings) -> None:
    """The bands of `fecrack converge --at` in plane stress and plane strain, at two growths per cycle."""
    for state, widest in (("plane-stress", 0.01), ("plane-strain", 0.02)):
        for cycles_per_zone in (300, 2000):
            _check_band(found, state.replace("-", " "), sheet(1, state=state), cycles_per_zone, widest)


@case(
    source="finer runs, and the other release point.",
    assumed=f"{SHEET_ASSUMED} B = 4 r_p.",
    tolerance=_BAND_TOLERANCE.format("0.03", ""),
)
def bands_3d(bench: Bench, found: Findings) -> None:
    """The bands of `fecrack converge --at` for the mean over a thickness, at two growths per cycle."""
    for cycles_per_zone in (300, 2000):
        _check_band(found, "3D", sheet(4), cycles_per_zone, 0.03)


@case(
    source="none; one cycle's growth is held, and cut into more and more elements.",
    assumed=f"{SHEET_ASSUMED} A cycle grows the crack by r_p/300.",
    tolerance="the last two halvings must move the level less than the first two did, or there is no limit.",
)
def plane_strain(bench: Bench, found: Findings) -> None:
    """Plane-strain closure has a limit at a fixed growth per cycle, and none if that shrinks with the element.

    With one cycle for each element, a finer mesh is also a slower crack. The level first rises, as closure comes to be
    resolved, and then falls with the growth per cycle. With the growth held, it rises to a limit, slowly at first.
    """
    counts, (held, tied) = (1, 2, 4, 8, 16, 32, 64), found.axes(2)
    for release in ("max", "min"):
        runs = zooms.ladder(sheet(1, state="plane-strain", release=release), 300, counts)
        levels = [runs.level(count) for count in counts]
        found.report(f"release at {release}: 1, 2, 4 ... 64 elements in a cycle's growth", levels)
        changes = levels[-1] - levels[-3], levels[2] - levels[0]
        found.at_most(f"release at {release}: last two halvings over first two", abs(changes[0] / changes[1]), 1, 2)
        held.semilogx(counts, levels, ".-", label=f"release at {release}imum load")
    per_zone = (20, 80, 320, 1280)
    levels = [zooms.ladder(sheet(1, state="plane-strain"), count, (1,)).level(1) for count in per_zone]
    found.report("one cycle for each element, of r_p over 20, 80, 320, 1,280", levels)
    tied.semilogx(per_zone, levels, ".-")
    label(held, "elements in a growth of r_p/300", EFFECTIVE, ylim=(0, 0.18), title="growth per cycle held")
    label(tied, "elements, and cycles, per zone", EFFECTIVE, ylim=(0, 0.18), title="one cycle for each element")


@case(
    source="the converged level at the same growth per cycle.",
    assumed=f"{SHEET_ASSUMED} Here there are 40 elements per zone, so that with one, three and seven extra cycles a "
    "cycle grows the crack by r_p/80, r_p/160 and r_p/320.",
    tolerance="none; this is reported as it comes out.",
)
def extra_cycles(bench: Bench, found: Findings) -> None:
    """Extra cycles lower the level, but away from the converged one.

    An extra cycle halves the growth per cycle and leaves the element as it is, so the element is then longer than a
    cycle's growth. At the same growth with finer elements, the level is higher. Most of the drop is therefore an error.
    """
    extras = (1, 3, 7)
    for state in ("plane-stress", "plane-strain"):
        test, name = sheet(1, per_zone=40, state=state), state.replace("-", " ")
        plain, *runs = bench.solve(with_model(test, extra_cycles=extra) for extra in (0, *extras))
        limits = [zooms.ladder(test, 40 * (1 + extra), (2, 8)).limit.value for extra in extras]
        found.report(f"{name}: no extra cycles", last(plain))
        found.report(f"{name}: 1, 3 and 7 extra cycles", [last(run) for run in runs])
        found.report(f"{name}: converged at their growths per cycle", limits)


def _unseen(kind: str, material: fc.Material, zones_thick: float, ratio: float) -> fc.Case:
    """It grows by two plastic zones."""
    zone = 0.1
    stage = fc.ConstantK(max_k=material.yield_stress * (np.pi * zone / 1000) ** 0.5, ratio=ratio, until=10 + 2 * zone)
    return make_case(fc.Specimen(kind, 40, 10, zones_thick * zone), material, stage, state="3d")


_SOLIDS = {
    "M(T) of S355J2, R = 0, B = 3 r_p": ("M(T)", fc.Material(preset="S355J2"), 3, 0.0),
    "M(T) of 2024-T3, R = 0.4, B = 3 r_p": ("M(T)", NEWMAN_ALLOY, 3, 0.4),
    "M(T) of 2024-T3, R = −1, B = 1.5 r_p": ("M(T)", NEWMAN_ALLOY, 1.5, -1.0),
}


@case(
    source="the converged three-dimensional mean, on cases that the warning's table was not taken from.",
    assumed="constant K, two zones of growth, the default mesh of each plane model, and a growth of r_p/300 a cycle.",
    tolerance="0.08, which is twice the default mesh's error in plane stress.",
)
def thickness_warning(bench: Bench, found: Findings) -> None:
    """The mean that a plane run's warning predicts, against the converged three-dimensional one.

    The steel misses. It hardens strongly, and then closes more inside than the aluminium from which the table came.
    """
    for name, keys in _SOLIDS.items():
        planes = bench.solve(with_model(_unseen(*keys), state=state) for state in ("plane-stress", "plane-strain"))
        gaps = [thickness_bias(run.case, run.history) for run in planes]
        predicted = [last(run) - gap.too_high[-1] for run, gap in zip(planes, gaps, strict=True) if gap]
        limit = zooms.ladder(_unseen(*keys), 300, (1, 4)).limit.value
        found.near(f"{name}: from plane stress, from plane strain", predicted, limit, 0.08, known=0.15)
        found.report(f"{name}: their own levels", [last(run) for run in planes])


def _check_hint(found: Findings, name: str, result: fc.Result, refined: list[float]) -> None:
    level, hint = last(result), result.headline()["largest_mesh_error"]
    found.near(f"{name}: refined, against the run and its hint", refined, level, hint)


@case(
    source="finer runs of the same case, and its level converged at r_p/300 a cycle.",
    assumed="the cases of the thickness warning, also in both plane states; a 6 mm C(T) of 7075-T6 at Kmax = 20 MPa√m "
    "and R = 0.1, with four layers; and the end of examples/whole_shed.toml.",
    tolerance="every refined level must lie within the error that the run prints.",
)
def error_hints(bench: Bench, found: Findings) -> None:
    """The error that a run says to expect, against what refining really does."""
    for name, keys in _SOLIDS.items():
        solid = zooms.ladder(_unseen(*keys), 300, (1, 4))
        _check_hint(found, f"{name}, 3D", solid.result, [solid.limit.value])
        for state in ("plane-stress", "plane-strain"):
            run = zooms.ladder(with_model(_unseen(*keys), state=state), 300, (1, 4))
            plane = f"{name.rpartition(',')[0]}, {state.replace('-', ' ')}"
            _check_hint(found, plane, run.result, [run.limit.value])
    alloy, stage = fc.Material(71_700, 0.33, 503, tangent_modulus=700), fc.ConstantK(max_k=20, ratio=0.1, until=16.2)
    compact = make_case(fc.Specimen("C(T)", 50, 15, 6), alloy, stage, state="3d", layers=4)
    limit = zooms.ladder(compact, 300, (1, 4))
    coarse, fine = bench.solve(with_model(compact, elements_per_zone=count) for count in (10, 40))
    for count, result in ((10, coarse), (20, limit.result), (40, fine)):
        _check_hint(found, f"the 7075 C(T) at {count} per zone", result, [last(fine), limit.limit.value])
    shed = with_model(WHOLE_SHED, stations=1)
    refined = zooms.ladder(shed, 300, (1, 4), fineness=2).limit.value
    _check_hint(found, "the whole shed's end", bench.solve([shed])[0], [refined])
