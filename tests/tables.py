"""Small tables whose right values are known, and ways to read them."""

import numpy as np

import fecrack as fc
from tests.cases import ROOT

INPUTS = ROOT / "tests" / "data" / "inputs"
PLATE, COMPACT = INPUTS / "rates-heading-2-a/test.toml", INPUTS / "rates-dcpd-heading/case.toml"
#: A C(T) under 10 kN at R = 0.1, whose rate is 1e-8 ΔK³.
CYCLES, LENGTHS = np.loadtxt(INPUTS / "rates-dcpd-heading/record.csv", delimiter=",", skiprows=1, unpack=True)


def record(**columns):
    return {"N": CYCLES, "a (mm)": LENGTHS} | {name: value + 0 * CYCLES for name, value in columns.items()}


def rows_of(*columns):
    return np.column_stack([column + 0 * CYCLES for column in columns]).tolist()


def lines_of(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in rows_of(*columns))


def said(outcome):
    return " ".join(outcome.warnings)


def fitted(path, **options):
    return fc.fit_baseline(path, constraint=2, stress_ratio=0.3, **options)


K = np.geomspace(5, 30, 8)
RATES = {"ΔK (MPa√m)": K, "da/dN (mm/cycle)": 1e-8 * K**3 * np.where(np.arange(8) == 2, 1.5, 1)}


def marks(good, bad):
    return [bad if row == 2 else good for row in range(8)]


def sequence(path, **keys):
    return fc.Sequence(file=path, max_stress=100, until=12, **keys)
