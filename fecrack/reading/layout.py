"""Finding the titles, the headings and the data among the lines of a file."""

import re
from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from itertools import filterfalse

from fecrack.errors import InputError
from fecrack.reading.asides import captions_of_blocks, footer_length
from fecrack.reading.cells import NUMBER, SAMPLE_LINES, find_separator, numeric_places, split
from fecrack.reading.headings import Heading
from fecrack.reading.spelling import flattened, names_a_unit
from fecrack.reading.tables import Table

MOST_ROWS = 10_000_000

_LONGEST_LINE = 100_000
_PADDING = ' \t,;|"'
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|//|%\s|!|```|\"?sep=.\"?$")
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|-+|#|m?v(olts?)?|hz|°[cf]|counts?|unitless|none", re.IGNORECASE)
# A number with something round it, as in "(12.5)", "<0.1" or "5 kN".
_GARBLED = re.compile(r"[(<>~≈]? ?[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?(?:[)*-]| ?[^\W\d_][^\d:]{0,15}| ?%| ?[×x*] ?10\S+)")
_COUNT_OF_CYCLES = re.compile(r"(n|k?cycles?)\b.*", re.IGNORECASE)
_SPACED_HEADING = re.compile(r"[^\s(\[]*(?:\s*[(\[](?:[^()\[\]]|\([^()]*\))*[)\]])+|\S+")


def table_of(source: str, everything: list[str], separator: str | None = None, *, numbered: bool = False) -> Table:
    """The table in these lines. The separator is found unless given. With `numbered`, headings may be numbers."""
    if len(everything) > MOST_ROWS + SAMPLE_LINES:
        raise InputError(source, f"has more than the limit of {MOST_ROWS:,} rows; split it or thin it out")
    if max(map(len, everything)) > _LONGEST_LINE:
        raise InputError(source, f"has a line of over {_LONGEST_LINE:,} characters; put one row on each line")
    everything = [line if line.isascii() else flattened(line) for line in everything]
    # Most lines of a long record start with a digit, and need no second look.
    others = [number for number, line in enumerate(everything, 1) if not line[:1].isdigit()]
    captions = captions_of_blocks(everything, others)
    for number in captions:
        everything[number - 1] = ""
    kept, comments = _without_comments(everything, others)
    lines = [everything[number - 1] for number in kept]
    end = len(lines) - footer_length(lines)
    footer = lines[end:]
    del lines[end:], kept[end:]
    separator = separator or find_separator(source, lines)
    start, numeric, width = _find_data(source, lines, separator, numbered)
    above = [line for line in everything[: kept[start] - 1] if line.strip(" \t,;|")]
    rows = _heading_rows(lines[:start], above, separator, width)
    named = max(map(len, rows.values()), default=width)
    if width < len(first := split(lines[start], separator)) <= named:
        # Columns of several specimens end one by one.
        width, numeric = len(first), sorted({*numeric, *numeric_places(lines[start], separator)})
    table = Table(
        source=source,
        headings=_headings(list(rows.values()), width),
        header=rows.get(lines[start - 1], split(lines[start - 1], separator)) if start else [],
        notes=[line for line in above if line not in rows],
        numeric=sorted({*numeric, *(_garbled(lines[start : start + 3], separator, width) if rows else ())}),
        lines=lines[start:],
        line_numbers=kept[start:],
        separator=separator,
        footer=footer,
        comments=[everything[number - 1] for number in comments if number > kept[start]][:SAMPLE_LINES],
    )
    table = _in_blocks(table, list(rows), lines[:start])
    captioned = {bisect_left(table.line_numbers, number): [line] for number, line in captions.items()}
    table = replace(table, blocks=table.blocks | {r: line for r, line in captioned.items() if r < len(table.lines)})
    _check_widths(table, named)
    return table


