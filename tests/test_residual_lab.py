"""Residual stress in a laboratory's files, against closed forms. The loops' tolerances followed a first trial."""

import json
import pickle

import numpy as np
import openpyxl
import pytest

import fecrack as fc
from fecrack import InputError, ResidualStress, Specimen
from fecrack.cli import main
from fecrack.studies.study import Study
from verification import weld_records as records
from verification.weld_records import LAW, tada_paris_k

PLATE = Specimen(type="M(T)", width=100, notch=5, thickness=5)
STRIP = Specimen(type="ESE(T)", width=40, notch=8, thickness=5)
COMPACT = Specimen(type="C(T)", width=50, notch=12, thickness=10)


@pytest.mark.parametrize(
    ("specimen", "keys", "words"),
    [
        (PLATE, {"points": [[0, 200], [50, -176]]}, "balanced by adding a uniform −12 MPa, 6% of its peak"),
        (PLATE, {"points": [[0, 200], [50, -200]]}, "in equilibrium as given"),
        (PLATE, {"points": [[0, 90], [10, 90]]}, "a uniform −22.5 MPa, 25% of its peak, to the rest of the section"),
        (STRIP, {"points": [[0, 110], [20, -100], [40, 90]]}, "straight from −10 to 10 MPa, at most 9% of its peak"),
        (COMPACT, {"points": [[0, 50], [25, -50], [50, 50]]}, "x from 0 to 50 mm of the section's −12.5 to 50 mm"),
        (PLATE, {"k": -2}, "K of −2 MPa√m at every crack length"),
        (PLATE, {"k": [[5, 3], [20, -1]]}, "between −1 and 3 MPa√m, for crack lengths from 5 to 20 mm"),
    ],
)
def test_a_field_says_what_balancing_did(specimen, keys, words):
    assert words in ResidualStress(**keys).describe(specimen)


@pytest.mark.parametrize(
    ("specimen", "keys", "doubts"),
    [
        (PLATE, {"weld": "tada-paris", "peak": 200, "half_width": 8}, []),
        (PLATE, {"points": [[-50, -200], [0, 200], [50, -200]]}, []),
        (PLATE, {"points": [[0, 90], [22, 90]]}, []),
        (PLATE, {"k": 3}, []),
        (PLATE, {"k": [[12, 3], [20, 1]]}, []),
        (PLATE, {"points": [[0, 200], [50, -176]]}, ["far from equilibrium"]),
        (PLATE, {"points": [[0, 90], [15, 90]]}, ["not given for x from 15 to 20 mm"]),
        (PLATE, {"points": [[-50, -100], [0, 200], [50, -300]]}, ["differs between the two sides by 190 MPa"]),
        (PLATE, {"points": [[0, 200], [0.05, -200]]}, ["if these are metres", "not given"]),
        (PLATE, {"points": [[0, -200], [50, 200], [100, -200]]}, ["from the centre"]),
        (COMPACT, {"points": [[0, 50], [25, -50], [50, 50]]}, ["not given for x from −12.5 to 0 mm"]),
        (PLATE, {"k": [[12, 3], [16, 1]]}, ["keeps the nearest"]),
    ],
)
def test_a_doubtful_field_warns_and_a_sound_one_does_not(specimen, keys, doubts):
    found = list(ResidualStress(**keys).doubts(specimen, 12, 20))
    assert len(found) == len(doubts), found
    assert all(words in doubt for words, doubt in zip(doubts, found, strict=True)), found


PROFILE = [[0, 200], [10, -40], [50, -10]]


