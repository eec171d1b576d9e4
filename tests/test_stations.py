"""Runs that resolve only the approach to each station, and stages that end on a rate."""

import numpy as np
import pytest

import fecrack as fc
from fecrack.analysis.bridge import Interpolation
from fecrack.analysis.simulation import Simulation
from fecrack.files.hdf import result_bytes, result_from_bytes
from tests.cases import ALUMINIUM, EXAMPLES, MODELS, PLATE, ROOT, set_numerics, strip, with_model

LAW = fc.Growth("newman", coefficient=2e-8, exponent=3.5, threshold=1.0)
PRECRACK = fc.ConstantK(delta_k=7, ratio=0.1, until=11)
SHED = fc.Shed(gradient=-0.25, until_delta_k=3)
E647 = fc.read_case(EXAMPLES / "e647_7075.toml")


def case_of(*load, growth=LAW, **model):
    return fc.Case(PLATE, ALUMINIUM, load, fc.Model(**{"elements_per_zone": 20} | model), growth)


def quick(*load, growth=LAW, **model):
    return case_of(*load, growth=growth, type="strip-yield", **model)


def assert_agrees(ours, resolved):
    for length in ours.stations.crack_length:
        length = min(length, resolved.crack_length[-1])
        assert ours.at(length)["opening_effective"] == pytest.approx(
            resolved.at(length)["opening_effective"], abs=0.015
        )
    assert ours.status == resolved.status
    assert ours.cycles[-1] == pytest.approx(resolved.cycles[-1], rel=0.03)
    assert (ours.threshold or 0) == pytest.approx(resolved.threshold or 0, rel=0.03)


def assert_same(first, second):
    for ours, theirs in ((first.history, second.history), (first.curve, second.curve)):
        assert ours.keys() == theirs.keys()
        assert all(np.array_equal(ours[name], theirs[name]) for name in ours)
    assert np.array_equal(first.stations.crack_length, second.stations.crack_length)


@pytest.mark.parametrize(
    "load",
    [
        [PRECRACK, SHED],
        [PRECRACK.replace(delta_k=5), SHED.replace(gradient=-0.08, step=0.8, until_delta_k=3.8)],
        [PRECRACK, SHED.replace(step=0.002)],
        [PRECRACK, fc.ConstantKmax(gradient=-0.25, until_delta_k=1.6)],
        [PRECRACK, fc.Overload(factor=1.5), SHED.replace(until_delta_k=4)],
        [PRECRACK, fc.Underload(ratio=-1), fc.Constant(until=20)],
        [PRECRACK, fc.Block(cycles=[[1, 0.1, 1]], until=11.2), fc.ConstantK(ratio=0.1, until=16)],
    ],
    ids=["shed", "steps", "tiny steps", "constant Kmax", "overload", "underload", "block"],
)
def test_strip_yield_with_stations_agrees_with_every_advance(load):
    resolved, ours = fc.run(quick(*load)), fc.run(quick(*load, stations=2))
    assert_agrees(ours, resolved)
    assert ours.stations.advances < 0.9 * len(resolved)
    # What lies between the stations counts too.
    middle = (ours.crack_length[-2] + ours.crack_length[-1]) / 2
    for name in ("cycles", "growth_rate", "delta_k"):
        assert ours.at(middle)[name] == pytest.approx(resolved.at(middle)[name], rel=0.05)


def test_finite_elements_with_stations_agree_with_every_advance_and_keep_the_hump_of_an_overload():
    load = PRECRACK.replace(until=10.6), fc.Overload(factor=1.4), fc.ConstantK(until=12.6)
    resolved, ours = fc.run(case_of(*load)), fc.run(case_of(*load, stations=[11.5]))
    assert_agrees(ours, resolved)
    assert ours.opening_effective.max() == pytest.approx(resolved.opening_effective.max(), abs=0.01)
    assert {10.6, 11.5, 12.6} <= set(ours.crack_length)
    # No row comes from a long advance.
    assert ours.element_size.max() < 1.11 * resolved.element_size.max()
    assert set(np.round([shot.crack_length for shot in ours.snapshots], 9)) <= set(ours.crack_length.round(9))


