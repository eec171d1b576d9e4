"""The keys of a strain-life curve, and smooth-bar life by each method against its equation run forwards."""

import json
import math
import pickle
import tomllib

import numpy as np
import pytest

import fecrack as fc
from fecrack.life.curves import check_curve, cyclic_curve
from fecrack.life.split import restrained_bar_life, smooth_life
from fecrack.problem.fields import table_parser
from fecrack.problem.strain_life import StrainLife

STEEL = fc.Material(200_000, yield_stress=600, ultimate_stress=800)
SLOPES = {"reduction_of_area": 50}
CONSTANTS = {
    "strength_coefficient": 1200,
    "strength_exponent": -0.09,
    "ductility_coefficient": 0.6,
    "ductility_exponent": -0.6,
}
LANGER = {"method": "langer", **SLOPES}
SCREENED = {**SLOPES, "rupture_time": "2.5 min", "rupture_exponent": -0.24, "frequency": "0.1 cycles/min"}
PARTITIONED = {
    "tensile_creep": 0.5,
    "compressive_creep": "20%",
    "cyclic_coefficient": 1100,
    "cyclic_exponent": 0.15,
    "pp": {"coefficient": 0.5, "exponent": -0.6},
    "cc": {"coefficient": 0.25, "exponent": -0.8},
    "cp": {"coefficient": 0.1, "exponent": -0.7},
}
MODIFIED = {
    "plastic_coefficient": 1.1,
    "plastic_exponent": 0.7,
    "frequency_exponent": 0.8,
    "stress_coefficient": 2500,
    "hardening_exponent": 0.2,
    "stress_frequency_exponent": 0.05,
    "frequency": "0.1 Hz",
    "frequency_unit": "cycles/min",
}
LIVES = np.logspace(2, 5.9, 9)


def without(keys, name):
    return {key: value for key, value in keys.items() if key != name}


@pytest.mark.parametrize(
    ("keys", "method"),
    [
        (SLOPES, "universal-slopes"),
        ({"reduction_of_area": "0.8%", "mean_stress_rule": "none"}, "universal-slopes"),
        (SCREENED, "universal-slopes"),
        ({**CONSTANTS, "strength_coefficient": "170 ksi", "creep_fractions": ["5%", 0.5]}, "constants"),
        ({**SLOPES, "design": True}, "langer"),
        (LANGER, "langer"),
        (PARTITIONED, "partitioning"),
        (MODIFIED, "frequency-modified"),
    ],
)
def test_the_method_follows_from_the_keys_and_survives_storing(keys, method):
    curve = StrainLife(**keys)
    assert curve.method == method
    for defaults in (True, False):
        assert StrainLife(**json.loads(json.dumps(curve.to_dict(defaults=defaults)))) == curve
    assert pickle.loads(pickle.dumps(curve)).replace() == curve


