"""A table as a laboratory means it, and the many ways in which it may be laid out and saved."""

import csv
import io
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fecrack.arrays import Floats

INCH, POUND = 25.4, 4.4482216152605
KSI = 1000 * POUND / INCH**2
# Sizes in fecrack's units.
LENGTHS = {"mm": 1.0, "m": 1e3, "µm": 1e-3, "in": INCH, "cm": 10.0}
FORCES = {"N": 1.0, "kN": 1e3, "lbf": POUND, "kip": 1e3 * POUND}
INTENSITIES = {"MPa√m": 1.0, "MPa m^0.5": 1.0, "MPa*sqrt(mm)": 1e-3**0.5, "ksi√in": KSI * math.sqrt(INCH / 1000)}
RATES = {"mm/cycle": 1.0, "m/cycle": 1e3, "in/cyc": INCH, "nm/cycle": 1e-6, "1e-6 in/cycle": 1e-6 * INCH}
_TITLES = (
    "Fatigue test 12",
    "# yield 350 MPa in rolling direction",
    "# toughness 30 ksi sqrt(in)",
    "Operator:\tnight shift",
    "Material\tTi-6Al-4V",
    "Load cell: 100 kN",
    "Precracked at R = 0.05 and Pmax = 3.3 kN",
    "Frequency (Hz)\t20",
    "Date\t2019-03-14",
    "",
)
Item = TypeVar("Item")


class Dice:
    """Seeded choices."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def pick(self, options: Sequence[Item]) -> Item:
        """Any one of them."""
        return options[int(self.rng.integers(len(options)))]

    def name(self, names: str) -> str:
        """Any one of the names between the semicolons."""
        return self.pick(names.split("; "))

    def chance(self, odds: float = 0.5) -> bool:
        """True this often."""
        return bool(self.rng.random() < odds)


@dataclass
class Column:
    """Cells as they are written, under a name and a unit. A `merged` name stands over its neighbours too."""

    name: str
    cells: list[Any]
    unit: str = ""
    merged: str = ""


def measured(dice: Dice, names: str, units: Mapping[str, float], values: Any) -> Column:
    """A column with one of these names, in one of these units."""
    unit = dice.pick(list(units))
    return Column(dice.name(names), (np.asarray(values) / units[unit]).tolist(), unit)


def once_per_group(column: Column) -> Column:
    """With a value only where it changes."""
    cells = [
        None if cell == before else cell for cell, before in zip(column.cells, [None, *column.cells], strict=False)
    ]
    return Column(column.name, cells, column.unit)


@dataclass
class Sheet:
    """Groups of columns, which stay together, with the lines above them and those before some of their rows."""

    groups: list[list[Column]]
    titles: list[str] = field(default_factory=list)
    captions: dict[int, str] = field(default_factory=dict)
    commented_row: int | None = None
    #: The rows of a workbook's other sheets.
    others: dict[str, list[list[Any]]] = field(default_factory=dict)
    shuffled: bool = True


class Sample(NamedTuple):
    """A table, how to `read` its numbers and warnings, and their `truth`.

    A `trap` is what makes it ambiguous or wrong, and any of `causes` names that in a warning or a refusal.
    """

    sheet: Sheet
    read: Callable[[Path], tuple[Floats, Sequence[str]]]
    truth: Floats
    tolerance: float = 1e-3
    trap: str = ""
    causes: tuple[str, ...] = ()


def add_bystanders(sheet: Sheet, dice: Dice) -> None:
    """Columns and titles that have no bearing on the result."""
    rows = len(sheet.groups[0][0].cells)
    columns = [
        Column(dice.name("Index; Point; No.; Row; Reading"), list(range(1, rows + 1))),
        Column(dice.name("Time; Elapsed time"), (0.5 * np.arange(rows)).tolist(), dice.name("s; min; h")),
        Column(dice.name("Temperature; Temp; Chamber temperature"), (20 + dice.rng.random(rows)).tolist(), "°C"),
        Column(dice.name("Humidity; RH"), (40 + 5 * dice.rng.random(rows)).tolist(), "%"),
        Column(dice.name("Comment; Notes"), [dice.pick(["ok", "restarted", None, None]) for _ in range(rows)]),
    ]
    sheet.groups += [[column] for column in columns if dice.chance(0.2)]
    sheet.titles[:0] = [dice.pick(_TITLES) for _ in range(dice.rng.integers(3))]


def write(sheet: Sheet, folder: Path, dice: Dice) -> Path:
    """As a workbook or as text, in any order of columns, style of heading and dialect."""
    order = list(range(len(sheet.groups)))
    if sheet.shuffled:
        dice.rng.shuffle(order)
    columns = [column for place in order for column in sheet.groups[place]]
    headings = _headings(columns, dice)
    rows: list[list[Any]] = [title.split("\t") for title in sheet.titles]
    again = dice.chance()
    for row, cells in enumerate(zip(*(column.cells for column in columns), strict=True)):
        caption = [[sheet.captions[row]]] if row in sheet.captions else []
        if row == 0 or (caption and again):
            rows += [*caption, *headings] if again else [*headings, *caption]
        else:
            rows += caption
        rows.append(["#", *cells] if row == sheet.commented_row else list(cells))
    if sheet.others or (sheet.commented_row is None and dice.chance(0.25)):
        return _workbook(rows, sheet.others, folder / "table.xlsx", dice)
    return _text(rows, folder / "table.csv", dice)


def _headings(columns: list[Column], dice: Dice) -> list[list[str]]:
    if any(column.merged for column in columns):
        upper = [_titled(each.merged or each.name, each.unit, "{} ({})") for each in columns]
        upper = [cell if cell != before else "" for cell, before in zip(upper, ["", *upper], strict=False)]
        return [upper, [each.name if each.merged else "" for each in columns]]
    style = dice.pick(["{} ({})", "{} [{}]", "{}\n({})", "{}, {}", "{} / {}", "{}", "({})"])
    if style.count("{}") == 1 and any(column.unit for column in columns):
        return [[each.name for each in columns], [each.unit and style.format(each.unit) for each in columns]]
    broken = dice.chance(0.15)
    return [[_titled(each.name.replace(" ", "\n", 1) if broken else each.name, each.unit, style) for each in columns]]


def _titled(name: str, unit: str, style: str) -> str:
    return style.format(name, unit) if unit else name


def _workbook(rows: list[list[Any]], others: Mapping[str, list[list[Any]]], path: Path, dice: Dice) -> Path:
    import openpyxl

    book, margin = openpyxl.Workbook(write_only=True), [None] * int(dice.rng.integers(3))
    notes: dict[str, list[list[Any]]] = (
        {"Info": [["Laboratory", "B"], ["Waveform", "sine"], ["Frequency", 20]]} if dice.chance(0.3) else {}
    )
    for name, content in {**notes, "Data": rows, **others}.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append([*margin, *row])
    book.save(path)
    return path


def _text(rows: list[list[Any]], path: Path, dice: Dice) -> Path:
    separator = dice.pick(",,;\t")
    mark, form = dice.pick("." if separator == "," else ".,"), dice.pick(["{:.8g}", "{:.7E}", "{!r}"])
    width = max(map(len, rows)) if dice.chance(0.3) else 0
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=dice.pick(["\n", "\r\n"]))
    for row in rows:
        if row[0] == "#":
            text.write("#")
            row = row[1:]
        cells = [form.format(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row]
        writer.writerow(cells + [None] * (width - len(cells)))
    path.write_bytes(text.getvalue().encode(dice.pick(["utf-8", "utf-8-sig", "utf-16"])))
    return path