def test_the_wake_of_a_precrack_is_kept_for_the_remote_closure_of_a_fast_shed():
    shed = with_model(fc.read_case(EXAMPLES / "whole_shed.toml"), type="strip-yield")
    resolved, ours = fc.run(shed), fc.run(with_model(shed, stations=1))
    assert ours.opening_last_contact[-1] == pytest.approx(resolved.opening_last_contact[-1], abs=0.03)
    assert ours.opening_effective[-1] == pytest.approx(resolved.opening_effective[-1], abs=0.015)
    onsets = [run.at(run.headline()["remote_closure_from"])["delta_k"] for run in (ours, resolved)]
    assert onsets[0] == pytest.approx(onsets[1], rel=0.1)


def test_stations_are_added_where_the_level_bends_and_the_run_says_so():
    # Half way along, the precrack's wake begins to touch, and the level turns.
    load = fc.ConstantK(max_k=25, until=13), fc.Shed(gradient=-0.3, until=21)
    bent = fc.run(quick(*load, growth=None, stations=1, elements_per_zone=20))
    resolved = fc.run(with_model(bent.case, stations=None))
    level = np.interp(resolved.crack_length, bent.curve["crack_length"], bent.curve["opening_effective"])
    assert np.abs(level - resolved.opening_effective).max() < 0.01
    straight = np.interp(resolved.crack_length, [13, 21], [bent.at(x)["opening_effective"] for x in (13, 21)])
    assert np.abs(straight - resolved.opening_effective)[resolved.stage == 2].max() > 0.03
    assert 0 < bent.stations.added.sum() == bent.headline()["stations_added"]
    assert f"{len(bent.stations.crack_length)} stations, of which the run added {bent.stations.added.sum()}" in str(
        bent
    )


def test_interpolation_takes_the_variable_in_which_three_points_line_up():
    x = np.array([1.0, 3.0, 9.0])
    assert Interpolation.through(x, 2 * x, 0.0) == (None, 0.0)
    assert Interpolation.through(x, np.log(x), 0.0) == (0.0, pytest.approx(0.0))
    # Between 3 and 9, a parabola stands off its chord by 3².
    assert Interpolation.through(x, x**2, -1e9).error == pytest.approx(9, rel=1e-3)


def test_the_cost_grows_with_the_logarithm_of_the_path():
    def advances(k_max):
        return fc.run(quick(fc.ConstantK(max_k=k_max, ratio=0.1, until=20), growth=None, stations=2)).stations.advances

    # Each path is 25 times as many zones long as the last.
    counts = [advances(k_max) for k_max in (10, 2, 0.4)]
    assert counts[0] < counts[1] < counts[2] < 2 * counts[1] < 5000


@pytest.mark.parametrize(
    ("growth", "load", "status"),
    [
        (LAW.replace(threshold=1.7), [PRECRACK, SHED.replace(until_delta_k=2)], "arrested"),
        (LAW.replace(max_cycles=8e6), [PRECRACK, SHED], "cycle limit"),
        (LAW.replace(toughness=14), [fc.Constant(max_k=8, until=45)], "fractured"),
    ],
)
def test_a_test_ends_between_stations_where_it_would_have_ended(growth, load, status):
    resolved, ours = (fc.run(quick(*load, growth=growth, stations=count)) for count in (None, 1))
    assert ours.status == resolved.status == status
    assert ours.stations.advances < 0.9 * len(resolved)
    assert ours.delta_k[-1] == pytest.approx(resolved.delta_k[-1], rel=0.015)
    assert ours.stations.crack_length[-1] == ours.crack_length[-1]
    if status != "arrested":
        assert ours.cycles[-1] == pytest.approx(resolved.cycles[-1], rel=0.03)


@pytest.mark.parametrize("stations", [None, 2])
@pytest.mark.parametrize("step", [None, 0.4])
def test_a_shed_ends_on_its_rate_and_the_next_stage_starts_there(stations, step):
    shed, rise = fc.Shed(gradient=-0.12, until_rate="1e-10 m/cycle", step=step), fc.Shed(gradient=0.5, until_rate=1e-6)
    result = fc.run(quick(PRECRACK, shed, rise, stations=stations, elements_per_zone=8))
    end = np.flatnonzero(result.stage == 2)[-1]
    assert (0.5 if step else 0.88) * 1e-7 < result.growth_rate[end] <= 1e-7
    assert result.k_max[end + 1] == pytest.approx(result.k_max[end], rel=0.3 if stations else 0.01)
    assert result.status == "finished" and 1e-6 <= result.growth_rate[-1] < 1.1e-6
    # The law's own range at that rate, opened by the level there.
    felt = np.interp(1e-7, LAW.rate(ranges := np.linspace(1, 3, 999)), ranges)
    assert result.threshold == pytest.approx(felt * 0.9 / (1 - result.opening_effective[end]), rel=0.04)
    if step:
        assert (result.crack_length[end] - 11) / step == pytest.approx(
            round((result.crack_length[end] - 11) / step), abs=0.01
        )


