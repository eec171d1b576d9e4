"""Counting a block or sequence, against the `rainflow` package's E1049."""

from collections import Counter

import numpy as np
import pytest
import rainflow

import fecrack as fc
from fecrack.problem.patterns import Pattern
from fecrack.stripyield.counting import RateLaw, count_fall, count_rise, rate_of
from tests.cases import MODELS, PLATE, small

PARIS = fc.Growth(coefficient=1e-7, exponent=3)


def random_rows(seed):
    """Few levels, so that ties abound; rows may start above the peak before them."""
    rng = np.random.default_rng(seed)
    count, levels = rng.choice([1, 2, 3, 8, 60]), rng.choice([4, 16, 1024])
    ends = np.sort([rng.choice(np.arange(-levels // 2, levels + 1), 2, replace=False) for _ in range(count)])
    ends[rng.integers(count), 1] = levels
    return np.column_stack([ends[:, ::-1] / levels, rng.integers(1, rng.choice([2, 3, 9]), count)])


def points_of(rows):
    return np.repeat(rows[:, 1::-1], rows[:, 2].astype(int), axis=0).ravel()


def counted_by_the_package(points):
    counts = Counter()
    for span, mean, count, *_ in rainflow.extract_cycles(points):
        counts[mean + span / 2, mean - span / 2] += count
    return counts


def one_repeat_by_the_package(rows):
    """What one more pass adds, half cycles included."""
    points = points_of(rows)
    return counted_by_the_package(np.tile(points, 4)) - counted_by_the_package(np.tile(points, 3))


@pytest.mark.parametrize("seed", range(150))
def test_counts_are_those_of_the_rainflow_package(seed):
    rows = random_rows(seed)
    counted = fc.Block(cycles=rows, max_k=10, until=11).counted_cycles()
    assert {(peak, valley): count for peak, valley, count in counted} == one_repeat_by_the_package(rows)


@pytest.mark.parametrize("seed", range(40))
def test_growth_counted_on_the_way_is_that_of_the_packages_cycles(seed):
    rows, growth = random_rows(seed), PARIS.replace(exponent=1 + seed % 5)
    pattern, law = Pattern.of(rows), RateLaw.of(growth)
    open_points, count, made = np.empty((2 * len(pattern.peak) + 2, 2)), 0, []
    for _ in range(3):
        made.append(0.0)
        for valley, peak in points_of(np.column_stack(pattern[:3])).reshape(-1, 2) + 1:
            count = count_fall(open_points, count, valley, valley)
            count, grown, _ = count_rise(open_points, count, peak, peak, law, 10.0)
            made[-1] += grown
    cycles = one_repeat_by_the_package(rows).items()
    assert made[-1] == pytest.approx(sum(n * growth.rate(10 * (peak - valley)) for (peak, valley), n in cycles))


@pytest.mark.parametrize("seed", range(30))
def test_a_history_is_one_pattern_however_it_is_written(seed, tmp_path):
    rows = random_rows(seed)
    single = np.column_stack([points_of(rows).reshape(-1, 2)[:, ::-1], np.ones(int(rows[:, 2].sum()))])
    assert all(map(np.array_equal, Pattern.of(rows), Pattern.of(single)))
    np.savetxt(file := tmp_path / "points.txt", points_of(rows))
    stages = fc.Block(cycles=rows, max_k=10, until=11), fc.Sequence(file=file, max_k=10, until=11)
    assert np.array_equal(*(stage.counted_cycles() for stage in stages))


def test_huge_counts_are_counted_without_being_written_out():
    block = fc.Block(cycles=[[10, 8.5, 3e12], [7, 2, 4e12]], max_k=10, until=11)
    assert block.counted_cycles().tolist() == [[10, 2, 1], [7, 2, 4e12 - 1], [10, 8.5, 3e12 - 1]]


@MODELS
def test_the_count_of_a_harmless_row_does_not_change_the_growth_of_a_repeat(model):
    def repeats(count):
        rows = [[0.75, 0.5, 1], [1, 0.7, 1], [1, 0.999, count]]
        load = fc.Block(cycles=rows, max_stress=100, until=10.5)
        return fc.run(small(load, PLATE, growth=PARIS, type=model))["cycles"][-1] / (2 + count)

    assert repeats(2) == pytest.approx(repeats(1), rel=0.01)


@pytest.mark.parametrize(
    "growth",
    [
        PARIS,
        fc.Growth("newman", coefficient=2, exponent=3, threshold=2, toughness=50, toughness_exponent=1),
        fc.Growth("newman", coefficient=2, exponent=2.5, threshold=1, threshold_exponent=0.5, toughness=40),
        fc.Growth("table", points=[[1, 1e-10], [3, 1e-8], [30, 1e-6]], rate_unit="m/cycle"),
    ],
)
def test_the_compiled_law_is_the_public_one(growth):
    ranges, peaks = np.random.default_rng(0).uniform(0, 60, (2, 300)) ** 2 / 60
    ours = [rate_of(RateLaw.of(growth), *pair) for pair in zip(ranges, peaks, strict=True)]
    assert ours == pytest.approx(growth.rate(ranges, peaks), nan_ok=True, rel=1e-9)
