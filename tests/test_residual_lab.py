"""Residual stress in a laboratory's files, against closed forms."""

import pickle

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import fecrack as fc
from fecrack import InputError, ResidualStress, Specimen
from verification.weld_records import tada_paris_k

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


WIDE = {"type": "M(T)", "width": 400, "notch": 3, "thickness": 2}
METAL = {"modulus": 70_000, "yield_stress": 400}
WELD = {"weld": "tada-paris", "peak": 80, "half_width": 10}
LAW = fc.Growth(coefficient=2e-7, exponent=3)


def weld_test(ratio=0.1, **tables):
    """A record made with Tada and Paris's K and a known law, and its setup. ΔK is held, so only the weld acts."""
    fine, lengths = np.linspace(4, 24, 41), np.arange(4, 24.1, 0.5)
    k = tada_paris_k(fine, 80, 10)
    felt, stress = (10 * ratio + k) / (10 + k), (10 + k) / np.sqrt(np.pi * fine / 1e3) / 400
    rates = LAW.rate((10 + k) * (1 - np.vectorize(fc.newman_opening)(felt, stress, 2.0)))
    cycles = np.interp(lengths, fine, cumulative_trapezoid(1 / rates, fine, initial=0))
    load = {"type": "constant-k", "max_k": 10, "ratio": ratio}
    return cycles, lengths, {"specimen": WIDE, "material": METAL, "load": [load], **tables}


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
    # The record was made with Newman's equation, which is within 0.05 of the model's level: 20% in the rate.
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