def read(folder, text, **keys):
    (folder / "field.csv").write_text(text, encoding="utf-8")
    return ResidualStress(file=folder / "field.csv", **keys)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("x (mm),Residual stress (MPa)\n0,200\n10,-40\n50,-10\n", {}),
        ("Position [m];σ [GPa]\n0;0,2\n0,01;-0,04\n0,05;-0,01\n", {}),
        ("x,stress\n50,-10\n10,-40\n0,200\n", {}),
        ("x,stress\n10,-40\n0,200\n50,-10\n", {}),
        ("x,stress\n10,-38\n0,200\n50,-10\n10,-42\n", {}),
        ("x,stress\n0,200\n1,-40\n5,-10\n", {"x_unit": "cm"}),
        ("x (mm),stress (MPa),± (MPa),stress error (MPa)\n0,200,9,8\n10,-40,7,9\n50,-10,8,6\n", {}),
        ("x (mm),y (mm),z (mm),σxx (MPa)\n3,0,1,200\n3,10,1,-40\n3,50,1,-10\n", {}),
        ("x (mm),σxx (MPa),σyy (MPa)\n0,5,200\n10,9,-40\n50,1,-10\n", {"stress_column": "σyy"}),
        ("Distance from weld centre (mm),Longitudinal (MPa)\n-20,200\n-10,-40\n30,-10\n", {"x_origin": 20}),
        ("0 200\n10 -40\n50 -10\n", {"x_column": 1, "stress_column": 2}),
    ],
)
def test_a_profile_is_read_in_any_layout(tmp_path, text, keys):
    field = read(tmp_path, text, **keys)
    assert field.points.values == pytest.approx(np.array(PROFILE))
    assert field.k is None and not field.reading.warnings


def test_a_workbook_gives_the_profile_of_the_sheet_that_is_named_also_in_a_study(tmp_path):
    book = openpyxl.Workbook()
    for name, factor in (("as welded", 1), ("relieved", 0.25)):
        sheet = book.create_sheet(name)
        for row in [("x (mm)", "stress (MPa)"), *((x, factor * stress) for x, stress in PROFILE)]:
            sheet.append(row)
    book.save(tmp_path / "weld.xlsx")
    with pytest.raises(InputError, match="name one with sheet"):
        ResidualStress(file=tmp_path / "weld.xlsx")
    field = ResidualStress(file=tmp_path / "weld.xlsx", sheet="as welded")
    case = fc.Case(PLATE, fc.Material(preset="2024-T3"), fc.Constant(max_stress=100, until=6), residual_stress=field)
    study = Study.of(case, {"residual_stress.sheet": ["as welded", "relieved"]})
    assert [variant.case.residual_stress.points.values[0, 1] for variant in study.variants] == [200, 50]


def test_a_step_survives_falling_rows(tmp_path):
    field = read(tmp_path, "x,stress\n50,-25\n10,-25\n10,100\n0,100\n")
    assert field.points.values.tolist() == [[0, 100], [10, 100], [10, -25], [50, -25]]


def test_a_file_of_residual_k_fills_k(tmp_path):
    field = read(tmp_path, "a (in),Kres (ksi√in),Kres error (ksi√in)\n0.5,-2,0.1\n1,4,0.2\n")
    assert field.k.values == pytest.approx(np.array([[12.7, -2.1977], [25.4, 4.3954]]), rel=1e-4)
    assert not field.is_field and not field.reading.warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x (mm),Longitudinal (MPa),Transverse (MPa)\n0,1,2\n9,3,4\n", "across the crack plane.* stress_column"),
        ("x (mm),sxx,syy\n0,1,2\n9,3,4\n", "stress_column"),
        ("x (mm),Stress (MPa),Parallel (MPa)\n0,1,2\n9,3,4\n", "stress_column"),
        ("a (mm),stress (MPa),K (MPa√m)\n0,1,2\n9,3,4\n", "k_column"),
        ("x (mm),y (mm),stress (MPa)\n0,1,2\n9,3,4\n", "x_column"),
        ("x (mm),von Mises stress (MPa)\n0,1\n9,3\n", "no stress across"),
        ("x/W,stress (MPa)\n0,1\n0.9,3\n", "part of the width"),
        ("x (mm),σ/σy\n0,1\n9,-0.3\n", "a ratio"),
        ("x (in),stress\n0,20\n1,-3\n", "stress_unit"),
        ("# stresses in ksi\nx,stress\n0,20\n1,-3\n", "stress_unit"),
        ("x,stress\n0,2e8\n10,-4e7\n", "no material holds"),
    ],
)
def test_an_unclear_profile_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,200\n10,-40\n50,-10\n", "no column has a heading"),
        ("x (mm),σxx (MPa)\n0,200\n10,-40\n", "seems to act along x"),
        ("Distance from weld toe (mm),stress (MPa)\n0,200\n10,-40\n", "x_origin"),
        ("x,Compressive stress (MPa)\n0,200\n10,-40\n", '"compressive"'),
        ("# compression is positive\nx,stress\n0,200\n10,-40\n", "change the signs"),
        ("x,stress\n0,200\n10,-40\n0,20\n10,-4\n", "differ by 180"),
        ("x,stress\n0,200\n5,\n10,-40\n", "line(s) 3 lack"),
        ("x,stress,other\n0,200,7.5\n10,-40,2.5\n", '"other") is not used'),
    ],
)
def test_a_doubtful_profile_warns(tmp_path, text, words):
    (warning,) = read(tmp_path, text).reading.warnings
    assert words in warning


