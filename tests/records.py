"""Laboratory records made from closed forms, and the many ways in which a table can be saved."""

import functools
import math

import numpy as np
import openpyxl

POUND, INCH = 4.4482216152605, 25.4
KSI = 1000 * POUND / INCH**2


def reading_at(level, opening, closed=0.4):
    """A gauge whose compliance rises evenly from `closed` at no load to 1 at the opening level."""
    shut = np.maximum(opening - level, 0)
    return level + (1 - closed) * shut**2 / (2 * max(opening, 1e-9))


def loops(cycles=1, opening=0.4, ratio=0.1, points=200, peak=5000.0, compliance=4e-5, lag=0.0, phase=0.0):
    """Sinusoidal load and gauge, which start `phase` degrees after a valley and stop one sample short of it."""
    angle = 2 * np.pi * np.arange(round(cycles * points)) / points + math.radians(phase)
    level, late = (ratio + (1 - ratio) * (1 - np.cos(angle - delay)) / 2 for delay in (0, math.radians(lag)))
    return peak * level, peak * compliance * reading_at(late, opening)


@functools.cache
def offset_level(opening, ratio=0.1, closed=0.4):
    """E647's 2% level of `reading_at`, from least squares over its segments on a very fine grid."""
    edges = ratio + (1 - ratio) * np.arange(21) / 20
    levels = [np.linspace(low, high, 2001) for low, high in zip(edges, edges[2:], strict=False)]
    offsets = np.array([100 * (1 - np.polyfit(x, reading_at(x, opening, closed), 1)[0]) for x in levels])
    return float(np.interp(2, offsets[::-1], edges[1:-1][::-1])) if offsets[0] > 2 else ratio


def joined(*parts):
    return tuple(np.concatenate(each) for each in zip(*parts, strict=True))


def write_columns(path, columns):
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    path.write_text("\n".join(",".join(map(str, row)) for row in (columns, *rows)) + "\n", "utf-8")
    return path


TITLES = [
    "Fatigue test 12",
    "# yield 350 MPa in rolling direction",
    "# toughness 30 ksi sqrt(in), thickness 0.25 in",
    "Operator:{0}Max",
    "Material{0}Ti-6Al-4V",
    "# rates below 1e-9 m/cycle are unsure",
    "",
]


def write_at_random(folder, rng, columns):
    """Columns of (name, unit, values) in a random order, with a random layout, dialect and kind of file."""

    def any_of(options):
        return options[rng.integers(len(options))]

    columns = [columns[place] for place in rng.permutation(len(columns))]
    style = any_of(["{} ({})", "{} [{}]", "{}({})", "{} in {}", "{} / {}", "{}, {}", "{}_{}", "row", "(row)"])
    case = any_of([str, str, str.upper, str.lower])
    heads = [
        [case(name) if not unit or "row" in style else style.format(case(name), unit) for name, unit, _ in columns]
    ]
    if "row" in style:
        heads.append([unit and style.replace("row", unit) for _, unit, _ in columns])
    rows = np.column_stack([values for _, _, values in columns]).tolist()
    titles = [any_of(TITLES) for _ in range(rng.integers(3))]
    if rng.random() < 0.2:
        book = openpyxl.Workbook()
        book.active.append(["Specimen", "A1"])
        book.active.append(["Width", 50.8])
        sheet, margin = book.create_sheet("Data"), [None] * rng.integers(3)
        for row in [*(title.format("\t").split("\t") for title in titles), *heads, *rows]:
            sheet.append([*margin, *row])
        book.save(folder / "table.xlsx")
        return folder / "table.xlsx"
    separator = any_of([",", ";", "\t", "|", "   "])
    mark, form = any_of(".," if separator != "," else "."), any_of(["{:.10g}", "{:.9E}", "{!r}"])
    lines = [title.format(separator) for title in titles]
    lines += [separator.join(f'"{cell}"' if separator in cell else cell for cell in head) for head in heads]
    lines += [separator.join(form.format(value).replace(".", mark) for value in row) for row in rows]
    text = any_of(["\n", "\r\n"]).join([*lines, ""])
    (folder / "table.txt").write_bytes(text.encode(any_of(["utf-8", "utf-8-sig", "utf-16"])))
    return folder / "table.txt"
