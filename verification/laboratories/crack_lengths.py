"""Records of crack length against cycles. Their K is the handbook's, and their rates those of the lengths as read."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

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

_COUNTS = {"": 1.0, "cycles": 1.0, "kcycles": 1e3, "10^3 cycles": 1e3}
_CYCLES = "N; Cycles; Cycle count; Elapsed cycles; Number of cycles"
_LENGTH = "a; Crack length; Crack size; DCPD crack length; Optical crack length; Crack length a; Risslänge"


@dataclass
class Test:
    """What was really done, and the table that is being written of it."""

    dice: Dice
    centred: bool
    force: float
    ratio: float
    lengths: Floats
    case: dict[str, Any] = field(default_factory=dict)
    sheet: Sheet = field(default_factory=lambda: Sheet([]))
    #: Rows of (crack length, ΔK, rate), for each specimen.
    truth: list[Floats] = field(default_factory=list)

    @property
    def width(self) -> float:
        """In mm."""
        return 100.0 if self.centred else 50.0

    @property
    def thickness(self) -> float:
        """In mm."""
        return 3.0 if self.centred else 12.5

    def k_per_force(self, a: Floats) -> Floats:
        """E647's expressions."""
        x = a / self.width
        if self.centred:
            return np.asarray(np.sqrt(np.pi * a / 1000 / np.cos(np.pi * x)) / self.width / self.thickness)
        shape = (2 + x) * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], x) / (1 - x) ** 1.5
        return np.asarray(shape / self.thickness / math.sqrt(1000 * self.width))

    def delta_k(self, a: Floats, ratio: float | None = None) -> Floats:
        """At the test's own R, unless another is given."""
        return self.force * (1 - (self.ratio if ratio is None else ratio)) * self.k_per_force(a)

    def cycles(self, slowness: float = 1.0, ratio: float | None = None) -> Floats:
        """The counts at which a cubic law reaches the lengths, which are then read with up to 5 µm of noise."""
        true = self.lengths + self.dice.rng.uniform(-0.005, 0.005, len(self.lengths))
        fine = np.linspace(true[0], true[-1], 500)
        counts = cumulative_trapezoid(slowness / (4e-8 * self.delta_k(fine, ratio) ** 3), fine, initial=0)
        return np.asarray(np.interp(true, fine, counts).round())

    def grew(self, cycles: Floats, lengths: Floats, ratio: float | None = None, shares: Floats | float = 1.0) -> None:
        """Note one specimen's truth. In each interval, the force was `shares` of the test's."""
        middle = (lengths[1:] + lengths[:-1]) / 2
        rates = np.diff(lengths) / np.diff(cycles)
        self.truth.append(np.column_stack([middle, shares * self.delta_k(middle, ratio), rates]))

    def add(self, *columns: Column) -> None:
        """Columns that stay side by side."""
        self.sheet.groups.append(list(columns))

    def column(self, names: str, units: dict[str, float], values: Any) -> Column:
        """One value stands for every row."""
        rows = len(self.sheet.groups[0][0].cells) if self.sheet.groups else len(values)
        return measured(self.dice, names, units, np.broadcast_to(values, rows))

    def add_cycles(self) -> Floats:
        """The counts of the only specimen."""
        cycles = self.cycles()
        self.add(self.column(_CYCLES, _COUNTS, cycles))
        self.grew(cycles, self.lengths)
        return cycles

    def add_plain(self) -> Floats:
        """Its counts and its lengths."""
        cycles = self.add_cycles()
        self.add(self.column(_LENGTH, LENGTHS, self.lengths))
        return cycles

    def add_sides(self, names: Sequence[str], apart: float, merged: str = "") -> None:
        """Two columns whose mean is the length."""
        unit = self.dice.pick(list(LENGTHS))
        sides = [(self.lengths + sign * apart / 2) / LENGTHS[unit] for sign in (1, -1)]
        self.add(*(Column(name, side.tolist(), unit, merged) for name, side in zip(names, sides, strict=True)))

    def other_ratio(self) -> float:
        """One that the test did not have."""
        return self.dice.pick([ratio for ratio in (0.0, 0.1, 0.3, 0.5, 0.7) if ratio != self.ratio])


