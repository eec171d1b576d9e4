"""Tables of measured rates, load sequences, loops of load and gauge, and growth laws."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import fecrack as fc
from fecrack.arrays import Floats
from verification.laboratories.sheets import (
    FORCES,
    INTENSITIES,
    LENGTHS,
    RATES,
    Column,
    Dice,
    Sample,
    Sheet,
    add_bystanders,
    measured,
    once_per_group,
)

_DELTA_K, _RATE = "ΔK; delta K; dK; Delta-K; K range", "da/dN; dadN; Growth rate; Crack growth rate"
_BARE = {"": 1.0}


def measured_rates(dice: Dice) -> Sample:
    """For `fit_baseline`: rates at two R with a scatter of 10%, some of which may be marked as not to be used."""
    ratios = np.repeat(dice.pick([(0.1, 0.5), (0.1, 0.7), (0.3, 0.5)]), 10)
    ranges = np.tile(np.geomspace(5, 25, 10), 2)
    rates = 2e-7 * (ranges * (0.55 + 0.5 * ratios)) ** 3 * np.exp(dice.rng.normal(0, 0.1, 20))
    bad, trap, causes = np.zeros(20, bool), "", tuple[str, ...]()
    sheet = Sheet([])
    if dice.chance(0.4):
        bad[dice.rng.choice(20, 2, replace=False)] = True
        marks = [("Valid", "True", "False"), ("Outlier", "False", "True"), ("Invalid", 0, 1), ("Exclude", None, "x")]
        unclear = [("Flag", 0, 1), ("Check", "yes", "no"), ("Remarks", None, "probably an outlier")]
        name, good_cell, bad_cell = dice.pick([*marks, ("Status", "ok", "outlier"), *unclear])
        sheet.groups.append([Column(name, [bad_cell if each else good_cell for each in bad])])
        if name in [each[0] for each in unclear]:
            trap, causes = "unclear_marks", (name,)
    written = np.where(bad, 1.3 * rates, rates)
    sheet.groups += [[measured(dice, _DELTA_K, INTENSITIES, ranges)], [measured(dice, _RATE, RATES, written)]]
    of_ratio = measured(dice, "R; Load ratio; Stress ratio", _BARE, ratios)
    k_max = measured(dice, "Kmax; K max", INTENSITIES, ranges / (1 - ratios))
    layout = dice.name("column; once; captions; k_max; forces; column and k_max; wrong column")
    if layout == "captions":
        form = dice.name("R = {}; # R={}; Lab air, R = {}; Load ratio: {}")
        sheet.captions = {row: form.format(ratios[row]) for row in (0, 10)}
    elif layout == "forces":
        sheet.groups.append(
            [
                measured(dice, name, {"kN": 1e3}, 5000 * part)
                for name, part in (("Pmax", 1 + 0 * ratios), ("Pmin", ratios))
            ]
        )
    elif layout == "wrong column":
        sheet.groups += [[measured(dice, "R", _BARE, np.full(20, ratios[0]))], [k_max]]
        trap, causes = "ratio_contradicts_k_max", ("Kmax", "K max")
    else:
        sheet.groups += [[once_per_group(of_ratio)]] if layout == "once" else []
        sheet.groups += [[column] for name, column in (("column", of_ratio), ("k_max", k_max)) if name in layout]
    beside = [
        measured(dice, "N; Cycles", _BARE, np.cumsum(1 / rates).round()),
        measured(dice, "a; Crack length", LENGTHS, np.linspace(10, 30, 20)),
        measured(dice, "ΔKeff; Kop", INTENSITIES, 0.6 * ranges),
        Column("Specimen", ["A"] * 10 + ["B"] * 10),
    ]
    sheet.groups += [[column] for column in beside if dice.chance(0.3)]
    add_bystanders(sheet, dice)

    def read(path: Path) -> tuple[Floats, Sequence[str]]:
        baseline = fc.fit_baseline(path, constraint=2, stress_ratio=0.3)
        return baseline.points[:, [0, 2, 3]], baseline.warnings

    return Sample(sheet, read, np.column_stack([ranges, rates, ratios])[~bad], 1e-3, trap, causes)


def sequence(dice: Dice) -> Sample:
    """For a `Sequence`: levels with their counts, or turning points. The truth is each level's share of the cycles."""
    peaks = 100.0 * dice.rng.permutation(np.arange(50, 100, 8))[:6]
    valleys = 100.0 * dice.rng.integers(1, 30, 6)
    counts = dice.rng.permutation([2, 7, 30, 55, 400, 2000]).astype(float)
    counts[dice.rng.integers(6)] += dice.pick([0, 0, 0.5])
    levels = {
        "max": ("max; Max load; Pmax; Peak force", peaks),
        "min": ("min; Min load; Pmin; Valley force", valleys),
        "mean": ("Mean; Mean load", (peaks + valleys) / 2),
        "amplitude": ("Amplitude; Load amplitude; Half range", (peaks - valleys) / 2),
        "range": ("Range; Load range; ΔP", peaks - valleys),
    }
    columns = {key: measured(dice, names, FORCES, values) for key, (names, values) in levels.items()}
    columns["ratio"] = measured(dice, "R; Load ratio", _BARE, valleys / peaks)
    chosen = dice.name("max min; max min; max ratio; mean amplitude; mean range; range ratio; max min range ratio")
    sheet, trap, causes = Sheet([[columns[key]] for key in chosen.split()]), "", tuple[str, ...]()
    layout = dice.name("counted; counted; counted; merged; points; one each; unknown count; one level")
    if layout == "merged":
        sheet.groups = [[Column(key, (levels[key][1] / 1e3).tolist(), "kN", "Load") for key in ("max", "min")]]
    if layout in ("counted", "merged"):
        sheet.groups.append(
            [Column(dice.name("count; Cycles; Repeats; Occurrences; Number of cycles"), counts.tolist())]
        )
    elif layout == "unknown count":
        name = dice.name("block length; block size; step length; Frequency; Qty; Weight; Exceedances")
        sheet.groups.append([Column(name, counts.tolist())])
        trap, causes = "unknown_count", ("count_column",)
    else:
        counts = np.ones(6)
    if layout == "points":
        sheet.groups = [[measured(dice, "Load; Force; Axial force", FORCES, np.column_stack([valleys, peaks]).ravel())]]
    elif layout == "one level":
        sheet.groups, valleys = [[columns[dice.name("max; range; amplitude")]]], 0 * valleys
        trap, causes = "one_level", ("one level of each cycle",)
    add_bystanders(sheet, dice)

    def shares(cycles: Floats) -> Floats:
        levels, rows = np.unique((cycles[:, :2] / cycles[:, 0].max()).round(5), axis=0, return_inverse=True)
        return np.column_stack([levels, np.bincount(rows.ravel(), cycles[:, 2]) / cycles[:, 2].sum()])

    def read(path: Path) -> tuple[Floats, Sequence[str]]:
        stage = fc.Sequence(file=str(path), max_stress=100, until=12)
        assert stage.reading is not None
        return shares(stage.cycles.values), stage.reading.warnings

    return Sample(sheet, read, shares(np.column_stack([peaks, valleys, counts])), 1e-3, trap, causes)


