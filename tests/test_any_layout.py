"""One table in random units, column orders and layouts gives one answer or a refusal, and never another number."""

import math

import numpy as np
import pytest

import fecrack as fc
from fecrack.reading.measured_rates import read_measured_rates
from tests.records import INCH, KSI, POUND, loops, offset_level, write_at_random

TRIALS = 100
ROOT_INCH = math.sqrt(INCH / 1000)
# Sizes in fecrack's units. Those that it does not know must be refused.
K_UNITS = {
    "MPa√m": 1, "MPa m^0.5": 1, "MN/m^1.5": 1, "MPa*sqrt(mm)": 1e-3**0.5, "N/mm^(3/2)": 1e-3**0.5,
    "kN·mm^-1.5": 1e3**0.5,
    "ksi√in": KSI * ROOT_INCH, "psi in^1/2": KSI * ROOT_INCH / 1000, "Pa√m": 1e-6, "10^3 psi sqrt(in)": KSI * ROOT_INCH,
    "hbar√mm": 10 * 1e-3**0.5, "tonf/in^1.5": 2.24 * KSI * ROOT_INCH,
}  # fmt: skip
RATE_UNITS = {
    "mm/cycle": 1, "m/cycle": 1e3, "in/cyc": INCH, "µm/cycle": 1e-3, "nm per cycle": 1e-6, "1e-6 in/cycle": 1e-6 * INCH,
    "10⁻⁹ m/cycle": 1e-6, "mm/kcycle": 1e-3, "Å/cycle": 1e-7,
}  # fmt: skip
FORCES = {"N": 1, "kN": 1e3, "lbf": POUND, "kip": 1e3 * POUND, "daN": 10, "kgf": 9.80665}
LENGTHS = {"mm": 1, "m": 1e3, "µm": 1e-3, "in": INCH, "cm": 10, "10^-3 in": INCH / 1000}
COUNTS = {"": 1, "cycles": 1, "kcycles": 1e3, "10^3 cycles": 1e3, "10⁶": 1e6}
TEST = {
    "specimen": {"type": "M(T)", "width": 100, "notch": 10, "thickness": 3},
    "material": {"preset": "2024-T3"},
}


def column(rng, names, units, values):
    unit = list(units)[rng.integers(len(units))]
    return names.split("; ")[rng.integers(names.count(";") + 1)], unit, np.asarray(values) / units[unit]


def bystanders(rng, rows):
    options = [
        ("Index", "", np.arange(rows)),
        ("Point", "", 1 + np.arange(rows)),
        ("Time", "min", 0.5 * np.arange(rows)),
        ("Temperature", "°C", 20 + rng.random(rows)),
    ]
    return [each for each in options if rng.random() < 0.3]


def rate_table(rng):
    ranges = np.geomspace(2, 40, 9)
    order = slice(None, None, rng.choice([1, -1]))
    columns = [
        column(rng, "delta K; ΔK; dK; DeltaKeff; K range", K_UNITS, ranges[order]),
        column(rng, "da/dN; dadN; Growth rate; dc/dN", RATE_UNITS, 1e-7 * ranges[order] ** 3),
        *[column(rng, "Kmax", K_UNITS, 2 * ranges[order])] * int(rng.integers(2)),
    ]
    return columns, lambda path: fc.Growth("table", file=path).rate([3, 30]), [2.7e-6, 2.7e-3]


def levels(rng):
    rows = np.array([[9000, 500, 1], [7000, 700, 500], [4000, 2000, 30], [6000, -1000, 2000], [5000, 100, 4]])
    columns = [
        column(rng, "max; Max load; Pmax; Peak force; Fmax", FORCES, rows[:, 0]),
        column(rng, "min; Min load; Pmin; Valley force; Fmin", FORCES, rows[:, 1]),
        column(rng, "count; Cycles; N; Repeats; Number of cycles", {"": 1}, rows[:, 2]),
        *[column(rng, "Cumulative cycles; Total cycles", {"": 1}, np.cumsum(rows[:, 2]))] * int(rng.integers(2)),
        *[column(rng, "Level; Block number; Step", {"": 1}, 1 + np.arange(5))] * int(rng.integers(2)),
    ]
    return columns, scaled_cycles, rows / [9000, 9000, 1]


