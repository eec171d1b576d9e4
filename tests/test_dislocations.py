"""The dislocation threshold, against closed forms and a stepped simulation."""

import math

import numpy as np
import pytest

import fecrack as fc
from fecrack.life.dislocations import SlipPlane, dislocation_threshold
from verification.cases.thresholds import SteppedRow, shear_stresses

# μ is 80 GPa.
STEEL = fc.Material(modulus=208_000, yield_stress=400)
G = 1 / (2 * math.pi * 0.7)


def steel_threshold(divisor=350, ratio=0.1):
    return dislocation_threshold(STEEL, "0.25 nm", ratio, 80_000 / divisor)


def test_one_dislocation_rests_and_returns_where_the_closed_forms_say():
    plane, slope = SlipPlane(0.3, 0.01), 0.3 / math.sqrt(2 * math.pi)
    # τ = slope/√r − G/2r is a quadratic in 1/√r.
    root = G / (slope - math.sqrt(slope**2 - 2 * G * 0.01))
    row = plane.loaded(1, 0.3)
    assert row == pytest.approx([root])
    # It stands still until τ has fallen by twice the friction.
    moving_k = 0.3 - 2 * 0.01 * math.sqrt(2 * math.pi) * root
    assert plane._settled(row, row, moving_k + 1e-4, -0.01) == pytest.approx(row)
    assert len(plane._settled(row, row, moving_k - 1e-4, -0.01)) == 0


def test_the_shielded_intensity_is_the_limit_of_the_stress_at_the_tip():
    distances, signs, near = np.array([30.0, 200.0, 900.0]), np.array([-1.0, 1.0, 1.0]), 1e-9
    # A probe of no strength has no image.
    stress = shear_stresses(np.append(near, distances), np.append(0.0, signs), 0.4)[0]
    tip_k = SlipPlane(0.3, 0.01).tip_k(signs * np.sqrt(distances), 0.4)
    assert tip_k == pytest.approx(stress * math.sqrt(2 * math.pi * near))


@pytest.mark.parametrize("seed", range(6))
def test_both_ends_of_a_cycle_are_in_balance_and_the_tip_can_emit_no_more(seed):
    random = np.random.default_rng(seed)
    plane, max_k = SlipPlane(0.3, 1 / random.uniform(50, 120)), random.uniform(0.5, 1.5)
    count, min_k = plane.emitted(max_k), max_k * random.uniform(0, 0.3)
    row = plane.loaded(count, max_k)
    assert shear_stresses(row**2, np.sign(row), max_k) == pytest.approx(plane.friction, rel=1e-6)
    assert plane.tip_k(row, max_k) < 0.29 <= plane.tip_k(plane.loaded(count - 1, max_k), max_k)
    left = plane.unloaded(row, min_k)
    assert np.abs(shear_stresses(left**2, np.sign(left), min_k)).max() < plane.friction * (1 + 1e-6)
    assert abs(plane.tip_k(left, min_k)) < 0.29


@pytest.mark.parametrize(("divisor", "ratio"), [(100, 0.1), (200, 0.0), (60, 0.5)])
def test_a_stepped_simulation_finds_the_same_threshold_in_its_second_cycle(divisor, ratio):
    either_side = steel_threshold(divisor, ratio).over_emission_k * np.array([0.998, 1.002])
    assert [SteppedRow(1 / divisor).returning(each, ratio, cycles=2) for each in either_side] == [0, 1]


def test_a_stepped_simulation_finds_the_same_count_where_both_signs_are_left():
    model, stepped = steel_threshold(50), SteppedRow(1 / 50)
    assert model.returning(4.5 * model.emission_k) == stepped.returning(4.5)
    assert set(stepped.signs) == {-1, 1}


