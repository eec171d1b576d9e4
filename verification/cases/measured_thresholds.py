"""Measured thresholds against the load ratio, the 2/π correction, and oxide."""

from typing import NamedTuple

import numpy as np

import fecrack as fc
from fecrack.results.reductions import reduced_ranges
from verification.evidence import Bench, Findings, validation
from verification.figures import label
from verification.measured import (
    COMPOSITE,
    COMPOSITE_BAR,
    COMPOSITE_COMPACT,
    PLANE_STRAIN,
    PLANE_STRAIN_MESH,
    beside,
    law_through,
    metal,
    per_cent_off,
    root_mean_square,
    shed_from,
    threshold_of,
    wedge_of,
    with_wedge,
)


class _Campaign(NamedTuple):
    """The tests of one material, as (R, threshold). The first is the one to calibrate on."""

    specimen: fc.Specimen
    material: fc.Material
    precrack: float
    gradient: float
    closure_free: float
    tests: list[tuple[float, float]]
    #: The ΔK at which each R was started, where it is known.
    starts: dict[float, float] | None = None
    in_compression: fc.Specimen | None = None

    def by_one_k_max(self, ratio: float) -> float:
        """The baseline: the calibration's Kmax, or the closure-free range if that is more."""
        first_ratio, first = self.tests[0]
        return max(self.closure_free, first * (1 - ratio) / (1 - first_ratio))

    def test(self, ratio: float, material: fc.Material, model: fc.Model) -> fc.Case:
        """The shed at one R."""
        specimen = self.in_compression if ratio < 0 and self.in_compression else self.specimen
        start = self.starts[ratio] if self.starts else 2 * self.by_one_k_max(ratio)
        load = shed_from(start, ratio, specimen.notch + self.precrack, self.gradient)
        return fc.Case(specimen, material, load, model, law_through(self.closure_free))


_CAMPAIGNS = {
    "FeE460": _Campaign(
        fc.Specimen("SEN(B)", 14, 2, 10, span=50, inner_span=25), metal(206_000, 420, 550), 1.0, -0.25, 4.17,
        [(0.1, 8.66), (0.3, 7.15), (0.5, 4.84)],
    ),
    "S45C": _Campaign(
        fc.Specimen("M(T)", 100, 10), metal(206_000, 316, 612), 2.5, -0.08, 2.98,
        [(0.0, 5.06), (-0.5, 7.55), (-1.0, 10.52), (-2.0, 14.98)],
    ),
    "bronze": _Campaign(
        fc.Specimen("C(T)", 50, 10, 12.5), metal(118_000, 227.5, 571), 2.5, -0.16, 4.31,
        [(0.05, 9.465), (0.4, 6.94), (0.4, 6.57), (0.6, 5.48), (0.6, 5.05)],
    ),
    "359/SiC": _Campaign(
        COMPOSITE_COMPACT, COMPOSITE, 2.5, -0.16, 1.2, [(0.1, 4.5), (0.6, 2.4), (-1.0, 8.1)], None, COMPOSITE_BAR
    ),
    "Alloy 718": _Campaign(
        fc.Specimen("C(T)", 50.8, 10.2), metal(200_000, 1071, 1331), 2.8, -0.08, 2.905,
        [(0.1, 9.23), (0.4, 6.825), (0.7, 2.957), (0.8, 2.85)], {0.1: 13.6, 0.4: 11.5, 0.7: 8.3, 0.8: 8.7},
    ),
}  # fmt: skip
_BRONZE_LEVELS = {0.05: (0.45, 0.39), 0.4: (0.56, 0.53), 0.6: (0.68, 0.66)}


