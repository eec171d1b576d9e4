"""Fitting a material to loops of known truth, to files of them, and to a Ramberg-Osgood curve."""

import tomllib

import numpy as np
import pytest

import fecrack as fc
from fecrack.lab.uniaxial import StrainPath, loop_tips, material_of
from fecrack.reading.stress_strain import read_stress_strain

STEEL = np.array([200e3, 250, 90, 10, 20e3, 150])
CURVE = {"modulus": "71 GPa", "strength_coefficient": 977, "exponent": 0.106}


def history(peaks, rows=40):
    return np.interp(np.arange(len(peaks) * rows + 1) / rows, np.arange(len(peaks) + 1), [0, *peaks])


def stress_of(constants, strain):
    return StrainPath(strain, np.arange(len(strain) + 1), strain).stress(np.array(constants, float))


def noisy(strain, stress, seed=0, sizes=(2e-5, 2)):
    return np.array([strain, stress]) + np.random.default_rng(seed).normal(0, sizes, (len(strain), 2)).T


def said(fit):
    return " ".join(fit.warnings)


STRAIN = history([0.005, -0.005, 0.01, -0.01, 0.02, -0.02, 0.02, -0.02], 20)
STRESS = stress_of(STEEL, STRAIN)


@pytest.mark.parametrize("seed", range(3))
def test_the_fits_own_integration_is_that_of_the_finite_elements(seed):
    random = np.random.default_rng(seed)
    constants = np.array([1e5, 300, *random.uniform((-100, 5, 1e4, 50, 500), (100, 50, 3e4, 300, 3000)), 0])
    peaks = random.uniform(-0.015, 0.015, 5)
    misses = []
    for rows in (100, 400):
        loops = fc.drive_material(material_of(constants), strain := history(peaks, rows))
        exact = StrainPath(peaks, np.arange(6) * rows, strain[1:]).stress(constants)
        misses.append(np.abs(loops.stress[loops.reached][1:] - exact).max())
    # The driver takes backward Euler steps, so it comes nearer as they shrink.
    assert misses[1] < 0.3 and misses[1] < 0.5 * misses[0]


@pytest.mark.parametrize(
    "truth", [STEEL, [205e3, 700, -200, 8, 60e3, 300], [70e3, 300, 120, 15]], ids=["hardens", "softens", "isotropic"]
)
def test_known_constants_and_their_number_come_back(truth):
    strain = history([0.01, -0.01] * 2 + [0.02, -0.02] * 3, 30)
    fit = fc.fit_material(noisy(strain, stress_of(truth, strain)))
    found, errors = (np.array(list(each.values())) for each in (fit.constants, fit.standard_errors))
    assert found == pytest.approx(truth, rel=0.06)
    assert (np.abs(found - truth) < 4 * errors).all() and (errors < 0.05 * np.abs(truth)).all()
    assert not fit.warnings


def test_noise_in_a_dense_strain_is_not_taken_for_reversals():
    strain = history([0.01, -0.01, 0.02, -0.02, 0.02, -0.02], 3000)
    fit = fc.fit_material(noisy(strain, stress_of(STEEL, strain), sizes=(1e-4, 5)), back_stresses=1)
    assert list(fit.constants.values()) == pytest.approx(STEEL, rel=0.05)


def test_rows_at_uneven_times_are_not_taken_for_noise():
    times = np.cumsum(np.random.default_rng(0).uniform(0.05, 0.2, 250))
    strain = np.append(0, 0.02 * np.sin(times))
    assert fc.fit_material((strain, stress_of(STEEL, strain)), back_stresses=1).error < 1


@pytest.mark.parametrize("first", [0, 10, 20, 45])
def test_a_stable_loop_gives_the_settled_material_from_wherever_it_starts(first):
    strain = history([0.01, -0.01] * 30)
    fit = fc.fit_material(noisy(strain, stress_of(STEEL, strain))[:, first - 161 : first - 80], back_stresses=1)
    assert list(fit.constants.values()) == pytest.approx([200e3, 340, 20e3, 150], rel=0.06)
    assert "do not show the Voce terms" in said(fit)


def test_a_tensile_test_is_cut_at_its_neck_and_cannot_show_the_kind_of_hardening():
    strain = history([0.03], 200) ** 2 / 0.03
    stress = stress_of([70e3, 300, 0, 0, 5000, 50], strain) - 2e4 * np.maximum(strain - 0.025, 0)
    fit = fc.fit_material((strain + 0.004, stress), back_stresses=1)
    assert list(fit.constants.values()) == pytest.approx([70e3, 300, 5000, 50], rel=0.01)
    assert "cannot be told from isotropic" in said(fit)


