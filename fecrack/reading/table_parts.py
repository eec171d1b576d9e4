"""Finding the titles, the headings and the data among the lines of a file."""

import re
from collections import Counter
from dataclasses import replace
from itertools import filterfalse

from fecrack.errors import InputError
from fecrack.reading import asides
from fecrack.reading.asides import PADDING, is_caption, is_setting
from fecrack.reading.cells import NUMBER, SAMPLE_LINES, find_separator, numeric_places, split
from fecrack.reading.heading_rows import heading_rows, headings_of
from fecrack.reading.interruptions import unread_rows, without_captions, without_repeated_headings
from fecrack.reading.spelling import flattened
from fecrack.reading.tables import Table

MOST_ROWS = 10_000_000

_LONGEST_LINE = 100_000
# A number with something round it, as in "(12.5)", "<0.1" or "5 kN".
_GARBLED = re.compile(r"[(<>~≈]? ?[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?(?:[)*-]| ?[^\W\d_][^\d:]{0,15}| ?%| ?[×x*] ?10\S+)")


def table_of(source: str, everything: list[str], separator: str | None = None, *, numbered: bool = False) -> Table:
    """The table in these lines. The separator is found unless given. With `numbered`, headings may be numbers."""
    if len(everything) > MOST_ROWS + SAMPLE_LINES:
        raise InputError(source, f"has more than the limit of {MOST_ROWS:,} rows; split it or thin it out")
    if max(map(len, everything)) > _LONGEST_LINE:
        raise InputError(source, f"has a line of over {_LONGEST_LINE:,} characters; put one row on each line")
    everything = [line if line.isascii() else flattened(line) for line in everything]
    # Most lines of a long record start with a digit, and need no second look.
    others = [number for number, line in enumerate(everything, 1) if not line[:1].isdigit()]
    comments = asides.comments_among(everything, others)
    kept = list(filterfalse(set(comments).__contains__, range(1, len(everything) + 1)))
    lines = [everything[number - 1] for number in kept]
    end = len(lines) - asides.footer_length(lines)
    footer = lines[end:]
    del lines[end:], kept[end:]
    separator = separator or find_separator(source, lines)
    start, dense, width = _find_data(source, lines, separator, numbered)
    if side_notes := asides.cut_side_notes(lines, separator, dense[-1] + 1):
        start, dense, width = _find_data(source, lines, separator, numbered)
    for number, line in zip(kept[:start], lines, strict=False):
        everything[number - 1] = line
    titles = [line for line in lines[:start] if line.strip(PADDING)]
    while titles and is_caption(titles[-1], separator, dense):
        titles.pop()
    above = [line for line in everything[: kept[start] - 1] if line.strip(PADDING)]
    rows = heading_rows(titles, [line for line in above if not is_caption(line, separator, dense)], separator, width)
    named = max(map(len, rows.values()), default=width)
    table = Table(
        source=source,
        headings=headings_of(list(rows.values()), max(width, named)),
        header=rows.get(titles[-1], split(titles[-1], separator)) if titles else [],
        notes=asides.settings_in_two_lines([line for line in above if line not in rows], separator),
        numeric=sorted({*dense, *(_garbled(lines[start : start + 3], separator, width) if rows else ())}),
        lines=lines[start:],
        line_numbers=kept[start:],
        separator=separator,
        footer=footer,
        elsewhere=side_notes,
    )
    table = without_repeated_headings(table, list(rows), lines[:start])
    remarks = {number: everything[number - 1] for number in comments if everything[number - 1].strip(PADDING)}
    table = without_captions(table, {number: line for number, line in remarks.items() if number > kept[start]})
    _check_widths(table, width, named)
    return replace(
        table, numeric=sorted({*table.numeric, *_partly_filled(table)}), warnings=unread_rows(table, remarks)
    )


def _garbled(lines: list[str], separator: str | None, width: int) -> list[int]:
    """Columns that are meant as numbers. If one is needed it must be refused, and no lesser one taken for it."""
    columns = zip(*(split(line, separator)[:width] for line in lines), strict=False)
    return [place for place, cells in enumerate(columns) if all(map(_GARBLED.fullmatch, cells))]


