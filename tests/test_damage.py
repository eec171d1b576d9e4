"""The three damage rules against printed examples, closed forms and the literal recursion."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from fecrack.errors import InputError
from fecrack.life.damage import RULES, damage_warnings, double_linear_phases, repeats_to_failure
from verification.cases import damage as examples
from verification.evidence import MISS, PASS, Findings

COUNTS, LIVES, _ = examples.MISSION.T


def literal_curve(lives, counts, exponent=0.4):
    ratio, old, cycles = 0.0, lives[0], 0.0
    while True:
        for life, count in zip(lives, counts, strict=True):
            ratio, old = ratio ** ((old / life) ** exponent), life
            if ratio + count / life >= 1:
                return (cycles + (1 - ratio) * life) / sum(counts)
            ratio, cycles = ratio + count / life, cycles + count


def random_block(seed, repeats, decades=(3, 7)):
    """A few levels that Miner's rule gives so many repeats."""
    random = np.random.default_rng(seed)
    lives = 10 ** random.uniform(*decades, random.integers(2, 6))
    return lives, lives * random.dirichlet(np.ones(len(lives))) / repeats


def cycles_at_second_level(lives, first_count, rule):
    counts = [first_count, 1e9]
    return repeats_to_failure(lives, counts, rule) * sum(counts) - first_count


@pytest.mark.parametrize("example", [examples.disk_mission, examples.webber_levy, examples.order_of_levels])
def test_the_printed_examples(example):
    example.procedure(None, found := Findings())
    assert [check for check in found.checks if check.verdict == MISS] == []
    assert any(check.verdict == PASS for check in found.checks)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("repeats", [1e-6, 0.3, 1, 2.5, 1234.5, 3e6, 1e12])
def test_one_level_has_one_life(rule, repeats):
    for life in (1, 5e4, 1e15):
        assert repeats_to_failure([life], [life / repeats], rule) == pytest.approx(repeats, rel=1e-8)
    for gap in (0, 1e-15, 1e-10, 1e-6, 1e-3):
        lives, counts = [1e5, 1e5 * (1 + gap), 1e5], np.array([2e4, 5e4, 3e4]) / repeats
        assert repeats_to_failure(lives, counts, rule) == pytest.approx(repeats, rel=1e-8 + gap)


def test_a_rare_level_does_not_part_nearly_equal_lives_from_equal_ones():
    for gap in (0, 1e-12, 1e-6, 1e-3):
        lives, counts = [1e3, 1e6, 1e6 * (1 + gap)], [1e-4, 500, 500]
        assert repeats_to_failure(lives, counts, "double-linear") == pytest.approx(repeats_to_failure(lives, counts))


@pytest.mark.parametrize("rule", RULES)
def test_levels_that_do_no_damage(rule):
    assert repeats_to_failure([math.inf, 1e3], [5, 0], rule) == math.inf
    assert repeats_to_failure([1e3, math.inf], [300, 1e6], rule) == pytest.approx(10 / 3)
    padded = repeats_to_failure(np.r_[math.inf, LIVES, 1], np.r_[1e9, COUNTS, 0], rule)
    assert padded == pytest.approx(repeats_to_failure(LIVES, COUNTS, rule), rel=1e-12)


@pytest.mark.parametrize("rule", RULES)
def test_failure_in_the_first_block_counts_the_cycles_before_it(rule):
    assert repeats_to_failure([100, math.inf], [200, 800], rule) == pytest.approx(0.1)
    assert repeats_to_failure([math.inf, 100], [800, 200], rule) == pytest.approx(0.9)


@pytest.mark.parametrize("ratio", [0.01, 0.05, 0.5, 0.95])
@pytest.mark.parametrize("lives", [(1e3, 1e5), (1e5, 1e3)])
def test_two_steps(lives, ratio):
    rho = 0.01**0.25
    knee = (0.35 * rho, 0.65 * rho) if lives[0] < lives[1] else (1 - 0.65 * rho, 1 - 0.35 * rho)
    for first in (ratio, knee[0]):
        left = {
            "miner": 1 - first,
            "double-linear": np.interp(first, [0, knee[0], 1], [1, knee[1], 0]),
            "damage-curve": 1 - first ** ((lives[0] / lives[1]) ** 0.4),
        }
        for rule, share in left.items():
            assert cycles_at_second_level(lives, first * lives[0], rule) == pytest.approx(share * lives[1])