def test_cycles_that_were_not_stored_still_harden(file):
    truth, strain = [200e3, 250, 90, 2, 20e3, 150], history([0.01, -0.01] * 50, 20)
    cycle = np.maximum(np.arange(len(strain)) - 1, 0) // 40 + 1
    kept = np.isin(cycle, (1, 2, 5, 10, 20, 50))
    table = {"cycle": cycle[kept], "strain": strain[kept], "stress (MPa)": stress_of(truth, strain)[kept]}
    assert list(fc.fit_material(file(table), back_stresses=1).constants.values()) == pytest.approx(truth, rel=0.01)


def test_constants_that_are_given_are_held():
    fit = fc.fit_material((STRAIN[:21], STRESS[:21]), modulus="200 GPa", yield_stress=280, back_stresses=0)
    assert fit.constants == {"modulus": 200e3, "yield_stress": 280} and not fit.standard_errors


def test_a_low_yield_stress_that_the_data_fix_is_kept_with_a_warning():
    strain = history([0.005, -0.005, 0.005], 60)
    fit = fc.fit_material(noisy(strain, stress_of([200e3, 60, 0, 0, 2e5, 800], strain)), back_stresses=1)
    assert fit.material.yield_stress == pytest.approx(60, rel=0.15) and "elements_per_zone" in said(fit)


@pytest.mark.parametrize(
    ("test", "keys", "words"),
    [
        ((STRAIN, stress_of([200e3, 250, 900, 0.5, 20e3, 150], STRAIN)), {}, "is an extrapolation"),
        ((STRAIN / 4, stress_of([200e3, 250, 0, 0, 20e3, 0], STRAIN / 4)), {}, "beyond the data"),
        (noisy(STRAIN, STRESS, sizes=(0, 10)), {"back_stresses": 2}, "do not fix back_stresses"),
        ((STRAIN, STRESS / 6.895), {}, "may be in ksi"),
        ((STRAIN, STRESS * np.where(np.arange(161) > 153, 0.8, 1)), {}, "had cracked"),
        ((STRAIN, STRESS), {"yield_stress": 600}, "the fit misses test 1"),
    ],
)
def test_what_the_data_cannot_show_gets_a_warning(test, keys, words):
    assert words in said(fc.fit_material(test, **{"back_stresses": 1} | keys))


@pytest.mark.parametrize("kind", ["cyclic", "monotonic"])
def test_the_driver_follows_a_ramberg_osgood_curve(kind):
    fit = fc.fit_material(**CURVE, curve=kind)
    for stress in (450, 530, 600):
        strain = stress / 71e3 + (stress / 977) ** (1 / 0.106)
        peaks = [strain, -strain] * 4 * (kind == "cyclic") + [strain]
        assert fc.drive_material(fit.material, peaks).stress[-1] == pytest.approx(stress, rel=0.012)
    assert fit.material.yield_stress > 0.65 * 977 * 0.002**0.106
    assert ("cannot tell kinematic" in said(fit)) == (kind == "monotonic")


def test_the_cyclic_curve_is_that_of_many_cycles():
    tip = stress_of(STEEL, np.array([0.006, -0.006] * 200))[-2]
    assert loop_tips(STEEL, np.array([0.006 - tip / 200e3])) == pytest.approx(tip, rel=1e-6)


@pytest.mark.parametrize(
    ("columns", "choices"),
    [
        ({"Time (s)": np.arange(161) / 7, "Strain (%)": 100 * STRAIN, "Stress (ksi)": STRESS / 6.894757}, {}),
        ({"Sigma_true": STRESS, "e_true": STRAIN, "Load (kN)": STRESS / 9}, {}),
        ({"microstrain": 1e6 * STRAIN, "Stress (true) [GPa]": STRESS / 1e3}, {}),
        ({"ε": STRAIN, "σ (MPa)": STRESS}, {}),
        ({"Dehnung [‰]": 1e3 * STRAIN, "Spannung [N/mm2]": STRESS}, {}),
        ({"strain_pct": 100 * STRAIN, "Tensile stress (MPa)": STRESS}, {}),
        ({"Eng. strain": np.expm1(STRAIN), "Eng. stress (MPa)": STRESS / np.exp(STRAIN)}, {}),
        ({"eng strain": np.expm1(STRAIN), "true strain": STRAIN, "true stress": STRESS}, {}),
        ({"strain": np.expm1(STRAIN), "stress": STRESS / np.exp(STRAIN)}, {"measure": "engineering"}),
        ({"A": 100 * STRAIN, "B": STRESS}, {"strain_column": "A", "stress_column": 2, "strain_unit": "%"}),
    ],
)
def test_a_test_is_read_however_it_is_headed(file, columns, choices):
    test = read_stress_strain(file(columns), choices)
    assert test.strain == pytest.approx(STRAIN, abs=1e-7) and test.stress == pytest.approx(STRESS, abs=0.01)
    assert not test.reading.warnings