@validation(
    source="ASTM STP 1372 (2000): Schindler (FeE460); Akiniwa and Tanaka (S45C); Czyryca (cast nickel-aluminium "
    "bronze); Tabernig, Powell and Pippan (359/SiC); Garr and Hresko (Alloy 718 at W = 50.8 mm, as means at each R). "
    "The closure-free thresholds are those at R = 0.7, by gauge, by gauge at R = 0.6, at first growth, and at R = 0.9.",
    assumed="the moduli of the steels, the bronze and Alloy 718; the notches and precracks; an M(T) for S45C; the "
    "gradient, and a start at twice the baseline's threshold, where they are not given; a shed for 359/SiC, which had "
    "rising steps; the default wedge length.",
    tolerance="the aims are 12% as a root mean square, none over 25%, and the bronze's levels within 0.08.",
)
def threshold_against_ratio(bench: Bench, found: Findings) -> None:
    """Fourteen thresholds of five materials, each from one at low R and one that is free of closure.

    The wedge's height is the only constant that is fitted. The baseline holds Kmax at its calibrated value. A
    wedge does nearly the same, so it beats the baseline by less than the scatter of these tests. It gains a little
    where a higher minimum load lifts the faces partly off it.

    The bronze's levels are missed. Its measured Kop doubles from R = 0.05 to 0.6, which no wedge of one height does; it
    was tested in seawater, where deposits may build up. The largest error is that of 359/SiC at R = −1, probably since
    this wedge has no strength of its own, and so outlasts the compression.
    """
    errors: dict[str, list[float]] = {"baseline": [], "strip yield": [], "finite elements": []}
    plots = found.axes(2)
    for name, campaign in _CAMPAIGNS.items():
        (low_ratio, low), *others = campaign.tests
        ratios, solved = sorted({ratio for ratio, _ in campaign.tests}), {}
        for kind, model in ("strip yield", PLANE_STRAIN), ("finite elements", PLANE_STRAIN_MESH):
            material = with_wedge(campaign.test(low_ratio, campaign.material, model), low)
            results = bench.solve(campaign.test(ratio, material, model) for ratio in ratios)
            solved[kind] = dict(zip(ratios, results, strict=True))
            errors[kind] += [per_cent_off(threshold_of(solved[kind][ratio]), each) for ratio, each in others]
        strip = solved["strip yield"]
        found.report(f"{name}, calibrated at R = {low_ratio:g}", wedge_of(strip[low_ratio].case.material), f"{low:.2f}")
        for ratio, measured in others:
            baseline = campaign.by_one_k_max(ratio)
            errors["baseline"].append(per_cent_off(baseline, measured))
            shown = beside(threshold_of(strip[ratio]), measured)
            found.report(f"{name} at R = {ratio:g}", shown, f"{measured:.2f}", baseline=beside(baseline, measured))
        if name == "bronze":
            levels = np.array([strip[ratio]["opening_compliance"][-1] for ratio in _BRONZE_LEVELS])
        for plot, over in zip(plots, (lambda ratio: 1.0, lambda ratio: 1 - ratio), strict=True):
            (line,) = plot.plot(ratios, [threshold_of(strip[each]) / over(each) for each in ratios], lw=1, label=name)
            plot.plot(*zip(*((r, k / over(r)) for r, k in campaign.tests), strict=True), "o", c=line.get_color(), ms=4)
    label(plots[0], "R", "threshold ΔK (MPa√m)", title="lines predicted, points measured", ylim=(0, None))
    label(plots[1], "R", "Kmax at the threshold (MPa√m)", ylim=(0, None))

    typical = {kind: root_mean_square(each) for kind, each in errors.items()}
    worst = {kind: float(np.abs(each).max()) for kind, each in errors.items()}
    found.aim_within("root mean square error (%)", typical["strip yield"], 12, typical["baseline"])
    found.aim_within("largest error (%)", worst["strip yield"], 25, worst["baseline"])
    found.report("both, by finite elements (%)", [typical["finite elements"], worst["finite elements"]], digits=1)
    measured_levels = np.array(list(_BRONZE_LEVELS.values()))
    found.report("bronze: the gauge's level at R = 0.05, 0.4 and 0.6", levels, "0.42, 0.55, 0.67", 2)
    found.aim_within(
        "bronze: largest error in that level", np.abs(levels[:, None] - measured_levels).max(), 0.08, digits=2
    )


# ΔKth at R = 0.1, ΔKeff there by the offset, both 2/π forms as worked out by hand, and ΔKth at R = 0.7.
_LIKNES = {
    "M(T)": (3.3, 1.9, 2.54, 2.41, 2.1),
    "ESE(T)": (3.1, 2.1, 2.59, 2.46, 2.8),
    "C(T)": (4.5, 1.5, 2.77, 2.59, 2.6),
}
# ΔKth at R = 0.1, its Kop, and the mean ΔKth at R = 0.7 of that width.
_GARR = ((6.54, 5.39, 2.89), (6.56, 5.43, 2.89), (10.13, 8.81, 2.96), (7.79, 7.69, 2.96), (15.37, 15.78, 4.48),
         (17.72, 16.91, 4.48))  # fmt: skip


