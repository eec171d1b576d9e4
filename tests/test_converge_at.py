"""Levels at a real growth per cycle with their bands, the bands of what follows from them, and the printed hints."""

import dataclasses
import json
import re

import numpy as np
import pytest

import fecrack as fc
from fecrack.problem.numerics import GRADING, ZOOM
from fecrack.results.resolution import largest_error
from fecrack.studies import converge_at
from fecrack.studies.bands import Band, Converged, converged
from fecrack.studies.converge import Convergence
from fecrack.studies.growth_bands import Sample, growth_bands
from tests.cases import ALUMINIUM, PLATE, ROOT, set_numerics, small, strip, with_model
from tests.pictures import panels_with_ink
from verification.problems import SHEET_ZONE, sheet

INPUTS = ROOT / "tests" / "data" / "inputs"
PARIS = fc.Growth(coefficient=1e-8, exponent=3)
SHEET = sheet(1, zones=2, state="plane-stress", growth_per_cycle=SHEET_ZONE / 100).replace(
    specimen=fc.Specimen("M(T)", 100, 15)
)


@pytest.fixture
def cheap(monkeypatch):
    """Side runs on a lean mesh. They must stay in this process."""
    plane = ZOOM.plane._replace(approach=24.0, finest_elements=4)
    solid = ZOOM.solid._replace(approach=4.0, finest_elements=4)
    monkeypatch.setattr("fecrack.problem.numerics.ZOOM", ZOOM._replace(plane=plane, solid=solid))
    monkeypatch.setattr("fecrack.problem.numerics.PLANE_STRAIN_FINEST_ELEMENTS", 4)
    set_numerics(monkeypatch, grading=GRADING.solid)


def test_the_band_holds_a_uniform_mesh_whose_element_is_the_growth_per_cycle_and_the_main_run_is_left_alone(cheap):
    study = fc.converge(SHEET, at="end", workers=1)
    (station,), alone = study.stations, fc.run(SHEET)
    assert all(np.array_equal(study.result[name], alone[name]) for name in alone.history)
    level = station.opening_effective
    uniform = fc.run(with_model(SHEET, elements_per_zone=100)).opening_effective[-8:].mean()
    # The uniform mesh has one element in a cycle's growth, which leaves it a little low.
    assert level.value - level.band - 0.015 < uniform < level.value < 0.52
    assert level.band < 0.02 and level.tenfold > 0
    assert set(level.errors) == {"element", "release", "approach", "steps", "mesh"}
    assert station.growth_per_cycle == SHEET_ZONE / 100 and station.elements == 4


def test_under_constraint_the_level_rises_with_the_growth_per_cycle_and_with_finer_elements(cheap):
    strain = with_model(SHEET, state="plane-strain", growth_per_cycle=SHEET_ZONE / 300)
    level = fc.converge(strain, at="end", workers=1).stations[0].opening_effective
    one_element = fc.run(with_model(strain, elements_per_zone=300).replace(load=fc.ConstantK(max_k=15, until=15.2)))
    assert one_element.opening_effective[-1] + 0.01 < level.finest < level.value
    assert level.tenfold > level.band


def test_a_three_dimensional_band_has_a_part_for_the_layers(cheap):
    thin = sheet(0.3, zones=0.8, per_zone=10, layers=1, steps=2, growth_per_cycle=SHEET_ZONE / 40)
    level = fc.converge(thin, at="end", workers=1, threads=1).stations[0].opening_effective
    assert level.errors["layers"] > 0 and level.band > level.errors["layers"]
    assert 0.3 < level.value < 0.6


def test_the_command_prints_json_alone_and_needs_no_folder(cheap, cli, case_file, tmp_path):
    text = case_file.read_text().replace("element_size = 0.2", 'tip_opening_distance = "200 um"')
    case_file.write_text(text + "[growth]\ncoefficient = 2e-5\nexponent = 2.5\n")
    status, printed = cli("converge", case_file, "--at", "1.1 cm", "--json", "--workers", 1, "--quiet")
    values = json.loads(printed)
    (station,) = values["stations"]
    assert status == 0 and station["crack_length"] == 11 and station["growth_per_cycle_from"] == "by the growth law"
    felt = station["k_max"] * (1 - station["opening_effective"]["main_run"])
    assert station["growth_per_cycle"] == pytest.approx(2e-5 * felt**2.5, rel=0.01)
    for measure in (station["opening_effective"], station["plastic_tip_opening_um"], values["cycles"]):
        assert 0 < measure["band"] < measure["value"]
    assert list(tmp_path.iterdir()) == [case_file]


def test_an_overloads_delay_gets_a_band_that_holds_a_finer_run():
    steady = strip([fc.ConstantK(max_k=12, until=10.5), fc.ConstantK(until=12)], growth=PARIS)
    case = steady.replace(load=[steady.load[0], fc.Overload(factor=1.5), steady.load[1]])
    study = fc.converge(case, at="end", workers=1)
    finer = [fc.run(with_model(each, elements_per_zone=80)) for each in (case, steady)]
    delay = study.totals["delay"]
    assert len(study.stations) == 1 and abs(finer[0].delay(finer[1]) - delay.value) < delay.band < 0.3 * delay.value