def _one_column(test: Test) -> None:
    test.add_plain()


def _scaled(test: Test) -> None:
    test.add_cycles()
    if test.dice.chance(0.3):
        test.add(test.column("2a/W" if test.centred else "a/W", {"": 1.0}, test.lengths / 50))
    elif test.centred:
        test.add(
            test.column("2a; Total crack length; Crack length 2a; Tip to tip crack length", LENGTHS, 2 * test.lengths)
        )
    else:
        test.add(test.column("Crack length from notch; Crack length from the notch tip", LENGTHS, test.lengths - 10))


def _sides(test: Test) -> None:
    test.add_cycles()
    pairs = "Front, Back; Side A, Side B; Left, Right; Side 1, Side 2; Face 1, Face 2; Front face, Rear face"
    names = test.dice.name(pairs).split(", ")
    form = test.dice.name("{}; {} a; Crack length {}; a {}; merged")
    if form == "merged":
        test.add_sides(names, 0.4, test.dice.name("Crack length; a"))
    else:
        test.add_sides([form.format(name) for name in names], 0.4)
    if test.dice.chance(0.3):
        test.add(test.column("Mean crack length; a avg; Average a", LENGTHS, test.lengths))


def _corrected(test: Test) -> None:
    test.add_cycles()
    test.add(test.column("Crack length; Raw crack length; a DCPD", LENGTHS, 0.95 * test.lengths))
    test.add(test.column("Corrected crack length; a corrected", LENGTHS, test.lengths))


def _specimens_side_by_side(test: Test) -> None:
    cycles = test.add_cycles()
    names = test.dice.name(
        "Specimen 1 a, Specimen 2 a; Test 1 a, Test 2 a; S1 a, S2 a; "
        "a MT-1A, a MT-2A; Specimen 2B, Specimen 2C; Specimen A, Specimen B"
    )
    second = test.lengths[0] + 0.9 * (test.lengths - test.lengths[0])
    test.add(
        *(test.column(name, LENGTHS, a) for name, a in zip(names.split(", "), (test.lengths, second), strict=True))
    )
    test.grew(cycles, second)


def _specimens_in_turn(test: Test) -> None:
    counts, rows = [test.cycles(slowness) for slowness in (1, 1.3, 0.8)], len(test.lengths)
    test.add(test.column(_CYCLES, _COUNTS, np.concatenate(counts)))
    test.add(test.column(_LENGTH, LENGTHS, np.tile(test.lengths, 3)))
    for cycles in counts:
        test.grew(cycles, test.lengths)
    names = test.dice.name("1, #2, 3; #1, #2, #3; A, B, C; CT-1, CT-2, CT-3").split(", ")
    column = Column(test.dice.name("Specimen; Specimen ID; Sample"), [name for name in names for _ in range(rows)])
    if test.dice.chance(0.3):
        test.sheet.captions = {place * rows: f"Specimen {name}" for place, name in enumerate("ABC")}
    else:
        test.sheet.groups.insert(0, [once_per_group(column) if test.dice.chance() else column])
        test.sheet.shuffled = False


def _loads(test: Test) -> None:
    test.add_plain()
    peak, valley = test.force, test.force * test.ratio
    levels = {
        "Pmax; Max load; Peak force; Fmax": peak,
        "Pmin; Min load; Fmin": valley,
        "ΔP; Load range; delta P": peak - valley,
        "Load amplitude; Pa": (peak - valley) / 2,
        "Mean load; Pmean": (peak + valley) / 2,
    }
    if test.dice.chance(0.25):
        test.add(
            Column("max", [peak / 1e3] * len(test.lengths), "kN", "Load"),
            Column("min", [valley / 1e3] * len(test.lengths), "kN", "Load"),
        )
        return
    columns = [test.column(names, FORCES, value) for names, value in levels.items()]
    columns.append(test.column("R; Load ratio; R ratio", {"": 1.0}, test.ratio))
    for place in test.dice.rng.permutation(len(columns))[: test.dice.rng.integers(1, 4)]:
        test.add(once_per_group(columns[place]) if test.dice.chance(0.2) else columns[place])


