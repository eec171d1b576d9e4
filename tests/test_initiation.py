"""The notch root's loops against chains of springs and sliders, and Manson's split of life."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import fecrack as fc
from fecrack.life.root import RootCycles, root_cycles, root_strain
from fecrack.life.split import initiation_lives, notched_bar_life, smooth_life
from fecrack.problem.patterns import Pattern
from fecrack.problem.strain_life import StrainLife
from tests.test_strain_life import CONSTANTS, LANGER, MODIFIED, PARTITIONED, SCREENED, SLOPES, STEEL
from verification.cases import initiation
from verification.evidence import MISS, Bench, Case, Findings

CURVE = StrainLife(**CONSTANTS, cyclic_coefficient=1300, cyclic_exponent=0.15)
INCH = 25.4


def pattern_of(*rows):
    return Pattern.of(np.array(rows, float))


def strain_on_curve(stress):
    return stress / 2e5 + (stress / 1300) ** (1 / 0.15)


class Chain:
    """Iwan's springs and sliders in series, driven by stress. It has no rule for reversals or for memory."""

    limits = np.linspace(0, 1000, 2001)

    def __init__(self, first_loading):
        slopes = np.diff(first_loading(self.limits)) / np.diff(self.limits)
        self.compliances, self.springs = np.diff(slopes, prepend=0), np.zeros(len(slopes))

    def stretch(self, stress, *, keep=False):
        springs = np.clip(self.springs, stress - self.limits[:-1], stress + self.limits[:-1])
        self.springs = springs if keep else self.springs
        return self.compliances @ springs


@pytest.mark.parametrize("seed", range(6))
def test_the_loops_are_those_of_springs_and_sliders(seed):
    random = np.random.default_rng(seed)
    ends = np.sort(random.uniform(-1.6 if seed % 2 else -0.5, 1, (25, 2)))
    pattern = Pattern.of(np.column_stack([ends[:, ::-1], random.integers(1, 5, 25)]))
    # One chain is the metal. The other has Neuber's first loading, and turns the elastic stress into the real one.
    metal, notch = Chain(strain_on_curve), Chain(lambda stress: np.sqrt(2e5 * stress * strain_on_curve(stress)))
    for _ in range(2):  # the second pass is the steady one
        tops, bottoms = {}, []
        for row, repeats in enumerate(pattern.repeats):
            for load in [pattern.valley[row], pattern.peak[row]] * int(repeats):
                stress = brentq(lambda stress, load=load: notch.stretch(stress) - 1000 * load, -1000, 1000)
                notch.stretch(stress, keep=True)
                tops[row] = stress, metal.stretch(stress, keep=True)
                bottoms += [(load, *tops[row])] * int(load == pattern.valley[row])
    root, bottoms = root_cycles(CURVE, STEEL, pattern, 1000), np.array(bottoms)
    for row, valley in enumerate(pattern.counted_valley):
        assert root.mean_stress[row] + root.stress_range[row] / 2 == pytest.approx(tops[row][0], abs=0.02)
        # The load of its valley may come more than once, and the loop closes on one of them.
        ranges = tops[row] - bottoms[bottoms[:, 0] == valley, 1:]
        ours = root.stress_range[row], root.strain_range[row]
        assert np.isclose(ranges, ours, rtol=0, atol=[0.02, 2e-7]).all(axis=1).any()
    assert root.plastic_range == pytest.approx(root.strain_range - root.stress_range / 2e5)
    assert root.counts.tolist() == pattern.repeats.tolist()


def test_an_elastic_root_follows_the_load():
    root = root_cycles(CURVE, STEEL, pattern_of([1, 0.1, 1]), 20)
    assert np.ravel(root) == pytest.approx([18 / 2e5, 0, 18, 11, 1], rel=1e-6, abs=1e-12)


def test_an_overload_lowers_the_mean_of_small_cycles_and_an_underload_raises_it():
    def small_cycles(*other):
        root = root_cycles(CURVE, STEEL, pattern_of([400, 0, 100], *other), max([400, *(row[0] for row in other)]))
        return root.mean_stress[np.argmax(root.counts)], root.strain_range[np.argmax(root.counts)]

    plain, overloaded, underloaded = small_cycles(), small_cycles([900, 0, 1]), small_cycles([400, -900, 1])
    assert overloaded[0] < plain[0] - 100 < plain[0] + 20 < underloaded[0]
    assert overloaded[1] == pytest.approx(plain[1]) == underloaded[1]