@pytest.mark.parametrize("keys", [{"k": 2}, {"weld": "terada", "peak": 100, "half_width": 5}])
def test_a_file_is_not_passed_over_for_another_key(tmp_path, keys):
    with pytest.raises(InputError, match="contradicts"):
        read(tmp_path, "x,stress\n0,200\n10,-40\n", **keys)


def test_a_field_from_a_file_is_stored_whole_and_read_again_when_its_keys_change(tmp_path):
    field = read(tmp_path, "x (mm),sxx,syy\n0,5,200\n10,9,-40\n50,1,-10\n", stress_column="syy")
    stored = ResidualStress(**field.to_dict())
    assert stored == field == pickle.loads(pickle.dumps(field)) == ResidualStress(**field.to_dict(defaults=False))
    for each in (field, stored):
        assert each.replace(stress_column="sxx").points.values[:, 1].tolist() == [5, 9, 1]
        assert each.replace(k=2) == ResidualStress(k=2)
    assert any("is not read" in doubt for doubt in stored.doubts(PLATE, 5, 9))

    load = fc.Constant(max_stress=100, until=5.2)
    case = fc.Case(PLATE, fc.Material(preset="2024-T3"), load, fc.Model(type="strip-yield"), residual_stress=field)
    fc.run(case, tmp_path / "out")
    (tmp_path / "field.csv").unlink()
    back = fc.load_result(tmp_path / "out").case
    assert back.residual_stress == field and back.readings == case.readings != {}


WIDE, METAL = records.PLATE["specimen"], records.PLATE["material"]
WELD = {"weld": "tada-paris", "peak": 80, "half_width": 10}


def weld_test():
    """A record and its setup. ΔK is held, so only the weld changes the rate."""
    lengths, load = np.arange(4, 24.1, 0.5), {"type": "constant-k", "max_k": 10, "ratio": 0.1}
    return records.weld_cycles(lengths, 10, 0.1, 80, 10), lengths, records.PLATE | {"load": [load]}


def test_rates_keep_the_applied_loads_and_add_the_weld_k():
    cycles, lengths, setup = weld_test()
    plain, rates = (fc.measure_rates(cycles, lengths, setup | more) for more in ({}, {"residual_stress": WELD}))
    assert list(rates.columns) == [*plain.columns, "k_residual", "tip_ratio"]
    assert all(np.array_equal(rates[name], plain[name]) for name in plain.columns)
    k = tada_paris_k(rates.crack_length, 80, 10)
    assert rates.k_residual == pytest.approx(k, abs=0.01 * k.max())
    assert rates.tip_ratio == pytest.approx((1 + k) / (10 + k), abs=0.01)
    assert rates.warnings == plain.warnings and "residual" not in str(plain) and "R at the tip" in str(rates)