def _mouth_compliance(test: Test) -> Floats:
    """Of a C(T) in mm/N, by Saxena and Hudak's expression (recalled)."""
    x = test.lengths / test.width
    shape = np.polyval([-14.499, 35.031, -0.9075, -20.189, 12.678, 1.61369], x)
    return np.asarray((1 + 0.25 / x) * ((1 + x) / (1 - x)) ** 2 * shape / 70_000 / test.thickness)


def _machine_output(test: Test) -> None:
    cycles = test.add_plain()
    ranges = test.delta_k(test.lengths)
    columns = [
        test.column("ΔK; Delta K; dK", INTENSITIES, ranges),
        test.column("Kmax; K max", INTENSITIES, ranges / (1 - test.ratio)),
        test.column("da/dN; Growth rate", RATES, np.gradient(test.lengths, cycles)),
        test.column("ΔKeff; Kop", INTENSITIES, 0.6 * ranges),
        test.column("PD; DCPD voltage; Potential drop", {"V": 1.0, "µV": 1e-6}, 1e-3 * test.lengths),
        test.column("Δa; Crack increment", LENGTHS, np.diff(test.lengths, prepend=test.lengths[0])),
        test.column("Frequency", {"Hz": 1.0}, 20),
        test.column("Thickness; B", LENGTHS, test.thickness),
    ]
    if not test.centred:
        columns.append(test.column("Compliance", {"mm/N": 1.0, "mm/kN": 1e-3}, _mouth_compliance(test)))
    test.sheet.groups += [[column] for column in columns if test.dice.chance()]


def _states(test: Test, force: float, ratio: float) -> str:
    forms = (
        "R = {r:g}; Load ratio: {r:g}; R\t{r:g}; # 2024-T3, lab air, R={r:g}; Pmax = {p:g} kN, R = {r:g}; "
        "Max load (kN)\t{p:g}; Pmin = {v:g} kN; # ΔP = {d:g} kN; Load range: {n:g} N"
    )
    peak = force / 1e3
    return test.dice.name(forms).format(r=ratio, p=peak, v=peak * ratio, d=peak * (1 - ratio), n=force * (1 - ratio))


def _titled(test: Test) -> None:
    test.add_plain()
    test.sheet.titles += [_states(test, test.force, test.ratio), f"W = {test.width:g} mm, B = {test.thickness:g} mm"]


def _marked_rows(test: Test) -> None:
    cycles, bad = test.cycles(), np.arange(len(test.lengths)) == 4
    test.add(test.column(_CYCLES, _COUNTS, cycles))
    test.add(test.column(_LENGTH, LENGTHS, test.lengths + 0.3 * bad))
    name, good_cell, bad_cell = test.dice.pick([("Valid", 1, 0), ("Outlier", None, "x"), ("Status", "ok", "invalid")])
    test.add(Column(name, [bad_cell if each else good_cell for each in bad]))
    test.grew(cycles[~bad], test.lengths[~bad])


def _case_has_another_ratio(test: Test) -> tuple[str, ...]:
    test.add_plain()
    test.case["load"]["ratio"] = test.other_ratio()
    place = test.dice.name("title; heading; column; minimum; sheet")
    if place == "title":
        test.sheet.titles.append(test.dice.name("R = {}; # lab air, R={}; Stress ratio\t{}").format(test.ratio))
    elif place == "heading":
        test.sheet.groups[1][0].name = f"a R={test.ratio}"
    elif place == "column":
        test.add(test.column("R; Load ratio", {"": 1.0}, test.ratio))
    elif place == "minimum":
        test.add(test.column("Pmin; Min load", FORCES, test.force * test.ratio))
    else:
        test.sheet.others["Setup"] = [["Waveform", "sine"], ["Load ratio", test.ratio]]
    return "--loads", "another R"