@pytest.mark.parametrize("rule", ["miner", "double-linear"])
def test_the_linear_rules_have_no_step_at_the_end_of_the_first_block(rule):
    def steps(points):
        scales = np.geomspace(0.1, 2, points)
        repeats = np.array([repeats_to_failure([1e3, 1e5], [500 * scale, 5e4 * scale], rule) for scale in scales])
        assert repeats[0] > 5 > 1 > repeats[-1]
        return -np.diff(repeats)

    coarse, fine = steps(200), steps(800)
    assert fine.min() > 0 and fine.max() < 0.3 * coarse.max()


@pytest.mark.parametrize("seed", range(12))
def test_the_damage_curve_follows_the_literal_recursion(seed):
    lives, counts = random_block(seed, [0.5, 4, 200, 20_000][seed % 4])
    exponent = [0.3, 0.4, 0.5][seed % 3]
    ours = repeats_to_failure(lives, counts, "damage-curve", exponent=exponent)
    assert ours == pytest.approx(literal_curve(lives.tolist(), counts.tolist(), exponent), rel=1e-6)


def test_a_million_rows_stride_from_the_first_few_blocks():
    lives, counts = np.array([1e3, 3e4, 1e6]), np.array([1.0, 60, 3000])
    ours = repeats_to_failure(np.repeat(lives, 333_333), np.repeat(counts / 333_333, 333_333), "damage-curve")
    assert ours == pytest.approx(literal_curve(lives, counts), abs=0.03)


@pytest.mark.parametrize("repeats", [1e6, 1e12])
def test_very_many_repeats_of_the_damage_curve_are_an_integral(repeats):
    lives, counts = random_block(3, repeats)
    powers = lives**0.4

    def slowness(log_damage):
        return 1 / np.sum(powers * counts / lives * np.exp(-log_damage / powers))

    mixed = quad(slowness, -50 * powers.min(), 0, epsrel=1e-11)[0]
    assert repeats_to_failure(lives, counts, "damage-curve") == pytest.approx(mixed, abs=2 + 1e-8 * mixed)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(8))
def test_splitting_rows_changes_nothing(rule, seed):
    lives, counts = random_block(seed, [0.2, 3, 1e5, 1e12][seed % 4], (0, 30) if seed > 3 else (3, 7))
    shares = np.random.default_rng(seed).dirichlet(np.ones(2000), len(lives))
    split = repeats_to_failure(np.repeat(lives, 2000), (shares * counts[:, None]).ravel(), rule)
    assert split == pytest.approx(repeats_to_failure(lives, counts, rule), rel=1e-6)


def test_the_bounding_lives_leave_out_a_thousandth_of_the_damage_at_each_end():
    lives = np.random.default_rng(0).permutation(np.geomspace(1e3, 1e7, 100_000))
    bounds = double_linear_phases(lives, lives * 1e-8).bounding_lives
    assert bounds == pytest.approx((10**3.004, 10**6.996), rel=2e-4)
    assert double_linear_phases(np.r_[LIVES, 500], np.r_[COUNTS, 1e-3]).bounding_lives == (2500, 64_000)
    assert double_linear_phases(np.r_[LIVES, 500], np.r_[COUNTS, 2e-3]).bounding_lives == (500, 64_000)


def test_warnings():
    assert damage_warnings(LIVES, COUNTS) == damage_warnings([10, math.inf], [0, 1]) == []
    assert damage_warnings([10, 1e9], [1, 1e6], "miner") == []
    assert "as short as 10 and as long as 1e+09" in damage_warnings([10, 1e9], [1, 1e6])[0]
    assert "exponent is 0.6" in damage_warnings(LIVES, COUNTS, exponent=0.6)[0]
    # These cycles do a ten-thousandth of Miner's damage, yet shorten the damage curve's life.
    assert "as long as 1e+12" in damage_warnings([1e4, 1e12], [1, 1e4], "damage-curve")[0]
    assert "extrapolated" in damage_warnings([1e3, 1e5, 1e6], [1e-3, 100, 1000], "double-linear")[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lives": [1e3, 0]}, r"lives\[2\]: is 0"),
        ({"lives": [math.nan, 1]}, r"lives\[1\]: is nan"),
        ({"lives": "long"}, "lives: .* list of numbers"),
        ({"lives": [], "counts": []}, "lives: .* each level"),
        ({"counts": [1, -1]}, r"counts\[2\]: is -1"),
        ({"counts": [1, math.inf]}, r"counts\[2\]: is inf"),
        ({"counts": [1]}, "counts: .* one count for each level"),
        ({"rule": "minor"}, 'did you mean "miner"'),
        ({"exponent": 4}, "exponent: is 4"),
        ({"bounding_lives": (1e5, 1e3)}, "the shorter first"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        repeats_to_failure(**{"lives": [1e3, 1e5], "counts": [1, 1]} | changes)
