"""The offset, the adjusted compliance ratio and both 2/π forms, in measured and simulated tests."""

import dataclasses
import functools
import json
import math

import numpy as np
import pytest
from scipy.special import ellipe

import fecrack as fc
from fecrack.results.reductions import REDUCTIONS, reduced_ranges
from tests.cases import MODELS, PLATE, ROOT, small, strip
from tests.records import joined, write_columns

OFFSET, ACR, SHORT, LONG = REDUCTIONS
RATIO = "adjusted_compliance_ratio"
NOTCH = 2e-5


def test_the_forms_give_the_ranges_that_were_derived_from_liknes_and_stephens():
    k_max = np.array([3.3, 3.1, 4.5]) / 0.9
    ranges = reduced_ranges(k_max, 0.1, 1 - np.array([1.9, 2.1, 1.5]) / k_max, None)
    assert ranges[OFFSET] == pytest.approx([1.9, 2.1, 1.5]) and np.isnan(ranges[ACR]).all()
    assert ranges[SHORT] == pytest.approx([2.54, 2.59, 2.77], abs=0.005)
    assert ranges[LONG] == pytest.approx([2.41, 2.46, 2.59], abs=0.005)


def test_the_two_over_pi_forms_bound_an_exact_rigid_wedge():
    parameter = np.linspace(1e-6, 0.999, 50)
    k_max, k_min, felt = 3.0, np.sqrt(parameter) / ellipe(parameter), 1 / ellipe(parameter)
    ranges = reduced_ranges(k_max, k_min / k_max, 1 / k_max, 1.0)
    assert np.all(ranges[LONG] <= k_max - felt) and np.all(k_max - felt <= ranges[SHORT])


def test_the_forms_keep_their_order_at_any_ratio_and_give_the_whole_range_without_closure():
    rng = np.random.default_rng(0)
    k_max, ratio, level = rng.uniform(1, 30, 500), rng.uniform(-3, 0.95, 500), rng.uniform(-3, 1, 500)
    ranges, whole = reduced_ranges(k_max, ratio, level, 1.0), k_max * (1 - ratio)
    assert np.diff([ranges[OFFSET], ranges[LONG], ranges[SHORT], whole], axis=0).min() > -1e-12
    for column in ranges.values():
        assert column[level <= ratio] == pytest.approx(whole[level <= ratio])
    assert np.all(ranges[SHORT][level > 0] < k_max[level > 0])


def bilinear(open_compliance, closed=None, opening=0.4, ratio=0.1, bend=0.0):
    """Three cycles. A `bend` is a gauge's own nonlinearity."""
    level = ratio + (1 - ratio) * (1 - np.cos(np.linspace(0, 6 * np.pi, 1200, endpoint=False))) / 2
    reading = open_compliance * level + (open_compliance - (closed or open_compliance)) * np.maximum(opening - level, 0)
    return 5000 * level, 5000 * reading * (1 + bend * level)


@pytest.mark.parametrize("seed", range(8))
def test_the_ratio_of_a_bilinear_loop_is_its_closed_form(seed):
    rng = np.random.default_rng(seed)
    ratio, opening, sign = rng.uniform(-0.5, 0.2), rng.uniform(0.3, 0.6), rng.choice([-1, 1])
    open_compliance = NOTCH * rng.uniform(1.1, 3)
    closed = rng.uniform(NOTCH, open_compliance)
    load, gauge = bilinear(open_compliance, closed, opening, ratio)
    loop = fc.measure_opening(load, sign * gauge, NOTCH)
    part = (1 - opening) / (1 - ratio)
    expected = part + (1 - part) * (closed - NOTCH) / (open_compliance - NOTCH)
    assert loop.adjusted_compliance_ratio == pytest.approx(expected, abs=1e-3)
    assert loop.reduced_ranges(10)[ACR] == pytest.approx(10 * (1 - ratio) * expected, rel=2e-3)
    long = 2 / math.pi * loop.opening_ratio + (1 - 2 / math.pi) * max(ratio, 0)
    assert loop.partial_closure_ratio_long == pytest.approx(min(long, loop.opening_ratio))


