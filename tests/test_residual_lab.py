"""Residual stress in a laboratory's files, against closed forms."""

import pytest

from fecrack import ResidualStress, Specimen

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
