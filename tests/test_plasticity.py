import numpy as np
import pytest
from scipy.optimize import brentq, fsolve

import fecrack as fc
from fecrack.materials.modes import mode_moduli, plastic_strain_tensor, solid_moduli, stress_tensor
from fecrack.materials.plasticity import Law, Points, commit, linearise, respond
from fecrack.problem.presets import PRESETS

STEEL = {"modulus": 200_000, "yield_stress": 300}
MATERIALS = {name: fc.Material(preset=name) for name in PRESETS} | {
    "isotropic": fc.Material(**STEEL, isotropic_modulus=3000),
    "softening": fc.Material(**STEEL, voce_stress=-100, voce_rate=40, tangent_modulus=5000),
    "three back stresses": fc.Material(
        **STEEL,
        back_stresses=[{"modulus": 2e5, "recall": 2000}, {"modulus": 2e4, "recall": 90}, {"modulus": 900}],
    ),
}
EVERY_MATERIAL = pytest.mark.parametrize("material", MATERIALS.values(), ids=MATERIALS)
CELL = np.zeros(1, np.int64)


def one_point(material, state):
    constants = material.modulus, material.poisson
    law = Law.of(
        material, solid_moduli(*constants) if state == "3d" else mode_moduli(*constants, state == "plane-strain")
    )
    return law, Points.of(law, law.virgin_state(1, 1))


def stress_at(law, points, strain):
    points.strain[0, 0] = strain
    respond(CELL, law, points)
    return points.stress[0, 0].copy()


def modes(xx, yy, gamma, plane_strain):
    return [
        (xx + yy) / (3 if plane_strain else 1),
        (xx - yy) / 3**0.5,
        gamma / 3**0.5,
        (xx + yy) * plane_strain,
    ]


@pytest.mark.parametrize("tangent", [0, 2000, 50_000])
@pytest.mark.parametrize("loading", ["uniaxial", "shear"])
def test_cyclic_response_is_bilinear_with_twice_the_yield_range(loading, tangent):
    material = fc.Material(**STEEL, tangent_modulus=tangent)
    plastic_modulus = 200_000 * tangent / (200_000 - tangent)
    elastic, strength, slope = 200_000, 300, tangent
    if loading == "shear":
        elastic, strength = 200_000 / 2.6, 300 / 3**0.5
        slope = elastic * plastic_modulus / (3 * elastic + plastic_modulus)

    def curve(strain):
        return np.minimum(elastic * strain, strength + slope * (strain - strength / elastic))

    loops = fc.drive_material(material, [0.01, -0.01, 0.01], loading)
    up, down, again = np.split(np.arange(len(loops.strain)), np.array(loops.reached[:2]) + 1)
    peak = curve(0.01)
    assert loops.stress[up] == pytest.approx(curve(loops.strain[up]), abs=1e-5)
    assert loops.stress[down] == pytest.approx(peak - 2 * curve((0.01 - loops.strain[down]) / 2), abs=1e-5)
    assert loops.stress[again] == pytest.approx(2 * curve((loops.strain[again] + 0.01) / 2) - peak, abs=1e-5)


@EVERY_MATERIAL
def test_tension_follows_the_closed_form(material):
    loops = fc.drive_material(material, [0.03])
    plastic = 0.03 - loops.stress[-1] / material.modulus
    back = sum(
        term.modulus / term.recall * -np.expm1(-term.recall * plastic) if term.recall else term.modulus * plastic
        for term in material.kinematic_terms
    )
    isotropic = material.isotropic_modulus * plastic - material.voce_stress * np.expm1(-material.voce_rate * plastic)
    assert loops.stress[-1] == pytest.approx(material.yield_stress + isotropic + back, rel=1e-3)


def test_stable_chaboche_loop_has_the_tanh_amplitude():
    material = fc.Material(**STEEL, back_stresses=[{"modulus": 30_000, "recall": 150}])
    stress = fc.drive_material(material, [0.008, -0.008] * 5 + [0.008]).stress[-1]
    assert stress == pytest.approx(300 + 200 * np.tanh(150 * (0.008 - stress / 200_000)), rel=2e-3)


@EVERY_MATERIAL
@pytest.mark.parametrize("state", ["plane-stress", "plane-strain", "3d"])
def test_tangent_matches_finite_differences(material, state):
    law, points = one_point(material, state)
    rng, unit = np.random.default_rng(1), material.yield_stress / material.modulus
    plastic_steps = 0
    for strain in unit * rng.normal(size=(12, len(law.moduli))) * rng.choice([2, 10, 100], (12, 1)):
        nudges = 1e-4 * unit * np.eye(len(law.moduli))[:-1]
        slopes = [
            (stress_at(law, points, strain + d) - stress_at(law, points, strain - d)) / (2e-4 * unit) for d in nudges
        ]
        stress_at(law, points, strain)
        if points.yielding[0]:
            plastic_steps += 1
            tangent = points.tangent[0, 0]
            assert tangent == pytest.approx(np.array(slopes).T, abs=1e-6 * material.modulus)
        commit(CELL, law, points)
    assert plastic_steps >= 8


