"""Compression on an open notch, compression precracks and rising load steps."""

import math
import pickle

import numpy as np
import pytest

import fecrack as fc
from fecrack.files.folder import ResultFolder
from fecrack.plots.drawings import kinds_of
from tests.cases import ALUMINIUM, MODELS, PLATE, small, with_model
from verification.cases.precracks import dugdale_k
from verification.cases.residual_stress import resumed_midway
from verification.random_cases import random_stressed

COMPACT, BAR = fc.Specimen("C(T)", 50, 15), fc.Specimen("SEN(B)", 25, 8)
ELASTIC, PERFECT = fc.Material(modulus=70_000, yield_stress=1e9), ALUMINIUM.replace(tangent_modulus=0)
PRECRACK = fc.CompressionPrecrack(min_k=-15, max_k=-1)
#: Dugdale's zone for that precrack, in mm.
ZONE = 1000 * math.pi / 8 * (15 / 430) ** 2
LAW = fc.Growth("newman", coefficient=1e-7, exponent=3, threshold=4)
STEPS = fc.RisingSteps(delta_k=3, ratio=0.1, factor=1.15, until=10.8)


def precracked(*load, growth=None, specimen=PLATE, **model):
    return small([PRECRACK, *load], specimen, PERFECT, growth, **{"elements_per_zone": 12} | model)


@pytest.mark.parametrize("specimen", [PLATE, COMPACT, BAR], ids=lambda specimen: specimen.type)
def test_an_elastic_crack_shuts_at_no_load_while_its_notch_stays_open(specimen):
    result = fc.run(small(fc.ConstantK(max_k=4, ratio=-3, until=specimen.notch + 1), specimen, ELASTIC))
    assert result.opening_effective == pytest.approx(0, abs=0.004)
    shot = result.snapshots[-1]
    assert shot.face_x[shot.pressures[0] > 0].min() == pytest.approx(specimen.notch)
    assert specimen.pushing in str(result)


@pytest.mark.parametrize("specimen", [PLATE, COMPACT], ids=lambda specimen: specimen.type)
def test_a_thin_notch_closes_by_its_height_and_no_more(specimen):
    load = fc.ConstantK(max_k=10, ratio=-3, until=specimen.notch + 0.3)
    thin, tall = (fc.run(small(load, specimen.replace(notch_height=height), ELASTIC)) for height in (0.06, 1.0))
    assert tall.snapshots[-1].loop.loading[0, 1] < -0.08
    assert thin.snapshots[-1].loop.loading[0, 1] == pytest.approx(-0.06)
    assert thin.contact_reach[-1] > 9 > 1 > tall.contact_reach[-1]


@MODELS
def test_a_run_says_how_far_an_open_notch_still_lowers_its_level(model):
    case = small(fc.ConstantK(max_k=10, ratio=-1, until=11), type=model, elements_per_zone=10)
    opened, slit = fc.run(case), fc.run(case.replace(specimen=PLATE.replace(notch_height=0)))
    (warning,) = (each for each in opened.warnings if "notch stays open" in each)
    said = float(warning.split("up to about ")[1].split()[0])
    assert slit.opening_effective[-1] - opened.opening_effective[-1] == pytest.approx(said, abs=0.02)
    assert not any("notch stays open" in each for each in slit.warnings)


def test_a_slot_that_was_meshed_open_is_not_pressed_through():
    first = fc.run(small(fc.ConstantK(max_k=10, until=15.2), COMPACT, ELASTIC))
    with pytest.raises(fc.AnalysisError, match="faces of the machined slot meet"):
        fc.extend(first, fc.ConstantK(ratio=-15, until=15.6))


def test_a_slot_as_thin_as_a_wire_cut_can_be_meshed():
    wire, slit = (fc.run(small(fc.ConstantK(max_k=25, until=16), COMPACT.replace(notch_height=h))) for h in (0.25, 0))
    assert wire.opening_effective[-1] == pytest.approx(slit.opening_effective[-1], abs=0.002)


