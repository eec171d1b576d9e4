"""Miller's laws against closed forms and literal stepping. The references work in µm, as he does."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from fecrack.errors import InputError
from fecrack.life.short_cracks import short_crack_cycles
from fecrack.problem.short_cracks import ShortCracks
from verification.cases.damage import miller_rising_stress
from verification.evidence import PASS, REPORTED, Findings

STEEL = ShortCracks()
# Below this range, the long law cannot take a crack past the barrier.
LIMIT = (8.26e-4 / (17.4 * 330)) ** (1 / 2.68)


def rate(shear, length):
    return max(6 * shear**2.24 * (330 - length), 17.4 * shear**2.68 * length - 8.26e-4, 0)


def stepped(ranges, counts):
    """Cycles to 1000 µm, each by the midpoint rule."""
    length, cycles = 0.0, 0
    while True:
        for shear, count in zip(ranges, counts, strict=True):
            for _ in range(count):
                growth = rate(shear, length + rate(shear, length) / 2)
                if length + growth >= 1000:
                    return cycles + (1000 - length) / growth
                length, cycles = length + growth, cycles + 1


@pytest.mark.parametrize("count", [1e-9, 0.5, 1000, 1e9])
@pytest.mark.parametrize("shear", [1.001 * LIMIT, 0.005, 0.05])
def test_one_level(shear, count):
    short, long = 6 * shear**2.24, 17.4 * shear**2.68
    transition = (short * 330 + 8.26e-4) / (short + long)
    stages = (
        -math.log(1 - transition / 330) / short,
        math.log((1000 * long - 8.26e-4) / (transition * long - 8.26e-4)) / long,
    )
    life = short_crack_cycles(STEEL, [shear], [count], 1)
    assert life[:3] == pytest.approx((*stages, transition / 1000))
    assert life.arrested_at is None


@pytest.mark.parametrize("count", [1e-3, 1e9])
def test_an_end_before_the_transition(count):
    life = short_crack_cycles(STEEL, [LIMIT / 2], [count], 0.165)
    assert life[:4] == (pytest.approx(math.log(2) / (6 * (LIMIT / 2) ** 2.24)), 0, 0.165, None)


def test_arrest():
    for end in (0.33, 1):
        life = short_crack_cycles(STEEL, [0.999 * LIMIT, 0.1], [1e9, 0], end)
        assert (life.short_cycles, life.long_cycles, life.arrested_at) == (math.inf, math.inf, 0.33)
    assert short_crack_cycles(STEEL, [0.0], [1], 1).arrested_at == 0
    assert short_crack_cycles(STEEL, [LIMIT / 2], [1], 1, initial_length=0.5).arrested_at == 0.5
    assert short_crack_cycles(STEEL, [0.99 * LIMIT], [1], 1, initial_length=0.5).arrested_at is None


def test_with_no_threshold_the_smallest_range_passes_the_barrier():
    life = short_crack_cycles(STEEL.replace(threshold_rate=0), [1e-38], [1], 1)
    assert life.long_cycles == pytest.approx(math.log(1000 / 330) / (17.4 * 1e-38**2.68))


@pytest.mark.parametrize("seed", range(8))
def test_blocks_follow_literal_stepping(seed):
    random = np.random.default_rng(seed)
    ranges = random.permutation([0.002, *random.uniform(0.015, 0.04, 3)]).tolist()
    counts = random.integers(1, [5, 100, 1000, 5000][seed % 4], 4).tolist()
    assert short_crack_cycles(STEEL, ranges, counts, 1).cycles == pytest.approx(stepped(ranges, counts), rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_very_many_blocks_are_an_integral(seed):
    random = np.random.default_rng(seed)
    ranges, counts = LIMIT * np.array([0.3, 0.8, 0.95, 1.5, 3]), 1e-6 * random.dirichlet(np.ones(5))

    def slowness(length):
        return counts.sum() / sum(count * rate(shear, length) for shear, count in zip(ranges, counts, strict=True))

    life = short_crack_cycles(STEEL, ranges, counts, 1)
    assert life.cycles == pytest.approx(quad(slowness, 0, 1000, points=[330], limit=500, epsrel=1e-7)[0], rel=1e-5)
    assert life.short_cycles == pytest.approx(quad(slowness, 0, 1000 * life.transition)[0], rel=1e-5)


def test_a_long_block_is_mixed_within_a_block_of_its_ordered_life():
    ranges, counts = np.array([0.01, 0.002, 0.005]), np.array([30.0, 3000, 100])
    split = short_crack_cycles(STEEL, np.repeat(ranges, 100_000), np.repeat(counts / 100_000, 100_000), 1)
    whole = short_crack_cycles(STEEL, ranges, counts, 1)
    assert whole.cycles > 200 * counts.sum()
    assert split[:2] == pytest.approx(whole[:2], abs=counts.sum())


def test_millers_printed_stages():
    miller_rising_stress.procedure(None, found := Findings())
    assert {check.verdict for check in found.checks} == {PASS, REPORTED}


def test_units_and_warnings():
    own = ShortCracks(**STEEL.to_dict() | {"barrier": "330 µm", "threshold_rate": "8.26e-4 µm/cycle"})
    given, assumed = (short_crack_cycles(laws, [0.01], [1], 1) for laws in (own, STEEL))
    assert given[:3] == pytest.approx(assumed[:3])
    assert given.warnings == () and "0.4% carbon steel" in assumed.warnings[0]
    assert "take barrier from" in short_crack_cycles(own.replace(barrier=None), [0.01], [1], 1).warnings[0]
    assert "1000 µm" in short_crack_cycles(own, [0.01], [1], 1.1).warnings[0]


def test_bad_input_is_named():
    with pytest.raises(InputError, match=r'barrier: is 330 mm; it must be at most 5.*"330 um"'):
        ShortCracks(barrier=330)
    for arguments, field in (
        (([-0.01], [1], 1), "plastic_shear_ranges"),
        (([0.01], [1, 2], 1), "counts"),
        (([0.01], [1], 0), "surface_length"),
    ):
        with pytest.raises(InputError, match=field):
            short_crack_cycles(STEEL, *arguments)
    with pytest.raises(InputError, match="initial_length"):
        short_crack_cycles(STEEL, [0.01], [1], 1, initial_length=1)