def test_a_second_strain_and_an_unstated_measure_get_warnings(file):
    test = read_stress_strain(file({"strain": 3 * STRAIN, "stress": STRESS, "gauge 2": STRAIN**2}), {})
    assert "--measure" in said(test.reading) and "gauge 2" in said(test.reading)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"strain": STRAIN, "Load (kN)": STRESS / 9}, "area of the section"),
        ({"strain": STRAIN, "force": STRESS * 9}, "area of the section"),
        ({"Displacement (mm)": STRAIN * 25, "stress": STRESS}, "gauge length"),
        ({"plastic strain": STRAIN, "stress": STRESS}, "give the total"),
        ({"strain amplitude": STRAIN, "stress amplitude": STRESS}, "whole loops"),
        ({"strain": 100 * STRAIN, "stress": STRESS}, "--strain-unit"),
        ({"strain": 25 * STRAIN, "stress": STRESS / 4}, "which no metal has"),
        ({"strain": STRAIN, "stress": -STRESS}, "tension positive"),
        ({"strain": STRAIN, "stress": 1e5 * STRAIN}, "no yielding"),
        ({"strain": STRAIN[:5], "stress": STRESS[:5]}, "10 or more rows"),
        ({"cycle": np.arange(161) // 20 % 3, "strain": STRAIN, "stress": STRESS}, "a file of its own"),
    ],
)
def test_a_file_that_is_no_such_test_is_refused(file, columns, words):
    with pytest.raises(fc.InputError, match=words):
        fc.fit_material(file(columns), back_stresses=0)


@pytest.mark.parametrize(
    ("keys", "field"),
    [
        ({}, "tests"),
        ({"tests": (STRAIN, STRESS[1:])}, "test 1"),
        ({"tests": [(STRAIN, STRESS), 7]}, "test 2"),
        ({"tests": (STRAIN, STRESS * np.nan)}, "test 1"),
        ({"tests": (STRAIN, STRESS), "exponent": 0.1}, "--exponent"),
        ({"tests": (STRAIN, STRESS), "strain_units": "%"}, "strain_units"),
        (CURVE | {"modulus": 71}, "--modulus"),
        (CURVE | {"modulus": None}, "--modulus"),
        (CURVE | {"exponent": 9.4}, "--exponent"),
        (CURVE | {"max_strain": 2}, "--max-strain"),
        (CURVE | {"max_strain": "0.3 %"}, "--max-strain"),
        (CURVE | {"back_stresses": 1.5}, "--back-stresses"),
        (CURVE | {"start": "rest"}, "--start"),
    ],
)
def test_bad_options_are_refused_by_name(keys, field):
    with pytest.raises(fc.InputError) as refusal:
        fc.fit_material(**keys)
    assert refusal.value.field == field


def test_the_command_writes_a_table_that_a_case_takes_and_a_report_shows(cli, file, tmp_path, real_pictures):
    source, out = file({"strain": STRAIN, "stress": STRESS}), tmp_path / "steel.toml"
    status, printed = cli("material", source, "--out", out, "--back-stresses", 1, "--poisson", 0.28)
    material = fc.Material(**tomllib.loads(out.read_text("utf-8"))["material"])
    assert status == 0 and "voce_rate" in printed
    assert (material.poisson, material.voce_stress) == pytest.approx((0.28, 90), rel=1e-3)
    assert cli("report", out)[0] == 0 and "back_stresses[1].recall" in (tmp_path / "report.html").read_text("utf-8")
    status, printed = cli("material", "--modulus", 7e4, "--strength-coefficient", 900, "--exponent", 0.1, "--out", out)
    assert status == 2 and "--overwrite" in printed