def test_strip_yield_gets_bands_for_a_shed_that_ends_on_its_rate_on_any_number_of_workers(tmp_path):
    case = strip([fc.ConstantK(delta_k=7, ratio=0.1, until=11), fc.Shed(gradient=-0.2, until_rate=1e-7)], growth=PARIS)
    case = with_model(case, stations=2)
    study = fc.converge(case, tmp_path, at=[11.5, "end"], workers=2)
    assert study.summary() == fc.converge(case, at=[11.5, "end"], workers=1).summary()
    assert study.stations[1].crack_length == study.result.crack_length[-1]
    assert abs(study.totals["threshold"].value - study.result.threshold) < study.totals["threshold"].band < 0.2
    assert json.loads((tmp_path / "summary.json").read_text())["threshold"]["band"] == study.totals["threshold"].band
    assert (tmp_path / "levels.csv").read_text().count("\n") == 3 and len(fc.load_result(tmp_path / "run"))
    assert re.search(r"Threshold: \d\.\d+ ± 0\.\d+ MPa", str(study))
    with pytest.raises(fc.InputError, match="--overwrite"):
        fc.converge(case, tmp_path, at="end")


@pytest.mark.parametrize("order", [1 / 3, 1 / 2, 1, 2])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_band_holds_the_limit_and_the_finest_run_of_any_sequence_that_converges_fast_enough(order, sign):
    def level(elements):
        return 0.3 - sign * 0.05 * elements**-order

    runs = {"plain": level(1), "quarter": level(4), "finest": level(16), "released": level(16)}
    runs |= {"release": level(16) + 0.01, "approach": level(1), "steps": level(1), "growth": level(1) + 0.04}
    found = converged(SHEET, "opening_effective", runs, decades=1)
    assert all(abs(each - found.value) <= found.band for each in (0.3, 0.31, level(16), level(16) + 0.01))
    assert found.band < 0.02 and found.tenfold == pytest.approx(0.04)


def test_the_bands_of_a_life_and_a_threshold_follow_from_the_level_as_paris_law_has_it():
    case = strip([fc.ConstantK(max_k=7, until=11), fc.Shed(gradient=-0.05, until_rate=9e-8)], growth=PARIS, stations=2)
    result = fc.run(case)
    steady = dataclasses.replace(result, stations=None, history=result.curve | {})
    steady.history["delta_k_eff"] = 0.5 * steady.k_max
    row = result.at(12) | {"opening_effective": 0.5}
    bands = growth_bands(steady, None, [Sample(row, Converged(0.6, 0.02, {}, 0.6, 0.0), 1e-5)])
    gains = 0.5 / np.array([0.42, 0.38])
    assert bands["cycles"] == pytest.approx(Band.spanning(*result.cycles[-1] * gains**3))
    assert bands["threshold"] == pytest.approx(Band.spanning(*result.threshold * gains))


def test_a_band_that_lets_the_crack_arrest_is_not_passed_off_as_a_life():
    law = fc.Growth("newman", coefficient=1e-8, exponent=3, threshold=2.3)
    study = fc.converge(strip(fc.ConstantK(max_k=5, until=10.5), growth=law), at="end", workers=1)
    wide = growth_bands(study.result, None, [Sample(study.stations[0].main, Converged(0.53, 0.05, {}, 0.5, 0), 1e-7)])
    doubtful = dataclasses.replace(study, totals=wide)
    assert "may arrest" in str(doubtful) and doubtful.summary()["cycles"]["band"] is None


def test_a_growth_that_cannot_be_solved_is_replaced_with_a_warning(cheap, monkeypatch):
    monkeypatch.setattr("fecrack.studies.growth_per_cycle.ATOMIC_SPACING", SHEET_ZONE / 25)
    case = with_model(SHEET, growth_per_cycle=None).replace(growth=PARIS.replace(coefficient=1e-12))
    study = fc.converge(case, at="end", workers=1)
    assert study.stations[0].growth_per_cycle == SHEET_ZONE / 25
    assert "the smallest growth that can be solved" in study.warnings[0] and "between atoms" in study.warnings[1]


@pytest.mark.parametrize(
    ("case", "at", "field", "words"),
    [
        (SHEET, 40, "--at", "outside this test"),
        (SHEET, 15, "--at", "outside this test"),
        (SHEET, "nan", "--at", ""),
        (SHEET, "middle", "--at", ""),
        (SHEET, [], "--at", "lists 0"),
        (SHEET, 15.01, "--at", "cycles of the notch"),
        (with_model(SHEET, growth_per_cycle=0.1), "end", "model.growth_per_cycle", "must lie between"),
        (with_model(SHEET, growth_per_cycle="1e-12 m/cycle"), "end", "model.growth_per_cycle", "must lie between"),
        (with_model(SHEET, mesh="conforming"), "end", "--at", "follows the tip"),
        (small(fc.Block(cycles=[[1, 0, 1], [0.5, 0, 1]], max_k=20, until=11)), "end", "--at", "no one level"),
        (sheet(4, max_hours=0.03), "end", "--at", "max_hours"),
    ],
)
def test_a_place_that_cannot_be_converged_is_refused_before_anything_runs(case, at, field, words, monkeypatch):
    monkeypatch.delattr(converge_at, "finish")
    with pytest.raises(fc.InputError, match=words or None) as error:
        fc.converge(case, at=at)
    assert error.value.field == field