@pytest.mark.parametrize(
    ("keys", "field", "words"),
    [
        ({}, "reduction_of_area", "is missing"),
        ({"reduction_of_area": 0.45}, "reduction_of_area", "write 45"),
        ({"reduction_of_area": 100}, "reduction_of_area", "below 100"),
        (without(CONSTANTS, "ductility_exponent"), "ductility_exponent", "is missing"),
        ({**CONSTANTS, "strength_exponent": 0.09}, "strength_exponent", "write -0.09"),
        ({**CONSTANTS, "strength_exponent": -0.6, "ductility_exponent": -0.09}, "strength_exponent", "at least"),
        ({**CONSTANTS, "strength_exponent": -0.28, "ductility_exponent": -0.22}, "ductility_exponent", "swapped"),
        ({**CONSTANTS, **SLOPES}, "reduction_of_area", 'not used by the "constants"'),
        ({**LANGER, "mean_stress_rule": "morrow"}, "mean_stress_rule", 'not used by the "langer"'),
        ({**LANGER, "design": "no"}, "design", "true or false"),
        ({**SLOPES, "mean_stress_rule": "none", "mean_stress_factor": 2}, "mean_stress_factor", "not used"),
        ({**SLOPES, "cyclic_exponent": 0.1}, "cyclic_coefficient", "is missing"),
        ({**SLOPES, "cyclic_coefficient": 1000, "cyclic_exponent": 7}, "cyclic_exponent", "below 1"),
        ({**SLOPES, "creep_life": "lower"}, "rupture_time", "with rupture_exponent, frequency"),
        ({**SCREENED, "rupture_time": 2.5}, "rupture_time", "needs its unit"),
        ({**SCREENED, "frequency": "10"}, "frequency", "needs its unit"),
        ({**SCREENED, "frequency": "10 min"}, "frequency", "a frequency takes"),
        ({**SCREENED, "creep_fractions": [0.1, 0.1]}, "rupture_time", "contradicts"),
        ({**SLOPES, "creep_fractions": [5, 50]}, "creep_fractions[1]", "fraction"),
        ({**SLOPES, "creep_fractions": 0.1}, "creep_fractions", "two fractions"),
        (without(PARTITIONED, "cp"), "cp", "is missing"),
        ({**PARTITIONED, "compressive_creep": 0.9}, "pc", "is missing"),
        ({**PARTITIONED, "pp": {"coefficient": 0.5, "exponent": 0.6}}, "pp.exponent", "negative"),
        ({**MODIFIED, "plastic_exponent": -0.7}, "plastic_exponent", "at least"),
        (without(MODIFIED, "frequency_unit"), "frequency_unit", "is missing"),
    ],
)
def test_a_slip_is_refused_by_its_full_key(keys, field, words):
    with pytest.raises(fc.InputError) as refusal:
        table_parser(StrainLife)(keys, "life.curve")
    assert refusal.value.field == f"life.curve.{field}"
    assert words in refusal.value.problem


@pytest.mark.parametrize(
    ("keys", "ultimate", "field"),
    [
        (SLOPES, None, "material.ultimate_stress"),
        (LANGER, None, "material.ultimate_stress"),
        ({**CONSTANTS, "strength_coefficient": 174}, 800, "life.curve.strength_coefficient"),
        ({**CONSTANTS, "strength_coefficient": 174_000}, 800, "life.curve.strength_coefficient"),
        ({**PARTITIONED, "cyclic_coefficient": 160}, 800, "life.curve.cyclic_coefficient"),
        ({**LANGER, "endurance_amplitude": 800}, 800, "life.curve.endurance_amplitude"),
    ],
)
def test_a_constant_that_does_not_suit_the_material_is_refused(keys, ultimate, field):
    with pytest.raises(fc.InputError) as refusal:
        smooth_life(StrainLife(**keys), STEEL.replace(ultimate_stress=ultimate), 0.01)
    assert refusal.value.field == field


def test_bare_ksi_that_could_be_megapascals_is_doubted():
    aluminium = fc.Material(70_000, yield_stress=350, ultimate_stress=470)
    for keys, material, name in (
        ({**CONSTANTS, "strength_coefficient": 160}, aluminium, "strength_coefficient"),
        ({**SLOPES, "cyclic_coefficient": 95, "cyclic_exponent": 0.065}, aluminium, "cyclic_coefficient"),
        ({**LANGER, "endurance_amplitude": 20}, aluminium, "endurance_amplitude"),
        ({**CONSTANTS, "ductility_coefficient": 22}, aluminium, "ductility_coefficient"),
        (SLOPES, fc.Material("32000 ksi", yield_stress=113, ultimate_stress=130), "ultimate_stress"),
    ):
        (doubt,) = check_curve(StrainLife(**keys), material)
        assert name in doubt


def test_universal_slopes_and_their_cyclic_curve():
    curve, elastic, plastic = StrainLife(**SLOPES), 3.5 * 0.004 * LIVES**-0.12, (math.log(2) / LIVES) ** 0.6
    assert smooth_life(curve, STEEL, elastic + plastic) == pytest.approx(LIVES, rel=1e-10)
    assert cyclic_curve(curve, STEEL).plastic_strain(1e5 * elastic) == pytest.approx(plastic / 2)


