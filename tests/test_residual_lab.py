"""Residual stress in a laboratory's files, against closed forms."""

import pickle

import numpy as np
import pytest

import fecrack as fc
from fecrack import InputError, ResidualStress, Specimen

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
