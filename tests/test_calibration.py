import numpy as np
import pytest

import fecrack as fc
from fecrack.elastic.solution import ElasticSolution
from tests.cases import ALUMINIUM, PLATE, small

DEPTHS = np.linspace(0.2, 0.8, 7)


@pytest.fixture(scope="module")
def calibrations():
    return {
        kind: fc.calibrate(fc.Specimen(kind, 50, 5 if kind == "M(T)" else 10, thickness=3), DEPTHS)
        for kind in ("M(T)", "C(T)", "ESE(T)")
    }


def test_centre_crack_k_is_the_secant_formula(calibrations):
    assert calibrations["M(T)"].k_factor == pytest.approx(
        np.sqrt(np.pi * DEPTHS / 2 / np.cos(np.pi * DEPTHS / 2)), rel=0.01
    )


@pytest.mark.parametrize("kind", ["C(T)", "ESE(T)"])
def test_pinned_k_is_the_e647_expression(calibrations, kind):
    specimen = calibrations[kind].specimen
    handbook = [specimen.handbook_k(50 * depth) * 3 * np.sqrt(50 * 1000) for depth in DEPTHS]
    assert handbook[1:6:2] == pytest.approx(
        {"C(T)": [5.621, 9.659, 21.552], "ESE(T)": [3.561, 6.934, 16.625]}[kind], rel=2e-4
    )
    assert calibrations[kind].k_factor == pytest.approx(handbook, rel=0.01)


def test_compliances_match_the_tables(calibrations):
    assert calibrations["C(T)"].mouth_compliance[1:6:2] == pytest.approx([24.89, 54.76, 165.47], rel=0.02)
    assert calibrations["C(T)"].back_face_compliance[1:6:2] == pytest.approx([-4.449, -12.614, -43.928], rel=0.02)
    assert calibrations["ESE(T)"].mouth_compliance[1:6:2] == pytest.approx([6.79, 21.13, 84.78], rel=0.02)


def test_a_small_centre_crack_is_griffiths():
    crack = fc.calibrate(PLATE, [0.01])
    assert crack.biaxiality[0] == pytest.approx(-1, abs=0.01)
    assert crack.t_factor[0] == pytest.approx(-1, abs=0.01)
    assert crack.mouth_compliance[0] == pytest.approx(4 * 0.5 / 100, rel=0.01)
    assert crack.back_face_compliance[0] == pytest.approx(1, rel=0.001)
    x = np.linspace(0, 0.49, 9)
    assert crack.weight_function(0, x) == pytest.approx(2 * np.sqrt(0.5 / np.pi / (0.25 - x**2)), rel=0.01)


@pytest.mark.parametrize("kind", ["M(T)", "C(T)", "ESE(T)"])
def test_t_stress_is_the_stress_along_the_faces_behind_the_tip(kind):
    """The singular field has no σxx on the faces, so there T can be read off a solved field."""
    specimen = fc.Specimen(kind, 50, 15)
    elastic = ALUMINIUM.replace(yield_stress=1e9)
    result = fc.run(small(fc.Constant(max_force=1, until=15.0005), specimen, elastic, element_size=0.001))
    fields = result.snapshots[-1].fields
    x, u = fields.nodes[fields.face_nodes, 0], fields.displacement[1, fields.face_nodes, 0]
    along_faces = 70_000 * np.diff(np.interp([14.4, 14.9], x, u))[0] / 0.5
    assert fc.calibrate(specimen, [15 / specimen.shape.back]).t_factor[0] / 50 == pytest.approx(along_faces, rel=0.12)


@pytest.mark.parametrize("kind", ["C(T)", "ESE(T)"])
def test_weight_function_gives_the_slope_of_the_compliance(kind):
    """By reciprocity, d(mouth opening)/da = 2·K·m(mouth)/E."""
    specimen = fc.Specimen(kind, 1, 0.3)
    cracks = fc.calibrate(specimen, [0.48, 0.5, 0.52])
    slope = (cracks.mouth_compliance[2] - cracks.mouth_compliance[0]) / 0.04
    assert 2 * cracks.k_factor[1] * cracks.weight_function(1, np.array([specimen.shape.mouth]))[0] == pytest.approx(
        slope, rel=0.02
    )


@pytest.mark.parametrize("length", [1.0, 20.0, 40.0])
def test_uniform_face_pressure_gives_the_k_of_remote_tension(length):
    solution, edges = ElasticSolution(PLATE), np.linspace(0, length, 30)
    assert solution.k_of_pressure(length, edges, np.ones(29)) == pytest.approx(
        100 * PLATE.handbook_k(length), rel=0.002
    )


def test_a_changed_shape_takes_k_from_the_model():
    moved = fc.Specimen("C(T)", 38.1, 7.6, hole_offset=0.358 * 38.1, hole_diameter=0.208 * 38.1)
    short = PLATE.replace(height=50)
    for specimen, length in ((moved, 9.0), (short, 22.0)):
        direct = fc.calibrate(specimen, [length / specimen.shape.back]).k_factor[0] / np.sqrt(1000 * specimen.width)
        assert ElasticSolution(specimen).k_per_force(length) == pytest.approx(direct, rel=0.003)
        assert abs(direct / specimen.handbook_k(length) - 1) > 0.01
