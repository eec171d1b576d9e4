"""Telling the lines of headings from the titles above them, and joining them into one heading for each column."""

import re
from itertools import pairwise

from fecrack.reading.asides import COMMENT_MARKS, is_setting
from fecrack.reading.cells import NUMBER, split
from fecrack.reading.headings import Heading
from fecrack.reading.spelling import names_a_unit
from fecrack.reading.units import kind_of

_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|-+|#|m?v(olts?)?|hz|°[cf]|counts?|unitless|none", re.IGNORECASE)
_ALSO_NAMES = ("n", "cycle", "cycles", "min", "s", "c", "unit", "units")
_SPACED_HEADING = re.compile(r"[^\s(\[]*(?:\s*[(\[](?:[^()\[\]]|\([^()]*\))*[)\]])+|\S+")
# A cell that is merged over several columns names a quantity, and each cell below it says which one of those it is.
_QUANTITY = re.compile(
    r"((applied|axial|measured|optical|surface|total|half|crack|growth) )*(load|force|stress|kraft|last|length|size"
    r"|risslänge|cycles|displacement|cm?od|strain|rate|stress intensity( factor)?|temperature|da / dn|2?a|[pfskn]"
    r"|delta k|dk)s?( 2?a| [pfkn])?"
)
_WHICH = re.compile(
    r"(max|min)(imum)?|peak|valley|mean|average|avg|range|amplitude|upper|lower|(front|back|rear|left|right)( \w+)?"
    r"|(side|face|tip|specimen|sample|test) \w+|[a-z]{0,3} ?\d+[a-z]?|optical|visual|[ad]cpd|compliance|raw|corrected"
    r"|eff(ective)?|app(lied)?|nom(inal)?|"
)
_FIRST_WORDS = re.compile(r"((total|half|full|crack|corrected|max|min|mean|delta|number of)\w*\.? ?)+", re.IGNORECASE)


def heading_rows(titles: list[str], above: list[str], separator: str | None, width: int) -> dict[str, list[str]]:
    """The lines of names and units just above the data, with their cells; failing those, a comment of names."""
    rows: dict[str, list[str]] = {}
    for line in reversed(titles[-3:] or above[-1:]):
        cells = _heading_cells(line if titles else line.lstrip(COMMENT_MARKS), separator, width)
        if separator is None and not cells and not rows and len(titles) > 1 and _has_spaced_units(line):
            # With cells missing between the spaces, no unit can be given to its column.
            cells = [f"({line.strip()} ?)"] * width
        spans = len(cells) == width if separator is None or not titles else len(cells) >= min(width, 2) or not rows
        valued = any(cell.endswith(":") or NUMBER.fullmatch(cell) for cell in cells)
        names = next((row for row in rows.values() if not _holds_units(row)), [])
        merged = separator is not None and (_is_merged_over(cells, names) or _completes(cells, names))
        if not (spans or merged) or (valued and (rows or not titles)) or is_setting(line, separator):
            break
        # Above a full row of distinct names, a line is a title unless it gives their units or reads like more names.
        names = list(filter(None, names))
        titled = len(list(filter(None, cells))) != len(names) or re.search(r"\d", line)
        if names and titled and len(set(names)) == len(names) and not _holds_units(cells) and not merged:
            break
        rows = {line: cells} | rows
    return rows


