import numpy as np
import pytest
from scipy.integrate import quad

import fecrack as fc
from fecrack.elastic.solution import ElasticSolution
from fecrack.stripyield import crushing
from fecrack.stripyield.bars import influence_matrix
from fecrack.stripyield.complementarity import AT_LOWER, AT_UPPER, RIGID
from fecrack.stripyield.influence import InfluenceTables
from fecrack.stripyield.strip import lump
from tests.cases import ALUMINIUM, PLATE, small, strip

# The closed forms are for a crack whose faces meet along their whole length.
WIDE = fc.Specimen("M(T)", 4000, 10, notch_height=0)


@pytest.mark.parametrize("stress", [0.1, 0.5, 0.8])
def test_dugdale_zone_and_tip_opening(stress):
    # At R = 0.99 the tip stretch at minimum load is still that of the maximum.
    result = fc.run(strip(fc.Constant(max_stress=430 * stress, ratio=0.99, until=10.001), WIDE, element_size=0.001))
    secant = 1 / np.cos(np.pi * stress / 2)
    assert result["forward_zone"][-1] == pytest.approx(10.001 * (secant - 1), rel=0.01)
    assert 2 * result.state["stretch"][0] == pytest.approx(8 * 430 * 10 / (np.pi * 70_000) * np.log(secant), rel=0.01)


def test_cyclic_tip_opening_is_rices_where_the_faces_barely_touch():
    result = fc.run(strip(fc.ConstantK(max_k=10, ratio=0.8, until=10.000001), WIDE, element_size=1e-6))
    assert result["tip_opening_um"][-1] == pytest.approx(1e6 * 2**2 / (2 * 70_000 * 430), rel=0.02)
    assert result["reversed_zone"][-1] == pytest.approx(1000 * np.pi / 8 * (2 / 860) ** 2, rel=0.2)


@pytest.mark.parametrize("kind", ["M(T)", "C(T)", "ESE(T)"])
@pytest.mark.parametrize("advances", [4, 40])
def test_small_scale_yielding_gives_budiansky_and_hutchinsons_level(kind, advances):
    result = fc.run(strip(fc.ConstantK(max_k=10, until=303), fc.Specimen(kind, 1000, 300), elements_per_zone=advances))
    assert result["opening_contact_k"][-1] == pytest.approx(0.557, abs=0.01)
    assert result["opening_last_contact"][-1] == pytest.approx(0.557, abs=0.01)


@pytest.mark.parametrize("constraint", [2, 3])
@pytest.mark.parametrize("ratio", [-1, 0, 0.4, 0.7])
def test_newmans_equation(constraint, ratio):
    result = fc.run(strip(fc.Constant(max_stress=0.3 * 430, ratio=ratio, until=15), WIDE, constraint=constraint))
    assert result["opening_contact_k"][-1] == pytest.approx(fc.newman_opening(ratio, 0.3, constraint), abs=0.03)


def test_newmans_equation_itself():
    assert fc.newman_opening(0, 0.2, 1) == pytest.approx(0.509, abs=5e-4)
    assert fc.newman_opening(0.9999, 0.2, 2) == pytest.approx(0.9999, abs=1e-4)
    assert fc.newman_opening(-1e-9, 0.3, 2) == pytest.approx(fc.newman_opening(1e-9, 0.3, 2))


