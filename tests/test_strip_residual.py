"""Residual stress, the open notch and the compression precrack, in the strip-yield model."""

import math

import numpy as np
import pytest
from scipy.optimize import nnls

import fecrack as fc
from fecrack.analysis.simulation import Simulation
from fecrack.elastic.residual import schedule_of
from fecrack.elastic.shut import _opening_by
from fecrack.elastic.solution import ElasticSolution
from fecrack.meshing.sizes import TipSizes
from fecrack.problem.profile import Profile
from fecrack.stripyield.bars import field_openings
from fecrack.stripyield.crack import StripYieldCrack
from fecrack.stripyield.influence import InfluenceTables
from tests import naive_strip
from tests.cases import ALUMINIUM, PLATE, set_numerics, strip

PARIS = fc.Growth(coefficient=2e-6, exponent=3)
ROOT = math.sqrt(1000)
WIDE, LARGE, COMPACT = fc.Specimen("M(T)", 4000, 10), fc.Specimen("C(T)", 1000, 400), fc.Specimen("C(T)", 50, 14)
PRECRACK, CRUSHED = fc.CompressionPrecrack(min_k=-20), math.pi / 8 * (20 * ROOT / 430) ** 2


def stressed(case, **keys):
    return case.replace(residual_stress=fc.ResidualStress(**keys))


def band(start, end, stress):
    return [[start, stress], [end, stress]]


@pytest.mark.parametrize("walks", [False, True])
@pytest.mark.parametrize(
    ("known", "shift", "ratio"), [("k", 4, 0), ("k", -3, 0.1), ("field", 30, 0), ("field", -20, 0.5)]
)
def test_a_small_residual_stress_only_shifts_the_mean_load(known, shift, ratio, walks):
    def life(peak, valley, **residual):
        inner = (peak - (peak - valley) / 10) / peak
        rows = [[1, valley / peak, 1], [inner, valley / peak, 9]] if walks else [[1, valley / peak, 1]]
        level = {"max_k": peak, "hold": "k"} if known == "k" else {"max_stress": peak}
        case = strip(fc.Block(cycles=rows, until=10.3, **level), WIDE, PARIS, element_size=0.03, constraint=2)
        result = fc.run(stressed(case, **residual) if residual else case)
        return result["cycles"][-1], result["max_force"][-1] / peak

    peak, residual = (10, {"k": shift}) if known == "k" else (60, {"points": band(0, 20, shift)})
    # The forces that are reported stay the applied ones.
    assert life(peak, peak * ratio, **residual) == pytest.approx(life(peak + shift, peak * ratio + shift), rel=0.01)


@pytest.mark.parametrize("specimen", [PLATE, COMPACT, fc.Specimen("M(T)", 50, 2.05, centre_hole=4)])
def test_the_opening_under_a_field_is_the_integral_of_the_weight_function(specimen):
    notch, solution = specimen.notch, ElasticSolution(specimen)
    field = fc.ResidualStress(weld="terada", peak=100, half_width=3, centre=notch + 1).across(specimen).profile
    end, places = notch + 6, notch + np.array([0.3, 2.0, 5.0, 5.9])

    def opening(x):
        roots = (np.arange(100) + 0.5) / 100 * math.sqrt(end - x)
        span = np.array([x - 1e-9, x])
        weights = [solution.k_of_pressure(a, span, np.ones(1)) / np.ptp(span) for a in x + roots**2]
        ks = [solution.k_of_profile(a, field) for a in x + roots**2]
        return 1000 * np.mean(2 * roots * weights * ks) * math.sqrt(end - x)

    expected = np.array([opening(x) for x in places])
    ours = field_openings(InfluenceTables(solution, "mouth", field).at(end), places, notch)[:-2]
    assert ours == pytest.approx(expected, abs=0.01 * np.abs(expected).max())