def loops(dice: Dice) -> Sample:
    """For `read_opening`: the loads and the crack length of a C(T) with a/W = 0.5, which is open all the time."""
    ratio = dice.pick([0.1, 0.5])
    load = 5000 * (ratio + (1 - ratio) * (1 - np.cos(np.linspace(0, 4 * np.pi, 241))) / 2)
    # E·B·v/P at the mouth and at the load line, by Saxena and Hudak's expressions (recalled).
    mouth, load_line = (
        compliance * load / 70_000 / 12.5 + dice.rng.normal(0, 2e-6, len(load)) for compliance in (54.76, 36.99)
    )
    sheet, trap, causes = Sheet([[measured(dice, "Load; Force; Axial Force", FORCES, load)]]), "", tuple[str, ...]()
    layout = dice.name("mouth; mouth; mouth; mouth; load line; stated ratio")
    if layout == "load line":
        sheet.groups.append([measured(dice, "COD; COD_LL; Clip gauge; LLD; Load line COD", LENGTHS, load_line)])
        trap, causes = "gauge_at_the_load_line", ("--gauge mouth",)
    else:
        sheet.groups.append([measured(dice, "CMOD; Mouth opening; Front face COD", LENGTHS, mouth)])
    if layout == "stated ratio":
        sheet.groups[0] = [measured(dice, "Load", FORCES, load + 1000)]
        trap, causes = "load_with_an_offset", (f"R = {ratio}",)
    if layout == "stated ratio" or dice.chance(0.3):
        sheet.titles.append(f"R = {ratio}")
    beside = [
        measured(dice, "Stroke; Position; Actuator", LENGTHS, 2 * mouth),
        measured(dice, "Force command; Load setpoint", FORCES, 1.02 * load),
        Column("Cycle", (1000 + np.arange(241) // 120).tolist()),
        measured(dice, "Crack length", LENGTHS, np.full(241, 25.0)),
    ]
    sheet.groups += [[column] for column in beside if dice.chance(0.3)]
    add_bystanders(sheet, dice)
    case = {
        "specimen": {"type": "C(T)", "width": 50, "notch": 10, "thickness": 12.5},
        "material": {"modulus": 70_000, "yield_stress": 450},
    }

    def read(path: Path) -> tuple[Floats, Sequence[str]]:
        opening = fc.read_opening(path, case=case)
        return np.array([opening.ratio, opening.opening_ratio, opening.crack_length], float), opening.warnings

    return Sample(sheet, read, np.array([ratio, ratio, 25.0]), 0.01, trap, causes)


def growth_law(dice: Dice) -> Sample:
    """For a table law. Rates against the applied ΔK at a low R are no law in ΔKeff."""
    effective = np.geomspace(2, 40, 9)[:: dice.pick([1, -1])]
    sheet, trap, causes = Sheet([[measured(dice, _RATE, RATES, 1e-7 * effective**3)]]), "", tuple[str, ...]()
    if dice.chance(0.25):
        sheet.groups.append([measured(dice, _DELTA_K, INTENSITIES, effective / 0.7)])
        sheet.titles.append(dice.name("R = 0.1; # 7075-T6, R=0.1"))
        trap, causes = "applied_range", ("closure",)
    else:
        sheet.groups.append([measured(dice, f"{_DELTA_K}; ΔKeff; dKeff", INTENSITIES, effective)])
    if dice.chance(0.3):
        sheet.groups.append([measured(dice, "Kmax", INTENSITIES, 2 * effective)])
    add_bystanders(sheet, dice)

    def read(path: Path) -> tuple[Floats, Sequence[str]]:
        law = fc.Growth("table", file=str(path))
        assert law.reading is not None
        return law.rate([3, 30]), law.reading.warnings

    return Sample(sheet, read, np.array([2.7e-6, 2.7e-3]), 1e-3, trap, causes)