def test_the_normalised_form_takes_out_a_bend_of_the_gauge():
    record = joined(*(bilinear(NOTCH * grown, bend=0.02) for grown in (1, 1.01, 1.1, 1.2)))
    test, notch = fc.measure_opening(*record, "first"), fc.measure_opening(*bilinear(NOTCH, bend=0.02))
    ratios = [loop.adjusted_compliance_ratio for loop in test.loops]
    assert ratios == pytest.approx([math.nan, math.nan, 1, 1], abs=1e-3, nan_ok=True) and "ratio" not in str(
        test.warnings
    )
    assert test.table()[RATIO][:2] == [None, None]
    open_compliance, last = notch.offsets.open_compliance, bilinear(1.1 * NOTCH, bend=0.02)
    given = fc.measure_opening(*last, open_compliance, initial_secant_compliance=notch.secant_compliance)
    for same in (given, fc.measure_opening(*last, notch)):
        assert same.adjusted_compliance_ratio == pytest.approx(1, abs=1e-3)
    assert fc.measure_opening(*last, open_compliance).adjusted_compliance_ratio < 0.9


def test_a_ratio_that_cannot_be_had_is_empty_and_says_why(cli, tmp_path):
    load, gauge = bilinear(1.01 * NOTCH)
    path = write_columns(tmp_path / "loop.csv", {"load (N)": load, "COD (mm)": gauge})
    status, printed = cli("opening", path, "--json", "--initial-compliance", NOTCH)
    values = json.loads(printed)
    assert status == 0 and values[RATIO] is None and "no adjusted compliance ratio" in values["warnings"][0]
    shut_notch = fc.measure_opening(*bilinear(1.2 * NOTCH, 0.2 * NOTCH), NOTCH)
    assert "Adjusted compliance ratio: none" in str(shut_notch)
    assert math.isnan(fc.measure_opening(load, gauge).reduced_ranges(10)[ACR])
    cracked = joined(bilinear(1.5 * NOTCH, NOTCH), bilinear(2 * NOTCH, NOTCH))
    assert "already have been cracked" in fc.measure_opening(*cracked, "first").warnings[-1]


@pytest.mark.parametrize(
    ("initial", "secant", "words"),
    [
        ("first", None, "only one distinct loop"),
        (None, NOTCH, "goes with a number"),
        (NOTCH, 1000 * NOTCH, "check its unit"),
        (3 * NOTCH, None, "must be below"),
        ("notch", None, "initial_compliance"),
    ],
)
def test_a_wrong_notch_is_refused(initial, secant, words):
    with pytest.raises(fc.InputError, match=words):
        fc.measure_opening(*bilinear(2 * NOTCH), initial, initial_secant_compliance=secant)


@functools.cache
def grown(model, ratio=0.1, **keys):
    return fc.run(small(fc.ConstantK(max_k=20, ratio=ratio, until=12), type=model, element_size=0.07, **keys))


def resampled(branch):
    force, order = np.linspace(branch[0, 0], branch[-1, 0], 400), np.argsort(branch[:, 0], kind="stable")
    return force, np.interp(force, branch[order, 0], branch[order, 1])


@MODELS
def test_a_simulated_loop_reduces_as_a_measured_one_does(model):
    result = grown(model)
    loop = result.snapshots[-1].loop
    ours = {name: result.headline()[name] for name in REDUCTIONS}
    assert max(ours.values()) < 0.95 * result.delta_k[-1]
    for record, tolerance in ((np.vstack(loop)[:, :2].T, 0.01), (joined(*map(resampled, loop)), 0.002)):
        measured = fc.measure_opening(*record, result.notch_compliance[-1])
        assert measured.reduced_ranges(result.k_max[-1]) == pytest.approx(ours, rel=tolerance)