@pytest.mark.parametrize("rule", ["morrow", "both-terms"])
def test_random_constants_and_mean_stresses_give_back_their_lives(rule):
    random = np.random.default_rng(1)
    for _ in range(30):
        strength, b, ductility, c, k = random.uniform([900, -0.2, 0.05, -1.2, 0.5], [3000, -0.04, 2, -0.4, 2.5])
        curve = StrainLife(
            **dict(zip(CONSTANTS, (strength, b, ductility, c), strict=True)),
            mean_stress_rule=rule,
            mean_stress_factor=k,
        )
        means = random.uniform(-0.05, 0.95, len(LIVES)) * strength / k
        left = 1 - k * means / strength
        plastic = ductility * (2 * LIVES) ** c * (left ** (c / b) if rule == "both-terms" else 1)
        strains = 2 * (strength * left / 2e5 * (2 * LIVES) ** b + plastic)
        usual = strains < 0.1
        assert smooth_life(curve, STEEL, strains[usual], means[usual]) == pytest.approx(LIVES[usual], rel=1e-8)


def test_one_curve_fitted_to_cycles_or_ranges_gives_the_same_lives():
    slopes = StrainLife(
        **dict(zip(CONSTANTS, (3.5 * 800, -0.12, math.log(2) ** 0.6, -0.6), strict=True)),
        life_basis="cycles",
        strain_basis="range",
    )
    assert smooth_life(slopes, STEEL, 0.006, 150) == pytest.approx(smooth_life(StrainLife(**SLOPES), STEEL, 0.006, 150))
    curve = StrainLife(**CONSTANTS)
    assert smooth_life(curve.replace(life_basis="cycles"), STEEL, 0.01) == pytest.approx(
        2 * smooth_life(curve, STEEL, 0.01)
    )


def test_langers_curve_and_its_design_factors():
    curve = StrainLife(**LANGER)
    strains = 2 * (2e5 * math.log(2) / (4 * np.sqrt(LIVES)) + 400) / 2e5
    assert smooth_life(curve, STEEL, strains) == pytest.approx(LIVES)
    assert smooth_life(curve, STEEL, [0, 0.004]).tolist() == [math.inf, math.inf]
    design = curve.replace(design=True)
    assert smooth_life(design, STEEL, strains[0]) == pytest.approx(LIVES[0] / 10)
    assert smooth_life(design, STEEL, strains[-1] / 2) == pytest.approx(LIVES[-1])
    own = curve.replace(endurance_amplitude=300)
    assert smooth_life(own, STEEL.replace(ultimate_stress=None), strains - 0.001) == pytest.approx(LIVES)


def test_screening_adds_the_parts_of_fatigue_and_rupture_life_in_any_units():
    fatigue = smooth_life(StrainLife(**SLOPES), STEEL, 0.01)
    minutes_to_rupture = 2.5 * (fatigue**-0.12) ** (1 / -0.24)
    lower = 1 / (1 / fatigue + 0.3 / 0.1 / minutes_to_rupture)
    assert lower < fatigue / 10
    curve = StrainLife(**SCREENED)
    for time, frequency in (("150 s", "6 /h"), (f"{2.5 / 60} h", f"{0.1 / 60} Hz"), ("2.5 minutes", "0.1 cpm")):
        assert smooth_life(curve.replace(rupture_time=time, frequency=frequency), STEEL, 0.01) == pytest.approx(
            2 * lower
        )
    fast = curve.replace(frequency="10 Hz", creep_life="upper")
    assert smooth_life(fast, STEEL, [0.01, 0]) == pytest.approx([fatigue, math.inf])