def test_a_flat_curve_has_the_closed_form():
    root = root_cycles(StrainLife(**LANGER), STEEL, pattern_of([1500, 0, 1], [400, 0, 9]), 1500)
    large, small = np.argmax(root.strain_range), np.argmax(root.counts)
    assert np.array(root)[:4, large] == pytest.approx([1500**2 / 1200 / 2e5, 1500**2 / 1200 / 2e5 - 0.006, 1200, 0])
    assert np.array(root)[:4, small] == pytest.approx([0.002, 0, 400, -400])


def test_neubers_product_with_an_elastic_or_a_yielding_section():
    pattern = pattern_of([1, -1, 1])
    for nominal_peak, nominal_strain in ((None, 450 / 2e5), (450, strain_on_curve(450))):
        root = root_cycles(CURVE, STEEL, pattern, 2.5 * 450, nominal_peak=nominal_peak)
        assert root.stress_range * root.strain_range == pytest.approx(2.5**2 * 900 * 2 * nominal_strain)
        assert root.strain_range / 2 == pytest.approx(strain_on_curve(root.stress_range / 2))
        assert root.mean_stress == pytest.approx(0)
        alone = root_strain(CURVE, STEEL, "0.9 GPa", 2.5, elastic_nominal=nominal_peak is None)
        assert root.strain_range == pytest.approx(alone)
    assert root_strain(CURVE, STEEL, [0, 900], 1) == pytest.approx([0, 2 * strain_on_curve(450)])
    with pytest.warns(UserWarning, match="whole section"):
        root_strain(CURVE, STEEL, 1200, 2)
    with pytest.raises(fc.InputError, match="cannot carry"):
        root_strain(StrainLife(**LANGER), STEEL, 1300, 2)
    with pytest.raises(fc.InputError, match="notch_factor"):
        root_strain(CURVE, STEEL, 100, 0.5)


def reversed_root(strains, counts=1.0, mean=0.0):
    strains = np.array(strains, float)
    return RootCycles(strains, 0 * strains, 0 * strains, mean + 0 * strains, counts + 0 * strains)


def slopes_strain(life):
    return 3.5 * 0.004 * life**-0.12 + (math.log(2) / life) ** 0.6


def test_the_split_on_both_branches_and_past_its_ends():
    root, curve = reversed_root([slopes_strain(500), slopes_strain(1e5), 0]), StrainLife(**SLOPES)
    lives, part = initiation_lives(curve, STEEL, root, 0.01 * INCH), math.log10(15.3 * 0.01**0.25)
    assert lives.smooth == pytest.approx([500, 1e5, math.inf])
    assert lives.to_depth == pytest.approx([500 * part, 86_000 + 14_000 * part, math.inf])
    assert (lives.warnings, lives.screening, lives.creep_life) == ([], {}, None)
    for depth, cycles in ((10, [500, 1e5]), (1e-5, [0.5, 86_000])):
        lives = initiation_lives(curve, STEEL, root, depth)
        assert lives.to_depth[:2] == pytest.approx(cycles)
        assert "outside Manson's split" in lives.warnings[0]


def test_creep_fractions_shorten_each_side_of_the_first_crack():
    curve, root = StrainLife(**SLOPES, creep_fractions=[0.05, 0.5]), reversed_root([slopes_strain(1e5), 0])
    for inches in (0.001, 0.003, 0.1):
        plain = 86_000 + 14_000 * math.log10(15.3 * inches**0.25)
        crack = 86_000 + 14_000 * math.log10(15.3 * 0.003**0.25)
        lives = initiation_lives(curve, STEEL, root, inches * INCH)
        shortened = 0.05 * plain if inches <= 0.003 else 0.05 * crack + 0.5 * (plain - crack)
        assert lives.to_depth == pytest.approx([shortened, math.inf])
        assert lives.smooth == pytest.approx([0.05 * crack + 0.5 * (1e5 - crack), math.inf])
    assert smooth_life(curve.replace(creep_fractions=[0.1, 0.1]), STEEL, slopes_strain(1e5)) == pytest.approx(1e4)
    assert "none of Manson's" in initiation_lives(curve.replace(creep_fractions=[1, 1]), STEEL, root, 1).warnings[0]