def test_a_crack_stays_shut_in_a_band_that_it_has_left():
    """The metal is so strong, and R so high, that the contact in the band is all the closure there is."""
    load, stress = fc.ConstantK(max_k=12, ratio=0.8, until=402), -600
    case = strip(load, LARGE, material=ALUMINIUM.replace(yield_stress=3000), constraint=3, element_size=0.05)
    result = fc.run(stressed(case, points=band(400.5, 401, stress)))
    edges = np.linspace(400, 402, 401)
    matrix, opening = naive_strip._opening_per_stress(edges, 402.0)
    field = stress * ((edges[1:] > 400.502) & (edges[1:] < 401.002))
    root = np.linalg.cholesky(matrix := (matrix + matrix.T) / 2)

    def felt(k):
        pressure = nnls(root.T, -np.linalg.solve(root, k * ROOT * opening + matrix @ field), maxiter=10_000)[0]
        return k - math.sqrt(8 / math.pi) * (pressure + field) @ np.diff(np.sqrt(402 - edges)) / ROOT

    expected = (felt(12) - felt(0.8 * 12)) / 12
    # Superposition would leave the tip the whole range.
    assert expected < 0.15
    assert 1 - result["opening_effective"][-1] == pytest.approx(expected, rel=0.05)
    assert result["contact_reach"][-1] > 1


@pytest.mark.parametrize("residual", [{"k": -15}, {"points": band(0, 20, -100)}])
def test_a_crack_that_is_held_shut_feels_nothing(residual):
    case = strip(fc.ConstantK(max_k=5, until=10.3), PLATE.replace(notch_height=0), element_size=0.05)
    assert fc.run(stressed(case, **residual))["opening_effective"] == pytest.approx(1, abs=0.01)


def test_compression_yields_a_compressive_band_beyond_the_tensile_zone():
    case = strip(fc.Constant(max_stress=40, ratio=-3, until=10.05), WIDE.replace(notch_height=0), element_size=0.05)
    state = fc.run(stressed(case, points=band(0, 11, -350))).state
    assert state["knots"][state["stretch"] < 0].max() > 10.9


def test_the_faces_of_a_notch_touch_only_when_they_meet():
    def pressure_at_centre(height):
        case = strip(fc.Constant(max_stress=20, ratio=-2, until=10.02), WIDE.replace(notch_height=height))
        return fc.run(case).snapshots[-1].pressures[0, 0]

    closing = 4 * 40 * 10 / 70_000
    assert pressure_at_centre(1.05 * closing) == 0
    assert pressure_at_centre(0.95 * closing) > 0
    assert pressure_at_centre(0) == pytest.approx(40, rel=0.01)


def test_an_open_notch_is_crushed_over_dugdales_zone_for_the_valley():
    state = fc.run(strip(fc.ConstantK(max_k=4, ratio=-5, until=400.02), LARGE)).state
    assert state["knots"][state["stretch"] < 0].max() - 400 == pytest.approx(CRUSHED, rel=0.02)


def test_real_cycles_at_an_open_notch_agree_with_a_model_that_shares_no_code():
    rows, law = [[1, -1, 1], [1, 0.5, 14]], fc.Growth(coefficient=1e-7, exponent=3)
    cycles = [(10 * ROOT * low, 10 * ROOT * high) for high, low, count in rows for _ in range(count)] * 14
    grown = naive_strip.growth_under(cycles, 430, lambda effective: float(law.rate(effective / ROOT)))
    load = fc.Block(cycles=rows, max_k=10, hold="k", until=400 + grown)
    # An underload makes most of a repeat's growth, so the life is known only to one repeat.
    assert fc.run(strip(load, LARGE, law, path="plain"))["cycles"][-1] == pytest.approx(len(cycles), abs=15)


@pytest.mark.parametrize(
    ("height", "ratio", "residual"), [(0, -0.1, None), (0.06, -3, None), (0, 0, {"points": band(10, 14, -50)})]
)
def test_loads_that_would_shut_an_edge_notch_are_refused(height, ratio, residual):
    case = strip(fc.ConstantK(max_k=8, ratio=ratio, until=14.1), COMPACT)
    case = stressed(case, **residual) if residual else case
    Simulation(case)
    with pytest.raises(fc.InputError, match=r'specimen.notch_height.*taller notch_height, or use type = "fe"'):
        Simulation(case.replace(specimen=COMPACT.replace(notch_height=height)))