@pytest.mark.parametrize("seed", range(4))
def test_nothing_returns_below_the_threshold(seed):
    random = np.random.default_rng(seed)
    material = STEEL.replace(poisson=random.uniform(0.1, 0.45))
    model = dislocation_threshold(material, "0.25 nm", random.uniform(0, 0.4), random.uniform(300, 1400))
    assert model.returning(model.threshold) == 1
    assert not any(model.returning(share * model.threshold) for share in (0, 0.5, *np.linspace(0.9, 0.9999, 12)))


def test_counts_match_an_independent_simulation_and_rise_to_the_continuum_limit():
    usual, hard = steel_threshold(), steel_threshold(50)
    assert [usual.returning(multiple * usual.emission_k) for multiple in (1.9, 3)] == [6, 27]
    assert usual.continuum(3 * usual.emission_k) == pytest.approx(46.4, abs=0.05)
    shares = [hard.returning(each) / hard.continuum(each) for each in hard.emission_k * np.array([2, 4, 8])]
    assert shares[0] < shares[1] < 0.9 < shares[2] < 1


def test_the_threshold_scales_with_the_modulus_and_the_root_of_b():
    model = dislocation_threshold(STEEL, "0.25 nm")
    assert model.emission_k == pytest.approx(0.29 * 80_000 * math.sqrt(0.25e-9))
    assert model.hertzberg == pytest.approx(208_000 * math.sqrt(0.25e-9))
    other = dislocation_threshold(STEEL.replace(modulus=208_000 / 3, yield_stress=50), 1e-6)
    assert float(other) == pytest.approx(float(model) * 2 / 3)


def test_the_result_says_how_far_to_trust_it():
    model = dislocation_threshold(STEEL, "0.25 nm")
    assert f"{model.threshold:.3g} MPa√m" in str(model)
    assert "Warning: this is a model of a stationary mode II crack" in str(model)
    assert len(model.warnings) == len(steel_threshold(700).warnings) == 1
    assert "this is R = 0.3" in steel_threshold(ratio=0.3).warnings[1]
    assert "and μ/100." in steel_threshold(100).warnings[1]


def test_the_resistance_curve_takes_the_result_as_it_is():
    model, coarse = dislocation_threshold(STEEL, "0.25 nm"), fc.Model(type="strip-yield", elements_per_zone=10)
    curve = fc.resistance_curve(fc.Specimen("M(T)", 100, 10), STEEL, model, model=coarse)
    assert curve.threshold[0] == curve.intrinsic == model.threshold
    assert curve.long_crack_threshold == pytest.approx(model.threshold / (1 - 0.557), rel=0.05)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"burgers_vector": 0.286}, 'burgers_vector: is 0.286 mm.*"0.286 nm"'),
        ({"burgers_vector": 2.86e-10}, "burgers_vector: .*bare lengths are in mm"),
        ({"burgers_vector": "3 MPa"}, "burgers_vector: .*a unit of stress"),
        ({"ratio": -1}, "ratio: .*give 0"),
        ({"ratio": 1}, "ratio: .*below 1"),
        ({"friction": "5 GPa"}, "friction: .*from 4 to 1600 MPa"),
        ({"friction": 1 / 350}, "friction: .*leave it out"),
        ({"material": "steel"}, "material: "),
        ({"material": STEEL.replace(modulus=208e9)}, "material.modulus: .*Pa"),
    ],
)
def test_bad_input_is_refused_with_its_mend(keys, message):
    with pytest.raises(fc.InputError, match=message):
        dislocation_threshold(**{"material": STEEL, "burgers_vector": "0.25 nm", **keys})


def test_a_count_too_large_to_follow_is_refused(monkeypatch):
    with pytest.raises(fc.InputError, match=r"delta_k: needs more than 1000 .* lower it"):
        steel_threshold().returning("20 ksi*sqrt(in)")
    monkeypatch.setattr("fecrack.life.dislocations._MOST_DISLOCATIONS", 50)
    with pytest.raises(fc.InputError, match=r"ratio: needs more than 50 .* raise the friction"):
        steel_threshold(ratio=0.9)