@MODELS
def test_every_cell_has_a_number_and_the_notchs_compliance_stays_put(model):
    result = grown(model)
    assert all(np.isfinite(column).all() for column in result.history.values())
    assert (result[ACR] >= result.delta_k_eff - 1e-9).all() and (result[RATIO] <= 1).all()
    assert result.delta_k_eff == pytest.approx(result.k_max * (1 - result.opening_effective))
    # Eftis and Liebowitz's opening at the centre of an M(T).
    angle = math.pi * PLATE.notch / PLATE.width
    exact = 4 / math.pi * math.acosh(1 / math.cos(angle)) * math.sqrt(angle / math.sin(angle)) / 70_000
    assert result.notch_compliance == pytest.approx(exact, rel=0.01)
    assert np.ptp(result.notch_compliance) < 1e-3 * exact


@pytest.mark.parametrize("keys", [{"release": "min"}, {"release": "max"}, {"state": "plane-strain"}])
def test_neither_the_mesh_nor_growth_within_a_cycle_passes_for_closure(keys):
    result = grown("fe", 0.8, **keys)
    assert not result.contact_length.any()
    assert result[RATIO] == pytest.approx(1, abs=2e-3)
    assert [result[name][-1] for name in REDUCTIONS] == pytest.approx([result.delta_k[-1]] * 4, rel=1e-3)


@MODELS
def test_a_notch_that_shuts_has_no_ratio(model):
    load = fc.ConstantK(max_k=12, ratio=-1, until=11.5)
    slit, slot = (fc.run(small(load, plate, type=model)) for plate in (PLATE.replace(notch_height=0), PLATE))
    assert np.isnan(slit[ACR]).all() and slit.headline()[ACR] is None
    assert slot.delta_k_eff[-1] < slot[ACR][-1] < 0.6 * slot.delta_k[-1]


def test_between_stations_a_range_follows_delta_k():
    result = fc.run(
        strip([fc.ConstantK(max_k=8, ratio=0.7, until=10.3), fc.Shed(gradient=-0.15, until=16)], stations=1)
    )
    for length in np.linspace(11, 16, 9):
        there = result.at(length)
        assert there[OFFSET] == pytest.approx(there["delta_k"])
        assert there["delta_k_eff"] == pytest.approx(there["k_max"] * (1 - there["opening_effective"]), rel=2e-3)


@pytest.mark.parametrize("name", ["format1_strip-yield.h5", "format2_fe.h5", "format3_strip-yield.h5"])
def test_an_older_result_gains_whole_columns_as_it_goes_on(name):
    stored = fc.load_result(ROOT / "tests" / "data" / name)
    with pytest.raises(KeyError, match="stored without"):
        stored[OFFSET]
    longer = fc.extend(stored, fc.Constant(until=stored.crack_length[-1] + 2 * stored.element_size[-1]))
    assert {len(column) for column in longer.history.values()} == {len(longer)} and len(longer) > len(stored)
    assert longer[OFFSET] == pytest.approx(longer.k_max * (1 - longer.opening_compliance))
    assert np.isnan(longer[ACR][: len(stored)]).all() and np.isfinite(longer.notch_compliance[-1])


def test_a_precrack_stored_without_the_columns_goes_on_as_one_with_them():
    precrack = fc.CompressionPrecrack(min_k=-12, max_k=-1)
    new = fc.run(strip(precrack))
    added = {*REDUCTIONS, RATIO, "notch_compliance", "delta_k_eff"}
    old = dataclasses.replace(new, history={name: new[name] for name in new.history if name not in added})
    more = fc.ConstantK(max_k=8, ratio=0.1, until=new.crack_length[-1] + 0.5)
    ours, theirs = fc.extend(old, more), fc.extend(new, more)
    assert list(ours.history) == list(theirs.history) and np.isfinite(ours[ACR][-1])
    for name in added - {"notch_compliance"}:
        np.testing.assert_array_equal(ours[name], theirs[name])
    assert all(np.isnan(new[name]).all() for name in REDUCTIONS) and (new.delta_k_eff >= 0).all()