def test_a_result_that_was_pressed_shut_as_a_slit_stays_one():
    slit = fc.run(small(fc.ConstantK(max_k=15, ratio=-1, until=10.5), PLATE.replace(notch_height=0)))
    as_once_stored = fc.Result(slit.case.replace(specimen=PLATE), slit.history, slit.snapshots, state=slit.state)
    assert as_once_stored.case == slit.case
    more = fc.ConstantK(until=11)
    assert np.array_equal(fc.extend(as_once_stored, more).opening_effective, fc.extend(slit, more).opening_effective)
    assert fc.run(slit.case.replace(specimen=PLATE)).case.specimen.shape.notch_height == 2


@MODELS
@pytest.mark.parametrize("max_k", [0, -1])
def test_a_precrack_stops_by_itself_inside_the_zone_of_its_first_load(model, max_k, tmp_path):
    case = precracked(type=model, elements_per_zone=30).replace(load=PRECRACK.replace(max_k=max_k))
    result = fc.run(case, tmp_path)
    growth = (result.crack_length - 10) / ZONE
    assert result.status == "finished" and 0.6 < growth[-1] < 1
    if max_k == 0:
        assert result.k_residual / 15 == pytest.approx(dugdale_k(growth), abs=0.15 if model == "fe" else 0.03)
    assert result.delta_k[0] == pytest.approx(15 + max_k, rel=0.01)
    assert np.isnan(result.opening_effective).all() and (np.diff(result.k_opening[len(result) // 3 :]) > 0).all()
    assert result.headline()["precrack_length"] == pytest.approx(growth[-1] * ZONE)
    assert "Compression precrack" in fc.write_report(tmp_path).read_text("utf-8")


@MODELS
def test_a_precrack_ends_at_until_or_at_the_threshold_whichever_comes_first(model):
    stopped = fc.run(precracked(growth=LAW, type=model))
    assert stopped.status == "finished" and stopped.delta_k_eff[-1] < 4.001 < stopped.delta_k_eff[-2]
    far, near = (fc.run(stopped.case.replace(load=PRECRACK.replace(until=until))) for until in (12, 10.1))
    assert far.crack_length[-1] == pytest.approx(stopped.crack_length[-1], abs=0.02)
    assert near.crack_length[-1] == pytest.approx(10.1, abs=0.035)


@MODELS
def test_the_reach_of_a_precrack_is_where_a_crack_without_one_comes_to_agree(model):
    after = fc.ConstantK(max_k=6, ratio=-1, until=11.2)
    result = fc.run(precracked(after, growth=LAW.replace(threshold=2), type=model))
    values, rows = result.headline(), result.stage == 2
    start = 10 + values["precrack_length"]
    bare = fc.run(result.case.replace(specimen=PLATE.replace(notch=start), load=after))
    gap = np.abs(
        np.interp(bare.crack_length, result.crack_length[rows], result.delta_k_eff[rows]) / bare.delta_k_eff - 1
    )
    beyond = bare.crack_length - start >= values["precrack_reach"] * 0.999
    assert gap[beyond].max() <= 0.02 < gap[~beyond][-1]
    assert result.opening_effective[rows][0] < 0
    assert f"{values['precrack_reach']:.3g} mm of growth" in str(result)


def test_a_test_that_ends_inside_the_reach_of_its_precrack_warns():
    case = precracked(fc.ConstantK(max_k=4, until=10.13)).replace(
        load=[PRECRACK.replace(until=10.09), fc.ConstantK(max_k=6, until=10.13)]
    )
    result = fc.run(case)
    assert result.headline()["precrack_reach"] is None
    assert any("not seen to come free" in warning for warning in result.warnings)


@MODELS
def test_a_precrack_in_plane_stress_warns_in_a_thick_specimen(model):
    for thickness, warns in (10, True), (0.2, False):
        result = fc.run(precracked(specimen=PLATE.replace(thickness=thickness), type=model))
        assert any("several times shorter" in warning for warning in result.warnings) == warns


def test_a_precrack_takes_no_cycles_and_is_not_credited_with_a_field():
    weld = {"points": [[0, 0], [11.5, 0], [11.5, 200], [12.6, 200], [12.6, 0]]}
    case = precracked(fc.ConstantK(max_k=12, ratio=0.1, until=12.5), growth=LAW, type="strip-yield")
    result = fc.run(case.replace(load=[PRECRACK.replace(min_k=-8, until=10.05), case.load[1]], residual_stress=weld))
    assert not result.cycles[result.stage == 1].any() and result.cycles[-1] > 0
    said = float(str(result).split("residual K of up to ")[1].split()[0])
    assert said == pytest.approx(4, abs=1.5) and result.k_residual.max() > 8


def test_a_stage_that_ends_close_to_a_precrack_still_sets_the_size_of_a_fixed_mesh():
    after = fc.ConstantK(max_k=9, ratio=0.1, until=10.7)
    result = fc.run(precracked(after, growth=LAW.replace(threshold=2), elements_per_zone=8, mesh="conforming"))
    assert result.element_size[-1] == pytest.approx(result.case.plastic_zone(9) / 8)
    with pytest.raises(fc.AnalysisError, match="as far as a later stage's until"):
        fc.run(precracked(after.replace(until=10.1)))


def test_a_shed_after_rising_steps_starts_from_the_last_of_them():
    load = [STEPS.replace(factor=2, until=10.6), fc.Shed(gradient=-0.2, until_delta_k=11)]
    case = small(load, PLATE, PERFECT, LAW, type="strip-yield", elements_per_zone=8)
    assert fc.run(case).delta_k[-1] == pytest.approx(11)
    with pytest.raises(fc.AnalysisError, match="never reached"):
        fc.run(case.replace(load=[load[0], load[1].replace(until_delta_k=50)]))


def test_a_pickle_does_not_bring_the_shape_that_another_version_worked_out():
    older = PLATE.replace()
    vars(older)["shape"] = PLATE.shape._replace(notch_height=0.0)
    assert pickle.loads(pickle.dumps(older)).shape == PLATE.shape


def test_extending_a_precrack_gives_the_whole_test():
    after = fc.ConstantK(max_k=8, ratio=0.1, until=10.7)
    whole, extended = fc.run(precracked(after)), fc.extend(fc.run(precracked()), after)
    assert extended.at(10.69)["opening_effective"] == pytest.approx(whole.at(10.69)["opening_effective"], abs=0.005)
    assert extended.headline()["precrack_reach"] is not None


def test_a_precrack_in_bricks_has_its_figures_and_no_levels(tmp_path):
    after = fc.ConstantK(max_k=12, until=10.4)
    case = precracked(
        after, specimen=PLATE.replace(thickness=2), state="3d", layers=2, element_size=0.1, elements_per_zone=None
    )
    result = fc.run(case.replace(load=[PRECRACK.replace(max_k=0, until=10.19), after]), tmp_path)
    levels = result.front.history["opening_effective"]
    assert np.isnan(levels[result.stage == 1]).all() and np.isfinite(levels[result.stage == 2]).all()
    assert result.front.history["delta_k_eff"][0].min() > 0
    assert "front" in kinds_of(result)


@pytest.fixture(scope="module", params=["fe", "strip-yield"])
def steps(request):
    return fc.run(precracked(STEPS, growth=LAW, type=request.param, elements_per_zone=8))


def test_each_step_is_higher_by_its_factor_and_ends_in_an_arrest(steps):
    stopped, rows = steps.arrests, steps.stage == 2
    forces = np.unique(steps.max_force[rows].round(6))
    powers = np.log(forces * 0.9 * PLATE.handbook_k(stopped["crack_length"][0]) / 3) / math.log(1.15)
    assert powers == pytest.approx(powers.round(), abs=1e-6) and len(forces) > 2
    assert (np.diff(stopped["delta_k"]) > 0).all() and (np.diff(stopped["extension"]) >= 0).all()
    last_of_each = np.flatnonzero(np.diff(steps.max_force[rows]) > 1e-6)
    assert (steps.growth_rate[rows][last_of_each] < LAW.arrest_rate).all()
    assert (np.delete(steps.growth_rate[rows], last_of_each) > 0).all()


def test_the_steps_bracket_the_thresholds_of_an_open_crack_and_of_a_long_one(steps):
    values = steps.headline()
    assert 4 < values["first_growth_delta_k"] < 4 * 1.15
    steady = fc.run(steps.case.replace(load=fc.ConstantK(delta_k=8, ratio=0.1, until=11), growth=None))
    long_crack = 4 * 0.9 / (1 - steady.opening_effective[-1])
    assert values["last_arrest_delta_k"] < long_crack < 1.03 * values["grew_on_delta_k"]


def test_rising_steps_resume_to_the_bit_and_are_saved_with_their_curve(steps, tmp_path, serial_lapack):
    again = resumed_midway(steps.case, ResultFolder.claim(tmp_path, overwrite=True), len(steps) // 3)
    assert np.array_equal(again.growth_rate, steps.growth_rate)
    saved = np.genfromtxt(tmp_path / "arrests.csv", delimiter=",", names=True)
    assert saved["delta_k"] == pytest.approx(steps.arrests["delta_k"])
    assert fc.load_result(tmp_path).headline() == steps.headline()
    assert (tmp_path / "resistance.png").exists()


def test_the_resistance_curve_is_drawn(steps, tmp_path, real_pictures):
    figure = steps.plot(tmp_path / "curve.png", kind="resistance")
    assert figure.axes[0].lines[1].get_ydata() == pytest.approx(steps.arrests["delta_k"])


def test_a_level_after_a_precrack_and_steps_can_be_converged():
    case = precracked(STEPS, growth=LAW, elements_per_zone=8)
    study = fc.converge(with_model(case, growth_per_cycle=0.003), at="end", workers=1)
    level = study.stations[0]["opening_effective"]
    assert level.value == pytest.approx(0.54, abs=0.04) and level.band < 0.03


@pytest.mark.parametrize("seed", [1, 4, 7, 12, 14, 16, 23, 33])
def test_random_cases_under_compression_and_residual_stress_come_to_an_end(seed):
    result = fc.run(random_stressed(seed))
    tensile = result.k_max > 0
    assert result.complete and len(result)
    assert (result.opening_effective[tensile] >= result.ratio[tensile]).all()


@pytest.mark.parametrize(
    ("make", "field", "words"),
    [
        (lambda: fc.CompressionPrecrack(min_k=8), "min_k", "below 0"),
        (lambda: fc.CompressionPrecrack(min_k=-1, max_k=-8), "min_k", "more compressive"),
        (lambda: fc.CompressionPrecrack(min_k=-8, max_k=1), "max_k", "at most 0"),
        (lambda: fc.run(small([fc.ConstantK(max_k=9, until=11), PRECRACK])), "load[2].type", "first stage"),
        (lambda: fc.run(precracked(specimen=PLATE.replace(notch_height=0))), "load[1].type", "notch_height"),
        (lambda: fc.run(precracked(fc.Constant(until=12))), "load[2].max_k", "after a compression precrack"),
        (lambda: fc.run(precracked(fc.Overload(factor=2))), "load[2].type", "running load"),
        (lambda: fc.run(small(PRECRACK.replace(min_k=-200))), "load[1].min_k", "net section"),
        (lambda: fc.run(small(STEPS)), "load[1].type", "growth law"),
        (lambda: fc.converge(precracked()), "load", "no opening level"),
        (lambda: fc.export_mesh(precracked(), "never.inp", deck="abaqus"), "load[1].until", "precrack stop"),
        (lambda: fc.export_mesh(small(STEPS, growth=LAW), "never.inp", deck="abaqus"), "load[1].type", "arrest"),
    ],
)
def test_what_cannot_be_run_is_refused(make, field, words):
    with pytest.raises(fc.InputError, match=words) as caught:
        make()
    assert caught.value.field == field