def test_screening_gives_three_lives_and_names_the_one_used():
    lives = initiation_lives(StrainLife(**SCREENED), STEEL, reversed_root([0.01]), 0.5)
    lower, likely, upper = (lives.screening[name] for name in ("lower", "likely", "upper"))
    assert (likely.smooth, upper.smooth) == (2 * lower.smooth, 10 * lower.smooth)
    assert (lives.creep_life, lives.smooth, lives.to_depth) == ("likely", *likely)
    mixed = initiation_lives(StrainLife(**SCREENED), STEEL, reversed_root([0.01, 0.02]), 0.5)
    assert "constant strain range" in " ".join(set(mixed.warnings) - set(lives.warnings))


def test_range_warnings_are_about_the_cycles_that_do_the_damage():
    def warnings(keys, counts, mean=0.0):
        root = reversed_root([0.01, 0.002], np.array(counts), np.array([0, mean]))
        return " ".join(initiation_lives(StrainLife(**keys), STEEL, root, 0.5).warnings)

    assert not warnings(SLOPES, [1, 10], 300)
    assert "no fatigue limit" in warnings(SLOPES, [1, 1e5])
    assert "fully reversed tests" in warnings(SLOPES, [1, 1e5], 300)
    ignoring = {**SLOPES, "mean_stress_rule": "none"}
    assert not warnings(ignoring, [1, 10], 300)
    assert "is ignored" in warnings(ignoring, [1, 1e5], 300)
    assert not warnings(LANGER, [1, 1e5], 300)
    assert "reaches σf′" in warnings(CONSTANTS, [1e9, 1], 1300)


@pytest.mark.parametrize("keys", [SLOPES, CONSTANTS, LANGER, SCREENED, PARTITIONED, MODIFIED])
def test_lives_fall_as_the_load_rises_and_are_never_undefined(keys):
    curve, pattern, before = StrainLife(**keys), pattern_of([1, -1, 1], [1e-9, 0, 5]), math.inf
    for peak in np.logspace(-3, 7, 21):
        root = root_cycles(curve, STEEL, pattern, peak)
        lives, large = initiation_lives(curve, STEEL, root, 0.25), np.argmax(root.strain_range)
        assert np.isfinite(root).all()
        assert np.all((lives.to_depth >= 0.5) & (lives.to_depth <= lives.smooth))
        assert lives.to_depth[large] <= before
        before = lives.to_depth[large]
    assert any("under one cycle" in warning for warning in lives.warnings)


def test_the_notched_bar():
    # With no notch and one strain, it is the smooth bar, less the 0.15% of P that lies beyond 0.18 in.
    assert notched_bar_life(1e5, 1e5, 0).life == pytest.approx(1e5 - 0.0015 * 14_000, abs=1)
    both = notched_bar_life(758, 1e5, toughness="17 ksi*sqrt(in)", stress_amplitude=["129.3 ksi", "10 ksi"])
    assert both.life == pytest.approx([857.5, notched_bar_life(758, 1e5).life], abs=0.05)
    with pytest.warns(UserWarning, match="fitted to 52100"):
        notched_bar_life(758, 1e5, toughness=60, stress_amplitude=900)
    with pytest.warns(UserWarning, match="may break sooner"):
        early = notched_bar_life(758, 1e5, toughness=20, stress_amplitude=1500)
    assert early.life == early.cycles_to_crack
    for arguments, keys, field in (
        ((1e5, 758), {}, "root_life"),
        ((758, 1e5, 5), {}, "notch_depth"),
        ((758, 1e5), {"toughness": 20}, "stress_amplitude"),
    ):
        with pytest.raises(fc.InputError, match=field):
            notched_bar_life(*arguments, **keys)


@pytest.mark.parametrize(
    "case", [item for item in vars(initiation).values() if isinstance(item, Case)], ids=lambda c: c.name
)
def test_the_sources_examples(case, tmp_path):
    found = Findings()
    case.procedure(Bench(tmp_path), found)
    assert found.checks
    assert [check for check in found.checks if check.verdict == MISS] == []