def test_partitioning_reads_each_line_at_its_own_part():
    strain = 0.01 + 2 * 1100 * 0.005**0.15 / 2e5
    damage = (0.005 / 0.5) ** (1 / 0.6) + (0.002 / 0.25) ** (1 / 0.8) + (0.003 / 0.1) ** (1 / 0.7)
    curve = StrainLife(**PARTITIONED)
    assert smooth_life(curve, STEEL, [strain, 0]) == pytest.approx([1 / damage, math.inf])
    mirrored = curve.replace(tensile_creep=0.2, compressive_creep=0.5, pc=curve.cp, cp=None)
    assert smooth_life(mirrored, STEEL, strain) == pytest.approx(1 / damage)
    with pytest.warns(UserWarning, match="longer than that with no creep"):
        smooth_life(curve.replace(cc=curve.pp, cp=curve.pp), STEEL, strain)
    with pytest.warns(UserWarning, match="under a tenth"):
        smooth_life(curve, STEEL, 0.002)


def test_frequency_modification_uses_the_unit_of_its_constants():
    lives = LIVES[:-1]
    plastic = 1.1 * (lives * 6 ** (0.8 - 1)) ** -0.7
    stress, curve = 2500 * plastic**0.2 * 6**0.05, StrainLife(**MODIFIED)
    assert smooth_life(curve, STEEL, plastic + stress / 2e5) == pytest.approx(lives)
    assert cyclic_curve(curve, STEEL).plastic_strain(stress / 2) == pytest.approx(plastic / 2)


def test_a_restrained_bar():
    plastic, life = restrained_bar_life(StrainLife(**LANGER), STEEL, 18e-6, 500, "1 GPa")
    assert plastic == pytest.approx(0.009 - 0.005)
    assert plastic * math.sqrt(life) == pytest.approx(math.log(2) / 2)  # Coffin's form
    for curve in (StrainLife(**CONSTANTS), StrainLife(**PARTITIONED)):
        free = restrained_bar_life(curve, STEEL, 18e-6, 500)
        assert free.life == pytest.approx(smooth_life(curve, STEEL, 0.009))
        assert restrained_bar_life(curve, STEEL, 18e-6, 500, 2e5 * (0.009 - free.plastic_range)) == pytest.approx(free)
    with pytest.raises(fc.InputError, match="expansion"):
        restrained_bar_life(curve, STEEL, 18, 500)
    with pytest.raises(fc.InputError, match="no plastic strain"):
        restrained_bar_life(curve, STEEL, 18e-6, 100, 1000)


def test_lone_functions_take_numbers_arrays_and_units():
    curve = StrainLife(**tomllib.loads('reduction_of_area = "50 %"'))
    life = smooth_life(curve, STEEL, 0.008, 100)
    assert isinstance(life, float)
    assert smooth_life(curve, STEEL, ["0.8%", "8000 microstrain", 0.008], "0.1 GPa") == pytest.approx([life] * 3)
    for strain, mean in ((-0.01, 0), (np.array([math.nan]), 0), (0.01, "3 mm"), ([0.01] * 2, [0] * 3), (None, 0)):
        with pytest.raises(fc.InputError):
            smooth_life(curve, STEEL, strain, mean)


@pytest.mark.parametrize(
    ("keys", "strain", "mean", "words"),
    [
        (SLOPES, 0.5, 0, "percent"),
        (SLOPES, "150%", 0, "under one cycle"),
        (SLOPES, 0.002, 0, "no fatigue limit"),
        (CONSTANTS, 0.002, 1200, "reaches σf′ = 1200"),
        ({**CONSTANTS, "mean_stress_rule": "both-terms", "mean_stress_factor": 2}, 0.002, 700, "σf′/k = 600"),
        ({**CONSTANTS, "mean_stress_rule": "none"}, 0.01, 200, "is ignored"),
        (LANGER, 0.01, 200, "is ignored"),
        (LANGER, 0.0035, 200, "is ignored"),
        (MODIFIED, 0.01, 200, "is ignored"),
        (SCREENED, 0.01, 200, "fully reversed"),
    ],
)
def test_a_method_warns_outside_its_range(keys, strain, mean, words):
    with pytest.warns(UserWarning, match=words):
        assert smooth_life(StrainLife(**keys), STEEL, strain, mean) >= 0.5