def test_a_baseline_through_a_weld_gives_back_the_law_by_every_route(tmp_path):
    cycles, lengths, setup = weld_test()
    welded = setup | {"residual_stress": WELD}
    plain, rates = (fc.measure_rates(cycles, lengths, each) for each in (setup, welded))
    rates.save(tmp_path / "rates.csv")
    routes = [(rates, setup), (rates, welded), (plain, welded)] + [(tmp_path / "rates.csv", c) for c in (setup, welded)]
    fits = [fc.fit_baseline(*route, constraint=2, stress_ratio=0.1) for route in routes]
    for fit in fits:
        assert fit.points == pytest.approx(fits[0].points, rel=1e-6) and len(fit.points) == len(rates)
        assert not fit.warnings and "as the tip feels it" in str(fit)
    # The record was made with Newman's equation, whose level may be 0.05 from the model's: 20% in the rate.
    assert fits[0].points[:, 2] == pytest.approx(LAW.rate(fits[0].points[:, 1]), rel=0.2)
    (warning,) = fc.fit_baseline(rates, setup, constraint=2, stress_ratio=0.1, k_residual=1).warnings
    assert "own residual K, which is used" in warning

    fits[0].save(tmp_path / "law.toml")
    for name, words in (("rates.csv", "the tip feels R = "), ("law.toml", "R that the tip feels")):
        assert words in fc.write_report(tmp_path / name, tmp_path / f"{name}.html").read_text(encoding="utf-8")


def rates_file(folder, heading, *columns):
    np.savetxt(
        folder / "rates.csv", np.column_stack(np.broadcast_arrays(*columns)), "%.8g", ",", header=heading, comments=""
    )
    return folder / "rates.csv"


def test_a_residual_k_makes_the_test_one_at_the_ratio_of_the_tip(tmp_path):
    delta_k, fixed = np.linspace(4, 8, 9), {"constraint": 2, "stress_ratio": 0.1}
    heading, rate = "ΔK (MPa√m),da/dN (mm/cycle),R", LAW.rate(delta_k)
    high = fc.fit_baseline(rates_file(tmp_path, heading, delta_k, rate, 0.5), **fixed)
    path = rates_file(tmp_path, f"{heading},Kres (MPa√mm)", delta_k, rate, 0, delta_k * 1000**0.5)
    assert fc.fit_baseline(path, **fixed).points == pytest.approx(high.points)
    assert (fc.fit_baseline(path, k_residual_column="none", **fixed).points[:, 3] == 0).all()


def test_one_smooth_test_through_a_field_does_not_settle_the_constraint(tmp_path):
    delta_k = np.geomspace(4, 12, 12)
    rates = LAW.rate(delta_k) * np.exp(np.random.default_rng(0).normal(0, 0.1, 12))
    path = rates_file(tmp_path, "ΔK (MPa√m),da/dN (mm/cycle),R", delta_k, rates, 0.1)
    fit = fc.fit_baseline(path, stress_ratio=0.1, k_residual=1.5)
    assert np.ptp(fit.points[:, 3]) > 0.1 and (fit.constraint, fit.constraint_range) == (2, None)


def test_rates_whose_tip_hardly_opens_are_left_out(tmp_path):
    delta_k = np.array([2, 2.9, 4, 20, 22, 24])
    path = rates_file(tmp_path, "ΔK (MPa√m),da/dN (mm/cycle),R", delta_k, LAW.rate(delta_k), 0)
    fit = fc.fit_baseline(path, constraint=2, stress_ratio=0.1, k_residual=-3)
    assert fit.points[:, 0].tolist() == [20, 22, 24]
    assert "(line 2 to 3): Kmax + K_res is not above zero" in fit.warnings[0] and "(line 4)" in fit.warnings[1]
    with pytest.raises(InputError, match="crack length of every rate"):
        fc.fit_baseline(path, {"specimen": WIDE, "residual_stress": WELD})
    with pytest.raises(InputError, match="contradicts"):
        fc.fit_baseline(path, {"residual_stress": {"k": 1}}, k_residual=1)


def test_a_crack_that_has_left_a_compressive_band_warns():
    cycles, lengths, setup = weld_test()
    band = {"points": [[0, 0], [5, 0], [5, -150], [9, -150], [9, 150], [13, 150], [13, 0], [200, 0]]}
    rates = fc.measure_rates(cycles, lengths, setup | {"residual_stress": band})
    (doubt,) = (warning for warning in rates.warnings if "holds its faces shut" in warning)
    assert 9 < float(doubt.split()[3]) < 11
    assert any("tip would never open" in warning for warning in rates.warnings)


