"""Small cases that many tests share."""

import dataclasses
import os
import subprocess
import sys
from pathlib import Path

import pytest

import fecrack as fc
from fecrack.problem.numerics import Numerics

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
ALUMINIUM = fc.Material(modulus=70_000, yield_stress=430, tangent_modulus=700)
PLATE = fc.Specimen("M(T)", width=100, notch=10)
MODELS = pytest.mark.parametrize("model", ["fe", "strip-yield"])

SMALL_CASE = """
[specimen]
type = "M(T)"
width = 100.0
notch = 10.0

[material]
modulus = 70000
poisson = 0.3
yield_stress = 430
tangent_modulus = 700

[[load]]
type = "constant"
max_stress = 172
ratio = 0.0
until = 11.0

[[load]]
type = "shed"
gradient = -0.08
until = 11.6

[model]
type = "fe"
element_size = 0.2
"""


def small(load=None, specimen=PLATE, material=ALUMINIUM, growth=None, **model):
    load = load or fc.Constant(max_stress=172, until=12)
    if not any(key.startswith("element") for key in model):
        model["element_size"] = 0.125
    return fc.Case(specimen, material, load, fc.Model(**model), growth)


def strip(load, specimen=PLATE, growth=None, material=ALUMINIUM, **model):
    return fc.Case(specimen, material, load, fc.Model(type="strip-yield", **model), growth)


def with_model(case, **keys):
    return case.replace(model=case.model.replace(**keys))


def set_numerics(monkeypatch, **changes):
    """Give every case in this process other numerical settings."""
    changed = property(lambda case: dataclasses.replace(Numerics.of(case.model), **changes))
    monkeypatch.setattr(fc.Case, "numerics", changed)


def count_iterations(monkeypatch):
    """A list that gains the Newton iterations of each attempt at some steps."""
    from fecrack.fe.body import Body

    attempt, counts = Body.attempt, []

    def counted(body, *rest):
        before, steps = body.iterations, attempt(body, *rest)
        counts.append(body.iterations - before)
        return steps

    monkeypatch.setattr(Body, "attempt", counted)
    return counts


def environment(**variables):
    """For child processes, which must find this checkout wherever they run."""
    return os.environ | {"PYTHONPATH": str(ROOT)} | variables


def fecrack_process(*arguments, **options):
    command = [sys.executable, "-m", "fecrack", *map(str, arguments)]
    return subprocess.Popen(
        command, env=environment(), text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
    )