def test_a_place_beyond_an_arrest_keeps_the_main_run():
    case = strip(fc.Shed(max_k=6, gradient=-0.5, until=13), growth=PARIS.replace(arrest_rate=1e-7))
    with pytest.raises(fc.AnalysisError, match=r"does not get as far.*arrested") as error:
        fc.converge(case, at=12.9, workers=1)
    assert error.value.result.status == "arrested"


@pytest.mark.parametrize("single", [fc.Overload(factor=1.5), fc.Underload(ratio=-1)])
def test_each_stage_converges_as_it_would_alone_and_a_single_cycle_is_compared_with_its_like(single, cheap):
    first = fc.ConstantK(delta_k=12, ratio=0.1, until=10.5)
    case = fc.Case(
        PLATE, ALUMINIUM, [first, single, fc.ConstantK(until=11)], fc.Model(tip_opening_distance=0.05), PARIS
    )
    case = with_model(case, elements_per_zone=10)
    whole, alone = (fc.converge(each, workers=1) for each in (case, case.replace(load=first)))
    ends = whole.summary()["stage_ends"]
    assert ends[0] == alone.summary()["stage_ends"][0] and ends[0]["plastic_tip_opening_um"]["finest"] > 0
    finest = whole.results[-1]
    assert ends[1]["opening_effective"]["finest"] == finest.opening_effective[finest.stage == 2].item()
    assert set(whole.totals) == {"cycles"} | ({"delay"} if single.type == "overload" else set())


def test_the_sample_that_crosses_an_overload_gives_its_right_values():
    case = fc.read_case(INPUTS / "converge-across-stages" / "case.toml")
    case = case.replace(load=[*case.load[:2], case.load[2].replace(until=16.05)])
    study = Convergence.of([fc.run(with_model(case, elements_per_zone=count)) for count in (20, 40, 80)])
    before, overload, _ = study.summary()["stage_ends"]
    assert [before["opening_effective"][part] for part in ("value", "error")] == pytest.approx(
        [0.482, 0.024], abs=0.002
    )
    assert overload["opening_effective"]["finest"] == pytest.approx(0.331, abs=0.002)
    assert panels_with_ink(study.plot()) == 7
    assert (
        before["plastic_tip_opening_um"]["value"]
        < 0.177
        < sum(map(before["plastic_tip_opening_um"].get, ("value", "error")))
    )


def test_the_hint_of_a_three_dimensional_run_covers_what_refining_did_to_the_sample():
    # The sample's means at 10, 20 and 40 elements per zone.
    case, means = fc.read_case(INPUTS / "error-hint-3d" / "case.toml"), np.array([0.116, 0.154, 0.245])
    history = {
        "k_max": np.full(3, 20.0),
        "ratio": np.full(3, 0.1),
        "opening_effective": means,
        "opening_contact_k": means,
    }
    assert np.all(means[-1] - means < largest_error(case, history))
    assert np.all(largest_error(case, history) < 0.25)


@pytest.mark.parametrize("state", ["plane-stress", "plane-strain"])
def test_the_printed_hint_covers_a_finer_run(state):
    coarse, fine = (fc.run(sheet(1, zones=1.5, per_zone=count, state=state)) for count in (20, 60))
    hint = float(re.search(r"mesh error of up to ([\d.]+)", str(coarse))[1])
    assert 0 < abs(coarse.opening_effective[-1] - fine.opening_effective[-1]) < hint < 0.2


def wake_heights(result, places):
    """How high the picture's band stands at these x."""
    (contours,) = result.plot(kind="wake").axes[0].collections
    outline = np.concatenate([path.vertices for path in contours.get_paths()])
    return np.array([outline[np.abs(outline[:, 0] - x) < 0.05, 1].max() for x in places])


def test_the_wake_is_drawn_as_it_was_laid_and_not_as_the_mesh_was_coarsened():
    case, places = fc.read_case(INPUTS / "wake-picture" / "case.toml"), np.linspace(15.2, 16.8, 9)
    following, conforming = fc.run(case), fc.run(with_model(case, mesh="conforming"))
    assert wake_heights(following, places) == pytest.approx(wake_heights(conforming, places).mean(), rel=0.05)
    first = case.load[0]
    overloaded = fc.run(case.replace(load=[first.replace(until=15.8), fc.Overload(factor=1.6), first]))
    heights = wake_heights(overloaded, places)
    assert heights[4] > 2 * heights[0] == pytest.approx(2 * heights[-1], rel=0.05)
    # A result that was stored with no record of its wake shows none.
    del following.state["wake_profiles"]
    whole = following.plot(kind="wake").axes[0]
    assert "not on record" in whole.get_legend().texts[0].get_text()
    assert min(path.vertices[:, 0].min() for path in whole.collections[0].get_paths() if len(path)) > 16.7