def _case_has_another_force(test: Test) -> tuple[str, ...]:
    test.add_plain()
    test.case["load"]["max_force"] *= test.dice.pick([0.5, 0.9, 1.1])
    forms = "Pmax = {0:g} kN; Max load (kN)\t{0:g}; # tested at {0:g} kN; Maximum force: {1:g} N"
    test.sheet.titles.append(test.dice.name(forms).format(test.force / 1e3, test.force))
    return ("does not agree with the loads",)


def _blocks_at_two_ratios(test: Test) -> tuple[str, ...]:
    ratios = test.ratio, test.other_ratio()
    counts = [test.cycles(ratio=ratio) for ratio in ratios]
    test.add(test.column(_CYCLES, _COUNTS, np.concatenate(counts)))
    test.add(test.column(_LENGTH, LENGTHS, np.tile(test.lengths, 2)))
    form = test.dice.name("R = {}; # R={}; Second series at R = {}; Load ratio: {}")
    for place, ratio in enumerate(ratios):
        test.sheet.captions[place * len(test.lengths)] = form.format(ratio)
        test.grew(counts[place], test.lengths, ratio)
    return "--loads", "another R"


def _case_has_another_thickness(test: Test) -> tuple[str, ...]:
    test.add_plain()
    test.case["specimen"]["thickness"] *= test.dice.pick([2, 1.5])
    ranges = test.delta_k(test.lengths)
    columns = [test.column("ΔK", INTENSITIES, ranges), test.column("Kmax", INTENSITIES, ranges / (1 - test.ratio))]
    if not test.centred:
        columns.append(test.column("Compliance", {"mm/kN": 1e-3}, _mouth_compliance(test)))
    if test.dice.chance(0.3):
        test.sheet.titles.append(f"Thickness (mm)\t{test.thickness}")
    else:
        test.add(test.dice.pick(columns))
    return ("thickness",)


def _from_the_notch(test: Test) -> tuple[str, ...]:
    test.add_cycles()
    test.add(test.column("a; Crack length", LENGTHS, test.lengths - test.dice.pick([5, 6, 10])))
    return ("notch",)


def _stepped_shed(test: Test) -> tuple[str, ...]:
    shares = np.asarray(test.dice.pick([0.9, 0.95, 0.97]) ** np.arange(len(test.lengths)), float)
    acted = shares[:-1] if test.dice.chance() else shares[1:]
    cycles = np.append(0, np.cumsum(np.diff(test.cycles()) / acted**3)).round()
    test.add(test.column(_CYCLES, _COUNTS, cycles), test.column(_LENGTH, LENGTHS, test.lengths))
    test.add(test.column("Pmax; Max load", FORCES, test.force * shares))
    test.grew(cycles, test.lengths, shares=acted)
    return ("--load-step",)


def _load_changed_in_a_remark(test: Test) -> tuple[str, ...]:
    shares = np.where(np.arange(len(test.lengths) - 1) < 5, 1.0, 0.8)
    cycles = np.append(0, np.cumsum(np.diff(test.cycles()) / shares**3)).round()
    test.add(test.column(_CYCLES, _COUNTS, cycles), test.column(_LENGTH, LENGTHS, test.lengths))
    words = test.dice.name("load reduced to {:g} kN; Pmax = {:g} kN; load lowered by a fifth").format(
        0.8e-3 * test.force
    )
    if test.dice.chance():
        test.sheet.captions[5] = f"# {words}"
    else:
        test.add(Column("Remarks", [words if row == 5 else None for row in range(len(cycles))]))
    test.grew(cycles, test.lengths, shares=shares)
    return words[:12], words[-8:]