def turning_points(rng):
    columns = [column(rng, "Load; Force; Axial force; P", FORCES, [0, 9000, 2000, 7000, 1000, 8000])]
    return columns, scaled_cycles, np.array([[9000, 0, 1], [7000, 2000, 1], [8000, 1000, 1]]) / [9000, 9000, 1]


def scaled_cycles(path):
    cycles = fc.Sequence(file=path, max_stress=100, until=12).cycles.values
    return cycles / [cycles[:, 0].max(), cycles[:, 0].max(), 1]


def record(rng):
    load, gauge = loops(2, points=100, compliance=2.2e-6)
    columns = [
        column(rng, "Load; Force; Axial Force; Kraft", FORCES, load),
        column(rng, "COD; CMOD; Clip gauge; Axial COD", LENGTHS, gauge),
        *[column(rng, "Displacement; Stroke; Position", LENGTHS, gauge + 1e-4 * load)] * int(rng.integers(2)),
        *[column(rng, "Force command", FORCES, 1.1 * load[::-1])] * int(rng.integers(2)),
    ]

    def read(path):
        opening = fc.read_opening(path, case=TEST)
        assert (opening.opening_ratio, opening.cycles) == pytest.approx((offset_level(0.4), 2), abs=0.01)
        return opening.opening_ratio, opening.cycles, opening.crack_length, opening.k_max

    return columns, read, None


def crack_lengths(rng):
    lengths = np.linspace(11, 20, 10)
    whole = int(rng.integers(2))
    columns = [
        column(rng, "N; Cycles; Cycle count; Elapsed cycles", COUNTS, 1e6 * (0.4 - lengths**-0.5)),
        column(
            rng,
            "2a; Total crack length" if whole else "a; Crack length; Half crack length",
            LENGTHS,
            lengths * (1 + whole),
        ),
        column(rng, "Pmax; Max load", FORCES, np.full(10, 20_000)),
        column(rng, "Pmin; Min load", FORCES, np.full(10, 2000)),
    ]
    middle = lengths[:-1] + 0.5
    delta_k = 60 * np.sqrt(np.pi * middle / 1000 / np.cos(np.pi * middle / 100))

    def read(path):
        rates = fc.read_rates(path, TEST)
        return rates.delta_k, rates.growth_rate

    return columns, read, np.array([delta_k, -1e-6 / np.diff(lengths**-0.5)])


def measured_rates(rng):
    ranges, ratios = np.tile(np.geomspace(3, 30, 5), 2), np.repeat([0.1, 0.5], 5)
    rates = 1e-7 * ranges**3 * (1 + ratios)
    of_ratio = [column(rng, "R; Load ratio; Stress ratio", {"": 1}, ratios)]
    of_ratio.append(column(rng, "Kmax; K max", K_UNITS, ranges / (1 - ratios)))
    columns = [
        column(rng, "delta K; ΔK; dK; K range", K_UNITS, ranges),
        column(rng, "da/dN; dadN; Growth rate", RATE_UNITS, rates),
        *[of_ratio, of_ratio[:1], of_ratio[1:]][rng.integers(3)],
        *[column(rng, "dKeff; ΔKeff; Delta K eff", {"MPa√m": 1}, 0.7 * ranges)] * int(rng.integers(2)),
    ]
    return columns, lambda path: read_measured_rates(path, {})[0][:3], [ranges / (1 - ratios), ratios, rates]


KINDS = rate_table, levels, turning_points, record, crack_lengths, measured_rates


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_the_same_answer_or_a_refusal(kind, tmp_path):
    answers, refusals = [], []
    for seed in range(TRIALS):
        rng = np.random.default_rng(seed)
        columns, read, right = kind(rng)
        path = write_at_random(tmp_path, rng, columns + bystanders(rng, len(columns[0][2])))
        try:
            answers.append(np.array(read(path)))
        except fc.InputError as error:
            refusals.append(f"{seed}: {error}")
            continue
        assert answers[-1] == pytest.approx(answers[0] if right is None else np.array(right), rel=1e-6), seed
    # A reader that refused everything would pass the rest.
    assert len(answers) > TRIALS / 2, "\n".join(refusals)