@pytest.mark.parametrize("kind", ["M(T)", "C(T)"])
def test_influence_functions_are_the_integrals_of_the_weight_function(kind):
    specimen = fc.Specimen(kind, 50, 10)
    solution, end = ElasticSolution(specimen), 0.7 * specimen.shape.back
    edges = np.array([11.0, 12.0, 15.0, end - 0.5, end])
    opening, matrix = influence_matrix(InfluenceTables(solution, "mouth").at(end), edges, 15.0)

    def displacement(x, k):
        def integrand(root):
            length, span = x + root**2, np.array([x - 1e-9, x])
            return 2 * root * solution.k_of_pressure(length, span, np.ones(1)) / np.ptp(span) * k(length) * 1000

        return quad(integrand, 1e-3, np.sqrt(end - x), limit=200, epsrel=1e-4)[0]

    def k_of_third_bar(length):
        return solution.k_of_pressure(length, np.minimum(np.linspace(15.0, end - 0.5, 20), length), np.ones(19))

    assert opening[0] == pytest.approx(displacement(11.5, solution.k_per_force), rel=0.01)
    assert matrix[1, 2] == pytest.approx(displacement(13.5, k_of_third_bar), rel=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_bar_solution_meets_every_condition(seed):
    rng = np.random.default_rng(seed)
    edges = np.sort(np.append(rng.uniform(0, 12, 30), [0, 12]))
    matrix = influence_matrix(InfluenceTables(ElasticSolution(PLATE), "mouth").at(12.0), edges, 10.0)[1][:-2]
    free, upper, states = rng.normal(size=31) + rng.normal(), (edges[1:] > 9) * 2.0, rng.integers(-1, 2, 31)
    wedge = np.where(upper == 0, rng.uniform(0, 1, 31), 0.0) * (seed % 2)
    work = np.zeros((crushing.WORK_ROWS, 31))
    work[[crushing.FREE_GAP, crushing.UPPER, crushing.LEFT]] = free, upper, wedge
    space = np.empty(31, np.int64), np.empty((31, 32))
    assert crushing.solve_with_wedge(matrix.T.copy(), work, -1.0, 0.3, states, *space)
    stress, crushed = work[crushing.STRESS], work[crushing.LEFT]
    gap = free + crushed - matrix @ stress
    assert ((stress >= np.where(crushed < wedge, -0.3, -1) - 1e-6) & (stress <= upper + 1e-6)).all()
    assert ((crushed > -1e-6) & (crushed < wedge + 1e-6)).all()
    assert (stress[crushed > 0] < -0.3 + 1e-6).all()
    assert gap[(crushed > 0) & (crushed < wedge)] == pytest.approx(0, abs=1e-9)
    assert gap[states == RIGID] == pytest.approx(0, abs=1e-9)
    assert (gap[states == AT_UPPER] > -1e-6).all()
    assert (gap[states == AT_LOWER] < 1e-6).all()


def test_lumping_keeps_a_hump_and_the_area():
    edges = np.linspace(1, 2, 129)
    lengths = 1 + 2 * np.exp(-(((edges[1:] - 1.3) / 0.05) ** 2))
    area = lengths @ np.diff(edges)
    for _ in range(12):
        edges, lengths = lump(edges, lengths, 30.0, 0.0, 1e-6, 0.0, 0.004, np.empty(0))
    assert len(lengths) < 64
    assert lengths.max() == pytest.approx(3, rel=0.01)
    assert lengths @ np.diff(edges) == pytest.approx(area)


def test_an_overload_is_remembered_and_an_underload_flattens_it():
    def peak(*events):
        result = fc.run(strip([fc.Constant(max_stress=80, until=12), *events, fc.Constant(until=14)]))
        return result["opening_contact_k"][result["crack_length"] > 12.05].max()

    steady, raised, flattened = (
        peak(),
        peak(fc.Overload(factor=1.8)),
        peak(fc.Overload(factor=1.8), fc.Underload(ratio=-3)),
    )
    assert raised > steady + 0.2
    assert flattened < raised - 0.05


def test_a_slits_faces_meet_in_compression_and_open_as_an_elastic_crack_in_tension():
    shot = fc.run(strip(fc.Constant(max_stress=80, ratio=-1, until=12), PLATE.replace(notch_height=0))).snapshots[-1]
    # The plate's width and the plastic zone each add a few per cent to the opening in an unbounded body.
    assert 1 < shot.gaps[-1, 0] / (4 * 80 / 70_000 * np.sqrt(12**2 - shot.face_x[0] ** 2)) < 1.1
    assert shot.pressures[0, shot.face_x < 5].min() > 40
    assert shot.pressures.max() <= 430 * (1 + 1e-6)


def test_flow_stress_and_constraint_factors():
    def zone(material, **model):
        return fc.run(strip(fc.ConstantK(max_k=5, until=10.2), WIDE, material=material, **model)).at(10.2)

    plain = zone(ALUMINIUM)
    assert zone(ALUMINIUM.replace(ultimate_stress=1290))["forward_zone"] == pytest.approx(
        plain["forward_zone"] / 4, rel=0.01
    )
    np.testing.assert_equal(zone(ALUMINIUM.replace(ultimate_stress=1290, flow_stress=430)), plain)
    assert zone(ALUMINIUM, state="plane-strain")["forward_zone"] == pytest.approx(plain["forward_zone"] / 9, rel=0.01)
    # With both factors at 2 the material is simply twice as strong.
    both = zone(ALUMINIUM, constraint=2, compressive_constraint=2)["opening_contact_k"]
    assert both == pytest.approx(plain["opening_contact_k"], abs=0.015)
    assert zone(ALUMINIUM, constraint=2)["opening_contact_k"] < both - 0.1


@pytest.mark.parametrize("gauge", ["mouth", "back-face"])
@pytest.mark.parametrize("kind", ["M(T)", "C(T)"])
def test_both_models_read_the_same_gauge(kind, gauge):
    specimen, column = fc.Specimen(kind, 50, 14, thickness=4), 1 + (gauge != "mouth")
    load, material = fc.ConstantK(max_k=14, ratio=0.05, until=16), ALUMINIUM.replace(tangent_modulus=0)
    results = [
        fc.run(small(load, specimen, material, type=model, gauge=gauge, elements_per_zone=12))
        for model in ("fe", "strip-yield")
    ]
    swings = [np.ptp(result.snapshots[-1].loop.loading[:, column]) for result in results]
    assert swings[0] == pytest.approx(swings[1], rel=0.04)
    assert results[0]["opening_compliance"][-1] == pytest.approx(results[1]["opening_compliance"][-1], abs=0.06)