def _load_under_an_unknown_name(test: Test) -> tuple[str, ...]:
    test.add_plain()
    test.case["load"]["max_force"] /= 2
    test.add(column := test.column("Ch2; Setting; Q; Load", FORCES, test.force))
    return (column.name,)


def _unnamed_sides(test: Test) -> tuple[str, ...]:
    test.add_cycles()
    test.add_sides(test.dice.name("a1, a2; Crack 1, Crack 2; a inner, a outer").split(", "), 0.6)
    return ("--lengths",)


def _two_methods(test: Test) -> tuple[str, ...]:
    test.add_cycles()
    test.add(test.column("a DCPD; Crack length (compliance)", LENGTHS, 0.95 * test.lengths))
    test.add(test.column("a optical; Visual crack length", LENGTHS, test.lengths))
    return ("--length-column",)


def _commented_row(test: Test) -> tuple[str, ...]:
    test.add_plain()
    test.sheet.commented_row = 3
    return ("marked as comments",)


def _second_sheet(test: Test) -> tuple[str, ...]:
    test.add_plain()
    cycles = test.cycles(1.5)
    rows = [[n, a] for n, a in zip(cycles.tolist(), test.lengths.tolist(), strict=True)]
    heading = test.dice.pick([["N", "a (mm)"], ["x", "y"]])
    test.sheet.others["repeat"] = [heading, *rows[:3], [cycles[3], test.dice.pick(["n/a", test.lengths[3]])], *rows[4:]]
    test.grew(cycles, test.lengths)
    return ("--sheet",)


_UNAMBIGUOUS = (
    _one_column,
    _scaled,
    _sides,
    _sides,
    _corrected,
    _specimens_side_by_side,
    _specimens_in_turn,
    _loads,
    _loads,
    _machine_output,
    _titled,
    _marked_rows,
)
_TRAPS: tuple[Callable[[Test], tuple[str, ...]], ...] = (
    _case_has_another_ratio,
    _case_has_another_force,
    _blocks_at_two_ratios,
    _case_has_another_thickness,
    _from_the_notch,
    _stepped_shed,
    _load_changed_in_a_remark,
    _load_under_an_unknown_name,
    _unnamed_sides,
    _two_methods,
    _commented_row,
    _second_sheet,
)


def crack_lengths(dice: Dice) -> Sample:
    """For `read_rates`, on an M(T) or a C(T)."""
    centred = dice.chance()
    lengths = 12 + np.cumsum(dice.rng.uniform(0.5, 1.0, dice.rng.integers(9, 20))).round(3)
    test = Test(dice, centred, 20_000.0 if centred else 6000.0, dice.pick([0.1, 0.3, 0.5]), lengths)
    test.case = {
        "specimen": {
            "type": "M(T)" if centred else "C(T)",
            "width": test.width,
            "notch": 10,
            "thickness": test.thickness,
        },
        "material": {"modulus": 70_000, "yield_stress": 450},
        "load": {"type": "constant", "max_force": test.force, "ratio": test.ratio},
    }
    trap, causes = "", tuple[str, ...]()
    if dice.chance(0.6):
        dice.pick(_UNAMBIGUOUS)(test)
    else:
        chosen = dice.pick(_TRAPS)
        trap, causes = chosen.__name__.strip("_"), chosen(test)
    add_bystanders(test.sheet, dice)

    def read(path: Path) -> tuple[Floats, Sequence[str]]:
        rates = fc.read_rates(path, test.case)
        return np.column_stack([rates.crack_length, rates.delta_k, rates.growth_rate])[rates.valid], rates.warnings

    # fecrack's K is its own elastic solution, which is within 1% of the handbook's.
    return Sample(test.sheet, read, np.concatenate(test.truth), 0.01, trap, causes)