def test_the_mouth_of_an_edge_notch_opens_under_an_even_stress_as_tada_has_it():
    solution, angle = ElasticSolution(fc.Specimen("ESE(T)", 50, 15)), math.pi * 0.3 / 2
    expected = 4 * 15 * (1.46 + 3.42 * (1 - math.cos(angle))) / math.cos(angle) ** 2
    even = Profile(np.array([0.0, 50.0]), np.ones(2))
    assert 2 * _opening_by(even, solution, 0.0, 15.0) == pytest.approx(expected, rel=0.03)


def test_a_precrack_follows_the_dugdale_form():
    case, solution = strip(PRECRACK, LARGE), ElasticSolution(LARGE)
    schedule = schedule_of(case, solution)
    edges, stress = StripYieldCrack(schedule, solution, TipSizes(schedule), None).ligament_stress()
    parts = np.array([0.02, 0.1, 0.25, 0.5, 0.8, 0.98])
    residual = [solution.k_of_pressure(tip, np.minimum(edges, tip), stress) for tip in 400 + CRUSHED * parts]
    assert np.divide(residual, 20) == pytest.approx(np.minimum(parts**0.5, 1 - parts**0.5), abs=0.005)
    result = fc.run(case)
    grown = (result["crack_length"] - 400) / CRUSHED
    assert -result["k_opening"] / 20 == pytest.approx(1 - grown**0.5, abs=0.005)
    assert 0.95 < grown[-1] < 1.01


def test_after_a_precrack_the_crack_feels_dugdales_residual_stress_and_then_forgets_it():
    steps = [fc.ConstantK(max_k=2.3, ratio=-1, until=400.8), fc.ConstantK(max_k=3, ratio=0.1, until=401.2)]
    result = fc.run(strip([PRECRACK.replace(until=400.5), *steps], LARGE, element_size=0.02))
    x = np.append(0.0, CRUSHED / 4 * np.geomspace(1, 1000, 2000))
    loaded, unloaded = (np.arcsin(np.sqrt(zone / np.maximum(x, zone))) for zone in (CRUSHED, CRUSHED / 4))
    field = np.column_stack([400 + x, 429 * 2 / math.pi * (2 * unloaded - loaded)])
    cut = fc.run(stressed(strip(steps, LARGE.replace(notch=400.5), element_size=0.02), points=field))
    fresh = fc.run(strip(steps[1], LARGE, element_size=0.02))
    ours, expected = (
        np.interp([400.55, 400.65, 400.75], each["crack_length"], each["opening_effective"]) for each in (result, cut)
    )
    assert ours[0] < 0
    assert ours == pytest.approx(expected, abs=0.03)
    assert result["opening_effective"][-1] == pytest.approx(fresh["opening_effective"][-1], abs=0.003)


def test_a_zone_far_shorter_than_the_knots_are_apart_does_not_ripple_the_level():
    load = [PRECRACK.replace(until=400.7), fc.ConstantK(max_k=1, ratio=-1, until=400.73)]
    result = fc.run(stressed(strip(load, LARGE, constraint=3, element_size=0.002), k=-1.5))
    assert np.abs(np.diff(result["opening_effective"][-10:], 2)).max() < 0.01


@pytest.mark.parametrize("later", ["constant", "block"])
def test_a_resumed_run_repeats_an_unbroken_one(later, monkeypatch):
    set_numerics(monkeypatch, restart_every=4)
    rows = [[1, -2, 1], [0.7, 0, 5]] if later == "block" else [[1, -2, 1]]
    load = [PRECRACK.replace(min_k=-12), fc.Block(max_k=7, cycles=rows, until=14.7)]
    case = stressed(
        strip(load, COMPACT, PARIS.replace(coefficient=2e-5), element_size=0.05), points=band(14.2, 14.6, -40)
    )
    whole = fc.run(case)
    for advances in (4, 12):
        first = Simulation(case)
        for _ in range(advances):
            first.step()
        second = Simulation(case, first.result("interrupted"))
        while second.step():
            pass
        resumed = second.result("finished")
        for name in whole.history:
            np.testing.assert_array_equal(resumed[name], whole[name])