def test_below_a_ratio_of_minus_one_the_range_that_is_shut_does_not_count(tmp_path):
    k_max = np.linspace(6, 12, 5)
    path = rates_file(tmp_path, "ΔK (MPa√m),da/dN (mm/cycle),R", 4 * k_max, LAW.rate(k_max), -3)
    fit = fc.fit_baseline(path, constraint=2, stress_ratio=0.2, negative_range="full")
    # Newman's line for R < 0, by hand: A0 = 0.345 √cos(0.1 π) and A1 = 0.273 × 0.2.
    assert fit.points[:, 1] / k_max == pytest.approx(1 - (0.3365 - 3 * 0.0546), abs=0.05)


def test_rates_follow_a_precrack_and_rising_steps_or_say_what_is_missing(tmp_path):
    cycles, lengths = np.arange(9) * 1e4, 12 + np.arange(9) * 0.3
    precrack, steps = {"type": "compression-precrack", "min_k": -20}, {"max_force": 4000, "ratio": -2}
    setup = {"specimen": COMPACT.to_dict(), "material": METAL}

    def loaded(*stages):
        return setup | {"load": list(stages)}

    rates = fc.measure_rates(cycles, lengths, loaded(precrack | {"until": 12.5}, {"type": "constant", **steps}))
    assert len(rates) == 6 and rates.valid.all() and (rates.ratio == -2).all()
    assert rates.k_max == pytest.approx([4000 * COMPACT.handbook_k(length) for length in rates.crack_length])
    assert "2 reading(s) lie within" in rates.warnings[0] and "short of a = 13.96 mm" in rates.warnings[-1]
    with pytest.raises(InputError, match=r"load\[1\].until"):
        fc.measure_rates(cycles, lengths, loaded(precrack, {"type": "constant", **steps}))

    rising = loaded(precrack | {"until": 12.001}, {"type": "rising-steps", "factor": 1.2, **steps})
    with pytest.raises(InputError, match=r"load\[2\].*max load"):
        fc.measure_rates(cycles, lengths, rising)
    forces = 4000 * 1.2 ** (np.arange(9) // 3)
    path = rates_file(tmp_path, "N,a (mm),max load (N),K res (MPa√m)", cycles, lengths, forces, 2)
    rates = fc.read_rates(path, rising, load_step="after")
    assert rates.max_force == pytest.approx(forces[1:-1]) and (rates.ratio == -2).all()
    assert "give the case a [residual_stress]" in rates.warnings[0] and "times the case's" not in str(rates)


LENGTHS = np.arange(4.0, 25.0)
LOOPS = records.weld_loops(LENGTHS, 50, 80, 10)
LOOP = (LOOPS[:, 0] // 1e4).astype(int)
# The records are elastic, so the material must be too.
ELASTIC = {"specimen": WIDE, "material": METAL | {"yield_stress": 4000}}


def opening_of(folder, rows, shift=0.0, **options):
    path = rates_file(folder, "cycle,stress (MPa),CMOD (mm)", *rows.T[:2], rows[:, 2] + shift)
    return fc.read_opening(path, **{"residual": True} | options)


def misses_of(opening, lengths=LENGTHS):
    """Of the residual load from Tada and Paris's, as parts of the maximum stress of 50 MPa."""
    return (
        opening.residual.columns["residual_load"] - tada_paris_k(lengths, 80, 10) / np.sqrt(np.pi * lengths / 1e3)
    ) / 50


def test_loops_give_the_weld_k_and_it_can_be_fed_back(tmp_path):
    opening = opening_of(tmp_path, LOOPS, case=ELASTIC | {"residual_stress": WELD}, residual=False)
    assert not opening.warnings and "K_res" in str(opening)
    opening.save(tmp_path / "loops.csv")
    field = ResidualStress(file=tmp_path / "loops.csv")
    assert not field.reading.warnings and len(field.k.values) == len(LENGTHS) - 2
    assert field.k.values[:, 1] == pytest.approx(tada_paris_k(LENGTHS[1:-1], 80, 10), rel=0.02)
    assert "error of that K" in fc.write_report(tmp_path / "loops.csv").read_text(encoding="utf-8")
    assert any(plot.get_ylabel() == "residual K (MPa√m)" for plot in opening.plot().axes)

    (warning,) = opening_of(tmp_path, LOOPS, case=ELASTIC | {"residual_stress": {"k": -3}}).warnings
    assert "is not the case's" in warning
    plain = opening_of(tmp_path, LOOPS, case=ELASTIC, residual=False)
    assert plain.residual is None and "resid" not in str(plain.to_dict()["loops"])


def test_the_residual_load_needs_no_case_and_any_gauge_will_do(tmp_path, capsys):
    lengths = np.sort(np.random.default_rng(1).uniform(4, 24, 25))
    rows = records.weld_loops(lengths, 50, 80, 10, cycles=2) * (1, 1, -300)
    opening = opening_of(tmp_path, rows, shift=7.0)
    assert not opening.residual.warnings and np.abs(misses_of(opening, lengths)[1:-1]).max() < 0.02
    assert main(["opening", str(tmp_path / "rates.csv"), "--residual", "--json"]) == 0
    loops = json.loads(capsys.readouterr().out)["loops"]
    assert loops[0]["residual_load"] is None and loops[5]["residual_load"] > 0 and "k_residual" not in loops[5]


@pytest.mark.parametrize("source", ["rows", "zero"])
def test_the_error_matches_the_scatter_that_noise_causes(tmp_path, source):
    sigmas = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        shift = rng.normal(0, 3e-5, len(LOOPS)) if source == "rows" else rng.normal(0, 1e-4, len(LENGTHS))[LOOP]
        opening = opening_of(tmp_path, LOOPS, shift)
        sigmas += list((50 * misses_of(opening) / opening.residual.columns["residual_load_error"])[1:-1])
    assert 0.5 < np.sqrt(np.nanmean(np.square(sigmas))) < 1.5 and np.isfinite(sigmas).mean() > 0.9


def test_no_residual_k_is_taken_across_a_step_in_the_zero(tmp_path):
    opening = opening_of(tmp_path, LOOPS, 1e-3 * (LOOP > 9))
    assert "zero steps" in opening.warnings[0] and "before cycle 100,001" in opening.warnings[0]
    misses = misses_of(opening)
    assert np.flatnonzero(np.isnan(misses)).tolist() == [0, 9, 10, 20] and np.nanmax(np.abs(misses)) < 0.02


@pytest.mark.parametrize(
    ("rows", "shift", "words"),
    [
        (LOOPS[LOOP < 2], 0.0, "too short"),
        (records.weld_loops(np.full(6, 10.0), 50, 80, 10), 0.0, "too short"),
        (LOOPS, -LOOPS[::201, 2][LOOP], "reads the same at the minimum load"),
        (LOOPS, np.random.default_rng(0).normal(0, 1e-3, len(LOOPS)), "noise hides"),
        (LOOPS, LENGTHS[LOOP] * np.maximum(45 - LOOPS[:, 1], 0) ** 2 / 2.5e6, "never fully open in 21"),
    ],
)
def test_a_series_that_cannot_show_a_residual_k_gives_none(tmp_path, rows, shift, words):
    residual = opening_of(tmp_path, rows, shift).residual
    assert words in residual.warnings[0] and np.isnan(residual.columns["residual_load"]).all()


def test_a_drift_that_contradicts_the_loops_warns(tmp_path):
    (warning,) = opening_of(tmp_path, records.weld_loops(LENGTHS, 50, 0, 10), -2e-3 * LOOP).residual.warnings
    assert "seems to drift" in warning


def test_plasticity_is_counted_in_the_error_and_warned_of(tmp_path):
    load, model = fc.Constant(max_stress=90, ratio=0.1, until=28), fc.Model(type="strip-yield", constraint=1)
    result = fc.run(fc.Case(PLATE.replace(notch=18), METAL, load, model))
    path = rates_file(tmp_path, "cycle,load (N),CMOD (mm)", *records.simulated_loops(result).T)
    residual = fc.read_opening(path, case=result.case, residual=True).residual
    assert any("plastic zone" in warning for warning in residual.warnings)
    assert (residual.columns["k_residual"] / residual.columns["k_residual_error"])[1:-1] == pytest.approx(1, abs=0.5)