def headings_of(rows: list[list[str]], width: int) -> list[Heading]:
    """Each column's cells, joined. An upper cell also stands over the empty ones to its right, where it was merged."""
    rows = [row + [""] * (width - len(row)) for row in rows]
    names = [place for place, row in enumerate(rows) if not _holds_units(row)]
    groups = [""] * width
    pairs = [(rows[place], rows[below]) for place, below in pairwise(names)]
    for upper, lower in reversed(pairs):
        repeated = _repeated(lower)
        for column in range(1, width):
            if not upper[column] and lower[column - 1] and (repeated[column] or _says_which(lower[column])):
                upper[column] = upper[column - 1]
    for upper, lower in pairs:
        repeated = _repeated(lower)
        # Specimens side by side, each with its name above columns that are headed alike.
        for column in range(width):
            is_a_name = repeated[column] and Heading(lower[column]).name
            if is_a_name and not _QUANTITY.fullmatch(Heading(upper[column]).name) and 2 * sum(repeated) > width:
                groups[column], upper[column] = f"{groups[column]} {upper[column]}".strip(), ""
    units = [len(rows) > 1 and place not in names for place in range(len(rows))]
    if all(units):
        units = [place > 0 for place in range(len(rows))]

    def joined(column: int, unit: bool) -> str:
        return " ".join(
            row[column] for row, is_unit in zip(rows, units, strict=True) if row[column] and is_unit == unit
        )

    headings = [Heading(joined(column, False), joined(column, True), groups[column]) for column in range(width)]
    for column, (left, own) in enumerate(pairwise(headings), 1):
        # One name may be merged over the same quantity in two units.
        if not own.title and own.unit_cell and (kind := kind_of(own.unit_cell)) and kind is kind_of(left.unit_cell):
            headings[column] = own._replace(title=left.title)
    return headings


def _repeated(cells: list[str]) -> list[bool]:
    return [bool(cell) and cells.count(cell) > 1 for cell in cells]


def _says_which(cell: str) -> bool:
    return bool(cell and _WHICH.fullmatch(Heading(cell).name))


def _is_merged_over(cells: list[str], names: list[str]) -> bool:
    """Whether a cell of this line names the quantity of two cells below it, such as "max" and "min"."""
    # Those may be merged cells in their turn.
    following = [next(filter(None, names[place:]), "") for place in range(1, len(names))]
    pairs = zip(cells, [*cells[1:], ""], names, following, strict=False)
    return any(
        _QUANTITY.fullmatch(Heading(cell).name) and not beside and _says_which(first) and _says_which(second)
        for cell, beside, first, second in pairs
    )


def _completes(cells: list[str], names: list[str]) -> bool:
    """Whether this line heads a column that has no name below, or holds only the first words of some names."""
    filled = [place for place, cell in enumerate(cells) if cell]
    if not names or not filled or any(re.search(r"[\d:]", cells[place]) for place in filled):
        return False
    if len(filled) > 1 and any(place < len(names) and not names[place] for place in filled):
        return True
    return all(place < len(names) and _FIRST_WORDS.fullmatch(cells[place]) for place in filled)


def _has_spaced_units(line: str) -> bool:
    return _holds_units(line.split()) or _holds_units(re.split(r"\s{2,}|\t", line.strip()))


def _heading_cells(line: str, separator: str | None, width: int) -> list[str]:
    if separator is not None:
        cells = split(line, separator)
        # A comma inside brackets, as in "(m^0,5)", cuts no heading in two.
        return cells if len(cells) <= width or '"' in line else _outside_brackets(line, separator)
    ways = [split(line, None), _SPACED_HEADING.findall(line), re.split(r"\s{2,}|\t", line.strip())]
    if len(ways[2]) > 1 and any(" " in cell and names_a_unit(cell) for cell in ways[2]):
        # "nm per cycle" is one unit, and must not fill the places of missing ones.
        ways = ways[2:]
    whole = (cells for cells in ways if all(cell.count("(") == cell.count(")") and cell for cell in cells))
    fitting = [cells for cells in whole if len(cells) == width]
    # Of "ΔK (MPa√m)" cut in two, neither part is a heading.
    return next((cells for cells in fitting if len({cell[0] in "([" for cell in cells}) == 1), [])


def _outside_brackets(line: str, separator: str) -> list[str]:
    cells = re.split(rf"{re.escape(separator)}(?![^(\[]*[)\]])", line.rstrip(f"{separator} "))
    return [cell.strip() for cell in cells]


def _holds_units(cells: list[str]) -> bool:
    """Words such as N and cycles are names as well as units, so they count for neither."""
    telling = [cell for cell in cells if cell and cell.lower() not in _ALSO_NAMES]
    units = sum(bool(_OTHER_UNIT.fullmatch(cell)) or names_a_unit(cell) for cell in telling)
    return 2 * units > len(telling) or not telling