def _partly_filled(table: Table) -> list[int]:
    """Columns that have a number in some rows only: a specimen that ends early, or a value given once for a group."""
    return [
        column
        for column, cells in table.other_cells.items()
        if cells and 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in cells.values()) >= len(cells)
    ]


def _find_data(source: str, lines: list[str], separator: str | None, numbered: bool) -> tuple[int, list[int], int]:
    """The first data line, the columns that hold a number in most rows, and the number of columns."""

    def numeric(line: str) -> tuple[int, ...]:
        return numeric_places(line, separator)

    tail = [line for line in lines[-SAMPLE_LINES:] if not is_setting(line, separator)]
    patterns = Counter(filter(None, map(numeric, reversed(tail))))
    if not patterns:
        raise InputError(source, "holds no rows of numbers; put each number in a cell of its own")
    # Where settings such as "Width,50" outnumber the rows, those still come last.
    columns, last = patterns.most_common(1)[0][0], next(iter(patterns))
    if len(columns) == 1 < len(last) and patterns[last] > 1:
        columns = last

    def is_row(line: str) -> bool:
        return set(columns) <= set(numeric(line)) and not is_setting(line, separator)

    def holds_names(row: int) -> bool:
        cells = split(lines[row], separator) if 0 <= row < len(lines) else []
        return (
            len(cells) > max(columns[-1], 1)
            and all(re.match(r"[^\W\d]", cell) for cell in cells)
            and not numeric(lines[row])
        )

    starts = (row for row, line in enumerate(lines) if is_row(line))
    start = next(starts)
    # The settings of a test may look like rows: one line of values under their names, or a name and a value on each.
    below = start + 1
    while below < min(len(lines), SAMPLE_LINES) and numeric(lines[below]) == numeric(lines[start]) == (1,):
        below += 1
    settings = holds_names(start - 1) != (numeric(lines[start]) == (1,))
    if settings and holds_names(below) and lines[start - 1] != lines[below]:
        start = next((row for row in starts if row > below), start)
    # A damaged first row must be reported, not taken for a heading.
    while start and set(columns) & set(before := numeric(lines[start - 1])):
        numbered_heading = numbered and len(before) == len(columns) - 1 > 1
        numbered_heading &= separator is None or columns[0] not in before
        numbered_heading &= start == 1 or len(numeric(lines[start - 2])) < len(before)
        cells = split(lines[start - 1], separator)
        if numbered_heading and all(re.fullmatch(r"-\d+([.,]\d*)?|0?[.,]\d+|0|1([.,]0*)?", cells[k]) for k in before):
            break
        if is_setting(lines[start - 1], separator) or is_caption(lines[start - 1], separator, columns):
            break
        start -= 1
    widths = (len(split(line, separator)) for line in tail if numeric(line) == columns)
    return start, list(columns), max(widths)


def _check_widths(table: Table, width: int, named: int) -> None:
    """Refuse rows that an unquoted comma or a space inside a number has cut into too many cells."""
    separator = table.separator
    if 1 < named <= table.numeric[-1] and not all(NUMBER.fullmatch(cell) for cell in table.header):
        mend = " If commas mark decimals or thousands, save with semicolons between the columns."
        raise table.error(f"has {width} cells under {named} headings; give each column a heading."
                          f"{mend if separator == ',' else ''}", 0)  # fmt: skip
    if separator is not None:
        suspects = (row for row, line in enumerate(table.lines) if line.count(separator) >= width)
    else:
        suspects = (row for row, line in enumerate(table.lines) if len(line.split()) != width)
    for row in suspects:
        count = len(split(table.lines[row], separator))
        if count > max(width, named) or (separator is None and count != width):
            raise table.error(f"has {count} cells where the others have {width}; mend or remove the row", row)
    usual = Counter(len(split(line, separator)) for line in table.lines[-SAMPLE_LINES:]).most_common(1)[0][0]
    commas = Counter(line.count(",") for line in table.lines[-SAMPLE_LINES:]).most_common(1)[0][0]
    for row, line in enumerate(table.lines if usual < named and separator == "," else ()):
        cells = split(line, separator)
        if (
            line.count(",") > commas
            and len(cells) > usual
            and NUMBER.fullmatch(cells[-1])
            and re.search(r"(^|,)[-+]?\d{1,3},\d{3}\b", line)
        ):
            raise table.error("may hold a thousands comma; save without thousands marks", row)