@validation(
    source="ASTM STP 1372 (2000): Liknes and Stephens (Ti-62222, three specimens), and Garr and Hresko (Alloy 718, six "
    "sheds). Both read Kop by the offset.",
    assumed="that R = 0.7 is free of closure. Nothing is calibrated, and no closure model is run.",
    tolerance="0.01 MPa√m against the same sums by hand. The errors against R = 0.7 are reported.",
    quick=True,
)
def two_over_pi(bench: Bench, found: Findings) -> None:
    """Each threshold at R = 0.7, from the one at R = 0.1 and its measured opening load.

    The correction brings three titanium specimens together. **It fails on Alloy 718,** where it leaves far too much.
    """
    delta_k, by_offset, short, long, high = np.array(list(_LIKNES.values())).T
    titanium = reduced_ranges(delta_k / 0.9, 0.1, 1 - 0.9 * by_offset / delta_k, np.nan)
    found.near("Ti-62222: short form", titanium["delta_k_two_over_pi"], short, 0.01)
    found.near("Ti-62222: long form", titanium["delta_k_two_over_pi_long"], long, 0.01)
    nickel_range, opening, nickel_high = np.array(_GARR).T
    nickel = reduced_ranges(nickel_range / 0.9, 0.1, 0.9 * opening / nickel_range, np.nan)
    for name, ranges, uncorrected, measured in (
        ("Ti-62222", titanium, delta_k, high),
        ("Alloy 718", nickel, nickel_range, nickel_high),
    ):
        off = {column: root_mean_square(100 * (values / measured - 1)) for column, values in ranges.items()}
        bare = root_mean_square(100 * (uncorrected / measured - 1))
        baseline = f"uncorrected {bare:.0f}; offset {off['delta_k_offset']:.0f}"
        both = [off["delta_k_two_over_pi"], off["delta_k_two_over_pi_long"]]
        found.report(
            f"{name}: root mean square error of the short and long forms (%)", both, digits=0, baseline=baseline
        )


@validation(
    source="ASTM STP 1372 (2000). Newman, reporting Phillips, and Donald and Paris: thresholds of 2024-T3 sheet. "
    "Newman, reporting Vasudevan and Suresh: 0.02 µm of oxide. J. A. Newman, Riddell and Piascik: the modulus, the "
    "yield stress and a closure-free threshold of 1.5 MPa√m.",
    assumed="an M(T) 76 mm wide; an ultimate strength of 483 MPa (recalled); a start at ΔK = 5.5; that the oxide is on "
    "each face, and builds up over the default 10 µm. No wedge, and nothing is fitted.",
    tolerance="the aim is 15%.",
)
def oxide(bench: Bench, found: Findings) -> None:
    """The thresholds of 2024-T3 at R = 0 and 0.7, from its closure-free one and a measured oxide.

    The baseline is Newman's equation with α = 2. **At R = 0 the aim is missed, and the baseline is not beaten.** The
    oxide explains a quarter of what plasticity leaves. Its length was not measured, and decides the answer: a tenth of
    it would just meet both aims. The faces are rough too, and the oxide was measured in another test.
    """
    sheet, bare = fc.Specimen("M(T)", 76, 6, 2.3), metal(72_400, 345, 483)
    coated, measured = bare.replace(face_layer="0.02 um"), {0.0: 3.0, 0.7: 1.56}

    def thresholds(material: fc.Material, model: fc.Model = PLANE_STRAIN) -> list[float]:
        tests = (fc.Case(sheet, material, shed_from(5.5, ratio, 8.5), model, law_through(1.5)) for ratio in measured)
        return [threshold_of(result) for result in bench.solve(tests)]

    for (ratio, value), computed in zip(measured.items(), thresholds(coated), strict=True):
        baseline = 1.5 * (1 - ratio) / (1 - float(fc.newman_opening(ratio, 0, 2)))
        what = f"R = {ratio:g}: {computed:.2f} against {value:g}, error (%)"
        found.aim_within(what, per_cent_off(computed, value), 15, per_cent_off(baseline, value))
    for name, values in {
        "with no oxide": thresholds(bare),
        "with the oxide whole after 1 µm": thresholds(coated.replace(face_layer_length="1 um")),
        "with α = 2": thresholds(coated, fc.Model(type="strip-yield", constraint=2, stations=2)),
        "by finite elements": thresholds(coated, PLANE_STRAIN_MESH),
    }.items():
        found.report(f"both thresholds, {name}", values, "3, 1.56", 2)