def _without_comments(lines: list[str], among: list[int]) -> tuple[list[int], list[int]]:
    """The numbers of the lines that hold anything else, and of the comments."""
    dropped = [n for n in among if not (bare := lines[n - 1].strip(_PADDING)) or _COMMENT.match(bare)]
    kept = list(filterfalse(set(dropped).__contains__, range(1, len(lines) + 1)))
    return kept, [number for number in dropped if lines[number - 1].strip(_PADDING)]


def _garbled(lines: list[str], separator: str | None, width: int) -> list[int]:
    """Columns that are meant as numbers. If one is needed it must be refused, and no lesser one taken for it."""
    columns = zip(*(split(line, separator)[:width] for line in lines), strict=False)
    return [place for place, cells in enumerate(columns) if all(map(_GARBLED.fullmatch, cells))]


def _find_data(source: str, lines: list[str], separator: str | None, numbered: bool) -> tuple[int, list[int], int]:
    """The first data line, the columns that hold numbers, and the number of columns."""

    def numeric(line: str) -> tuple[int, ...]:
        return numeric_places(line, separator)

    tail = [line for line in lines[-SAMPLE_LINES:] if not _is_caption(line, separator)]
    patterns = Counter(filter(None, map(numeric, reversed(tail))))
    if not patterns:
        raise InputError(source, "holds no rows of numbers; put each number in a cell of its own")
    columns = patterns.most_common(1)[0][0]
    start = next(
        row for row, line in enumerate(lines) if set(columns) <= set(numeric(line)) and not _is_caption(line, separator)
    )
    # A damaged first row must be reported, not taken for a heading.
    while start and set(columns) & set(before := numeric(lines[start - 1])):
        numbered_heading = numbered and len(before) == len(columns) - 1 > 1
        numbered_heading &= separator is None or columns[0] not in before
        numbered_heading &= start == 1 or len(numeric(lines[start - 2])) < len(before)
        cells = split(lines[start - 1], separator)
        if numbered_heading and all(re.fullmatch(r"-\d+([.,]\d*)?|0?[.,]\d+|0|1([.,]0*)?", cells[k]) for k in before):
            break
        if _is_caption(lines[start - 1], separator):
            break
        start -= 1
    return start, list(columns), max(len(split(line, separator)) for line in tail if numeric(line) == columns)


def _is_caption(line: str, separator: str | None) -> bool:
    """Such as "Points: 80"."""
    return ":" in line and any(re.fullmatch(r"[^\W\d][^:]*:", cell) for cell in split(line, separator))


def _headings(rows: list[list[str]], width: int) -> list[Heading]:
    names = [row for row in rows if not _holds_units(row)]
    if len(names) != 2 or names[0] is not rows[0] or sum(bool(_COUNT_OF_CYCLES.fullmatch(c)) for c in names[1]) < 2:
        return [_heading(rows, column) for column in range(width)]
    # Specimens side by side, each with its name above the first of its columns.
    groups = (next(filter(None, reversed(rows[0][: column + 1])), "") for column in range(width))
    return [_heading(rows[1:], column)._replace(group=group) for column, group in enumerate(groups)]


def _heading(rows: list[list[str]], column: int) -> Heading:
    """A lone row is one of names, whatever it holds."""
    cells = [(row[column] if column < len(row) else "", len(rows) > 1 and _holds_units(row)) for row in rows]
    if all(is_unit for _, is_unit in cells):
        cells = [(cell, place > 0) for place, (cell, _) in enumerate(cells)]
    return Heading(*(" ".join(cell for cell, is_unit in cells if cell and is_unit == kind) for kind in (False, True)))