@pytest.mark.parametrize("rate", [1.5e-7, 1.2e-7, 1e-7])
def test_a_stepped_shed_ends_on_the_same_step_with_stations(rate):
    load = PRECRACK.replace(delta_k=4.5, until=10.5), fc.Shed(gradient=-0.06, step=0.7, until_rate=rate)
    resolved, ours = (fc.run(quick(*load, stations=count, elements_per_zone=10)) for count in (None, 1))
    assert ours.crack_length[-1] == pytest.approx(resolved.crack_length[-1], abs=0.01)


def test_a_rate_that_the_closure_puts_out_of_reach_stops_the_run_and_keeps_it():
    with pytest.raises(fc.AnalysisError, match=r"load\[1\] can go no further.*until_rate") as error:
        fc.run(quick(fc.Shed(max_k=5, gradient=0.005, until_rate=6e-6), stations=1))
    assert error.value.result.crack_length[-1] > 40


@pytest.mark.parametrize(
    ("make", "field", "words"),
    [
        (lambda: fc.Model(stations=0), "stations", "state elements_per_zone"),
        (lambda: fc.Model(stations=12.5), "stations", "a list of crack lengths"),
        (lambda: fc.Model(stations=True), "stations", "give a count"),
        (lambda: fc.Model(stations=[]), "stations", "list from 1"),
        (lambda: fc.Model(stations=[11, "3 kg"]), "stations[2]", "kg"),
        (lambda: fc.Model(stations=3, mesh="conforming"), "stations", "following"),
        (lambda: fc.run(quick(PRECRACK, stations=[10.5, 30])), "model.stations", "30 mm is outside"),
        (lambda: fc.run(quick(PRECRACK, stations=[5])), "model.stations", "5 mm is outside"),
        (lambda: fc.run(quick(PRECRACK.replace(delta_k=0.05), stations=2)), "model.elements_per_zone", "load's unit"),
        (lambda: fc.ConstantK(max_k=5, until_rate=1e-7), "until_rate", "does not change"),
        (lambda: fc.Shed(gradient=-1, until=3, until_rate=1e-7), "until_rate", "contradicts until"),
        (lambda: fc.Block(cycles=[[1, 0, 1]], until_rate=1e-7), "until_rate", "no single value"),
        (lambda: fc.run(quick(PRECRACK, SHED.replace(until_rate=1e-7), growth=None)), "load[2].until_rate", "growth"),
        (lambda: fc.run(quick(PRECRACK, SHED.replace(until_rate=1e-2))), "load[2].until_rate", "starts slower"),
        (lambda: fc.run(quick(PRECRACK, SHED.replace(until_rate=1e-13))), "load[2].until_rate", "arrest_rate"),
        (lambda: fc.run(quick(fc.Shed(max_k=4, gradient=0.001, until_rate=1))), "load[1].until_rate", "not reached"),
        (lambda: fc.run(quick(PRECRACK, SHED.replace(until_rate=1e-7), PRECRACK)), "load[3].until", "not past"),
    ],
)
def test_bad_input_names_the_field_and_the_mend(make, field, words):
    with pytest.raises(fc.InputError, match=words) as error:
        make()
    assert error.value.field == field


def test_a_deck_cannot_end_on_a_rate(tmp_path):
    with pytest.raises(fc.InputError, match=r"load\[2\].until_rate.*give until"):
        fc.export_mesh(case_of(PRECRACK, SHED.replace(until_rate=1e-6)), tmp_path / "a.inp", deck="calculix")