def textbook_step(material, state, strain):
    """Backward Euler on full 3×3 tensors: the stress, and the new (plastic strain, p, back stresses)."""
    plastic, accumulated, backs = state
    shear, bulk = material.modulus / (2 + 2 * material.poisson), material.modulus / (3 - 6 * material.poisson)
    terms, trial = material.kinematic_terms, 2 * shear * (strain - np.trace(strain) / 3 * np.eye(3) - plastic)

    def relative(flow):
        return trial - sum(back / (1 + term.recall * flow) for back, term in zip(backs, terms, strict=True))

    def excess(flow):
        stiffness = 3 * shear + sum(term.modulus / (1 + term.recall * flow) for term in terms)
        return (
            1.5**0.5 * np.linalg.norm(relative(flow))
            - stiffness * flow
            - material.yield_stress_after(accumulated + flow)
        )

    flow = brentq(excess, 0, 10, xtol=1e-16) if excess(0) > 0 else 0.0
    change = flow * 1.5**0.5 * relative(flow) / np.linalg.norm(relative(flow))
    backs = [
        (back + 2 / 3 * term.modulus * change) / (1 + term.recall * flow)
        for back, term in zip(backs, terms, strict=True)
    ]
    return trial - 2 * shear * change + bulk * np.trace(strain) * np.eye(3), (
        plastic + change,
        accumulated + flow,
        backs,
    )


@EVERY_MATERIAL
@pytest.mark.parametrize("plane_strain", [False, True])
def test_reversals_match_a_three_dimensional_return_with_no_through_stress_or_strain(material, plane_strain):
    law, points = one_point(material, "plane-strain" if plane_strain else "plane-stress")
    unit = material.yield_stress / material.modulus
    state = np.zeros((3, 3)), 0.0, [np.zeros((3, 3))] * len(law.recalls)
    for xx, yy, gamma in 4 * unit * np.random.default_rng(2).normal(size=(10, 3)):

        def tensor(zz, xx=xx, yy=yy, gamma=gamma):
            return np.array([[xx, gamma / 2, 0], [gamma / 2, yy, 0], [0, 0, zz]])

        zz = (
            0.0
            if plane_strain
            else fsolve(lambda z, old=state: textbook_step(material, old, tensor(z[0]))[0][2, 2], -xx - yy, xtol=1e-11)[
                0
            ]
        )
        expected, state = textbook_step(material, state, tensor(zz))
        strain = modes(xx, yy, gamma, plane_strain)
        stress = stress_tensor(np.append(stress_at(law, points, strain), law.moduli[3] * strain[3]), plane_strain)
        commit(CELL, law, points)
        components = [0, 1, 2, 0], [0, 1, 2, 1]
        assert stress == pytest.approx(expected[components], abs=1e-5 * material.yield_stress)
        assert plastic_strain_tensor(points.state[0, 0, law.plastic]) == pytest.approx(
            state[0][components], abs=1e-5 * unit
        )


@EVERY_MATERIAL
def test_six_modes_match_a_return_on_full_tensors(material):
    law, points = one_point(material, "3d")
    unit, components = material.yield_stress / material.modulus, ([0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2])
    state = np.zeros((3, 3)), 0.0, [np.zeros((3, 3))] * len(law.recalls)
    for gradient in 2 * unit * np.random.default_rng(3).normal(size=(10, 3, 3)):
        expected, state = textbook_step(material, state, gradient + gradient.T)
        xx, yy, zz, *shears = (gradient + gradient.T)[components]
        strain = [(xx + yy - 2 * zz) / 3, (xx - yy) / 3**0.5, *(2 * np.array(shears) / 3**0.5), xx + yy + zz]
        stress = stress_tensor(np.append(stress_at(law, points, strain), law.moduli[5] * strain[5]), True)
        commit(CELL, law, points)
        assert stress == pytest.approx(expected[components], abs=1e-5 * material.yield_stress)
        plastic = plastic_strain_tensor(points.state[0, 0, law.plastic])
        assert plastic == pytest.approx(state[0][components], abs=1e-5 * unit)


def test_own_keys_override_a_preset_and_follow_a_change_of_preset():
    material = fc.Material(preset="s355j2", yield_stress=300, tangent_modulus=1000)
    assert (material.yield_stress, material.modulus, material.back_stresses) == (300, 185_115, ())
    assert material.replace(preset="Ti-6Al-4V").modulus == 116_000


@pytest.mark.parametrize("state", ["plane-stress", "plane-strain", "3d"])
@EVERY_MATERIAL
def test_a_linear_law_passes_through_the_stress_and_has_no_negative_stiffness(material, state):
    law, points = one_point(material, state)
    rng, yield_strain = np.random.default_rng(1), material.yield_stress / material.modulus
    for iteration in range(30):
        strain = rng.normal(size=len(law.moduli)) * yield_strain * 10 ** rng.uniform(-0.5, 1.5)
        stress = stress_at(law, points, strain)
        linearise(CELL, law, points, iteration > 0)
        assert points.intercept[0, 0, :-1] + points.slope[0, 0] @ strain[:-1] == pytest.approx(stress, abs=1e-6)
        assert np.linalg.eigvalsh(points.slope[0, 0]).min() > -1e-6


def test_newtons_method_finds_an_elastic_solution_from_far_beyond_yield():
    # A perfectly plastic point beside a soft spring. With the consistent tangent, it is thrown from side to side.
    law, points = one_point(fc.Material(**STEEL), "3d")
    spring, force = law.moduli[0] / 100, np.array([100.0, 0, 50, 0, 0])

    def last_strain(corrects):
        strain = np.array([0.05, 0, 0.025, 0, 0])
        for iteration in range(12):
            stress_at(law, points, np.append(strain, 0))
            linearise(CELL, law, points, corrects and iteration > 0)
            strain = np.linalg.solve(points.slope[0, 0] + spring * np.eye(5), force - points.intercept[0, 0, :5])
        return strain

    exact = force / (law.moduli[0] + spring)
    assert last_strain(corrects=True) == pytest.approx(exact)
    assert np.linalg.norm(last_strain(corrects=False)) > 50 * np.linalg.norm(exact)