def _heading_rows(titles: list[str], above: list[str], separator: str | None, width: int) -> dict[str, list[str]]:
    """The lines of names and units just above the data, with their cells; failing those, a comment of names."""
    rows: dict[str, list[str]] = {}
    for line in reversed(titles[-3:] or above[-1:]):
        cells = _heading_cells(line if titles else re.sub(r"^[#/%! ]+", "", line), separator, width)
        if separator is None and not cells and not rows and len(titles) > 1 and _has_spaced_units(line):
            # With cells missing between the spaces, no unit can be given to its column.
            cells = [f"({line.strip()} ?)"] * width
        spans = len(cells) == width if separator is None or not titles else len(cells) >= min(width, 2) or not rows
        valued = any(cell.endswith(":") or NUMBER.fullmatch(cell) for cell in cells)
        if not spans or (valued and (rows or not titles)) or _is_caption(line, separator):
            break
        # Above a full row of distinct names, a line is a title unless it gives their units or reads like more names.
        names = next((list(filter(None, row)) for row in rows.values() if not _holds_units(row)), [])
        titled = len(list(filter(None, cells))) != len(names) or re.search(r"\d", line)
        if names and titled and len(set(names)) == len(names) and not _holds_units(cells):
            break
        rows = {line: cells} | rows
    return rows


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
    telling = [cell for cell in cells if cell and cell.lower() not in ("n", "cycle", "cycles", "min", "s", "c")]
    units = sum(bool(_OTHER_UNIT.fullmatch(cell)) or names_a_unit(cell) for cell in telling)
    return 2 * units > len(telling) or not telling


def _in_blocks(table: Table, heading_lines: list[str], titles: list[str]) -> Table:
    """Take out the headings that a test machine writes again, and the captions round them."""
    if not heading_lines or heading_lines[0] not in table.lines:
        return table
    lines, separator = table.lines, table.separator
    shapes = {re.sub(r"[\d.]+", "0", line) for line in titles}

    def is_data(line: str) -> bool:
        valued = set(numeric_places(line, separator)) & set(table.numeric)
        return bool(valued) and not _is_caption(line, separator) and re.sub(r"[\d.]+", "0", line) not in shapes

    rows: list[int] = []
    blocks, start = {0: table.notes}, 0
    for repeat in (row for row, line in enumerate(lines) if line == heading_lines[0]):
        end = repeat
        while end > start and not is_data(lines[end - 1]):
            end -= 1
        rows += range(start, end)
        start = repeat + len(heading_lines)
        if lines[repeat:start] != heading_lines:
            raise table.error("starts a block whose units differ from the first one's; split the file there", repeat)
        blocks[len(rows)] = lines[end:repeat]
    rows += range(start, len(lines))
    return replace(
        table,
        lines=[lines[row] for row in rows],
        line_numbers=[table.line_numbers[row] for row in rows],
        blocks={row: notes for row, notes in blocks.items() if row < len(rows)},
    )


def _check_widths(table: Table, named: int) -> None:
    """Refuse rows that an unquoted comma or a space inside a number has cut into too many cells."""
    separator, width = table.separator, len(table.labels)
    if 1 < named <= table.numeric[-1] and not all(NUMBER.fullmatch(cell) for cell in table.header):
        raise table.error(f"has {width} cells under {named} headings; if commas mark decimals or thousands, "
                          "save with semicolons between the columns", 0)  # fmt: skip
    if separator is not None:
        suspects = (row for row, line in enumerate(table.lines) if line.count(separator) >= width)
    else:
        suspects = (row for row, line in enumerate(table.lines) if len(line.split()) != width)
    for row in suspects:
        count = len(split(table.lines[row], separator))
        if count > max(width, named) or (separator is None and count != width):
            raise table.error(f"has {count} cells where the others have {width}; mend or remove the row", row)
    usual = Counter(len(split(line, separator)) for line in table.lines[-SAMPLE_LINES:]).most_common(1)[0][0]
    for row, line in enumerate(table.lines if usual < named and separator == "," else ()):
        cells = split(line, separator)
        if len(cells) > usual and NUMBER.fullmatch(cells[-1]) and re.search(r"(^|,)[-+]?\d{1,3},\d{3}\b", line):
            raise table.error("may hold a thousands comma; save without thousands marks", row)
