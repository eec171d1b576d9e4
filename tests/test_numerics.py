"""The settings that a model's keys resolve to."""

import pickle

import pytest

from fecrack.problem.numerics import GRADING, Numerics
from tests.cases import small, with_model

FLAGS = ("finite_elements", "fixed_mesh", "coarsens_wake", "condenses", "keeps_every_cell", "applies_cycles_singly")


@pytest.mark.parametrize(
    ("keys", "holding"),
    [
        ({}, {"finite_elements", "coarsens_wake", "condenses"}),
        ({"path": "plain"}, {"finite_elements", "keeps_every_cell"}),
        ({"mesh": "conforming"}, {"finite_elements", "fixed_mesh", "condenses", "keeps_every_cell"}),
        ({"type": "strip-yield"}, set()),
        ({"type": "strip-yield", "path": "plain"}, {"applies_cycles_singly"}),
    ],
)
def test_each_path_and_mesh_does_what_the_manual_says(keys, holding):
    numerics = small(**keys).numerics
    assert {name for name in FLAGS if getattr(numerics, name)} == holding


def test_strip_yield_ignores_the_keys_of_finite_elements():
    strip = small(type="strip-yield", constraint=2)
    assert with_model(strip, mesh="conforming", extra_cycles=3, state="3d").numerics == strip.numerics


def test_a_changed_or_unpickled_case_resolves_its_settings_afresh(monkeypatch):
    case = small()
    assert case.numerics.grading == GRADING.plane
    assert with_model(case, state="3d").numerics.grading == GRADING.solid
    stored = pickle.dumps(case)
    monkeypatch.setattr(Numerics, "of", lambda model: "those of a later version")
    assert pickle.loads(stored).numerics == "those of a later version"