def test_stations_come_unasked_only_to_a_long_case_that_sets_no_resolution():
    plane = with_model(E647, state="plane-stress")
    assert Simulation(plane).case.model.stations == 6
    assert Simulation(with_model(plane, elements_per_zone=20)).case.model.stations is None
    assert Simulation(plane.replace(load=plane.load[0])).case.model.stations is None
    assert Simulation(E647).workload.hours < 0.5
    with pytest.raises(fc.InputError, match="set stations = 6"):
        Simulation(with_model(E647, elements_per_zone=20, max_hours=2))


def test_the_estimate_of_the_advances_is_near_their_number():
    case = with_model(E647, state="plane-stress", type="strip-yield")
    assert Simulation(case).sizes.advances == pytest.approx(fc.run(case).stations.advances, rel=0.3)


@MODELS
def test_a_run_resumed_at_any_checkpoint_repeats_the_unbroken_one(model, monkeypatch, serial_lapack):
    set_numerics(monkeypatch, restart_every=45)
    load = PRECRACK.replace(until=10.3), SHED.replace(gradient=-0.1, until_rate=6e-7), fc.Overload(factor=1.1)
    case = case_of(*load, type=model, stations=1, elements_per_zone=10 if model == "fe" else 30)
    unbroken, checkpoints = Simulation(case), []
    while unbroken.step():
        if unbroken.at_restart:
            checkpoints.append(unbroken.result("running"))
    crossing = [each for each in checkpoints if any(name.startswith("departure") for name in each.state)]
    for checkpoint in (crossing[-1], checkpoints[-1]):
        resumed = Simulation(case, result_from_bytes(result_bytes(checkpoint)))
        while resumed.step():
            pass
        assert_same(resumed.result("finished"), unbroken.result("finished"))


def test_a_long_case_resumes_with_or_without_stations_as_it_began(tmp_path, monkeypatch):
    monkeypatch.setattr("fecrack.meshing.route.MOST_ADVANCES_UNASKED", 500)
    case = strip([PRECRACK.replace(delta_k=3, until=10.6)], growth=LAW)
    for name, begun in (("every", with_model(case, elements_per_zone=20)), ("unasked", case)):
        run = Simulation(begun)
        while not run.at_restart:
            run.step()
        (tmp_path / name).mkdir()
        (tmp_path / name / "checkpoint.h5").write_bytes(result_bytes(run.result("running")))
    assert len(fc.run(case, tmp_path / "every", resume=True)) > 500
    assert_same(fc.run(case, tmp_path / "unasked", resume=True), fc.run(case))


def test_an_extension_goes_on_from_the_stations_unless_it_needs_wake_that_they_passed_over():
    first = fc.run(quick(fc.ConstantK(max_k=6, until=14), stations=1))
    longer = fc.extend(result_from_bytes(result_bytes(first)), fc.ConstantK(until=18))
    assert np.array_equal(longer.cycles[: len(first)], first.cycles)
    assert longer.cycles[-1] == pytest.approx(fc.run(longer.case).cycles[-1], rel=0.005)
    dropped = fc.extend(first, fc.Shed(gradient=-4, until_delta_k=2.5))
    assert_same(dropped, fc.run(dropped.case))


def test_a_sweep_takes_stations_and_does_not_pass_them_off_as_every_advance(tmp_path, monkeypatch):
    monkeypatch.setattr("fecrack.meshing.route.MOST_ADVANCES_UNASKED", 500)
    case = strip([PRECRACK.replace(delta_k=3, until=10.6)], growth=LAW)
    swept = fc.sweep(case, cases=[{}, {"model.stations": [10.2, 10.5]}], out=tmp_path, workers=1)
    assert [row["stations"] > 1 for row in swept.rows] == [True, True]
    assert 10.5 in fc.load_sweep(tmp_path).results[1].crack_length
    every = fc.sweep(case, {"model.elements_per_zone": [20]}, out=tmp_path, workers=1)
    assert every.reused == 0 and every.results[0].stations is None


def test_a_stored_result_of_format_3_opens_with_its_stations_and_can_be_extended():
    stored = fc.load_result(ROOT / "tests" / "data" / "format3_strip-yield.h5")
    again = fc.run(stored.case)
    assert stored.threshold == pytest.approx(again.threshold, rel=0.01)
    assert len(stored.curve["cycles"]) > len(stored) > len(stored.stations.crack_length) > 2
    assert fc.extend(stored, fc.Overload(factor=1.1)).crack_length[-1] == pytest.approx(stored.crack_length[-1], 1e-4)
