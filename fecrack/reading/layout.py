"""Finding the titles, the headings and the data among the lines of a file."""

import re
from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from itertools import filterfalse

from fecrack.errors import InputError
from fecrack.reading import asides
from fecrack.reading.asides import PADDING, as_words, holds_a_row, is_caption, is_setting
from fecrack.reading.cells import NUMBER, SAMPLE_LINES, find_separator, numeric_places, split
from fecrack.reading.heading_rows import heading_rows, headings_of
from fecrack.reading.spelling import flattened
from fecrack.reading.statements import statements_in
from fecrack.reading.tables import Table

MOST_ROWS = 10_000_000

_LONGEST_LINE = 100_000
# A number with something round it, as in "(12.5)", "<0.1" or "5 kN".
_GARBLED = re.compile(r"[(<>~≈]? ?[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?(?:[)*-]| ?[^\W\d_][^\d:]{0,15}| ?%| ?[×x*] ?10\S+)")
_STARTS_WITH_A_WORD = re.compile(r"[\s,;|\"]*[^\W\d]")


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
    table = _in_blocks(table, list(rows), lines[:start])
    table = _without_asides(table, {number: everything[number - 1] for number in comments if number > kept[start]})
    _check_widths(table, width, named)
    unread = _unread_rows(table, [line for line in above if line not in rows], {n: everything[n - 1] for n in comments})
    return replace(table, numeric=sorted({*table.numeric, *_partly_filled(table)}), warnings=unread)


def _garbled(lines: list[str], separator: str | None, width: int) -> list[int]:
    """Columns that are meant as numbers. If one is needed it must be refused, and no lesser one taken for it."""
    columns = zip(*(split(line, separator)[:width] for line in lines), strict=False)
    return [place for place, cells in enumerate(columns) if all(map(_GARBLED.fullmatch, cells))]


def _partly_filled(table: Table) -> list[int]:
    """Columns that have a number in some rows only: a specimen that ends early, or a value given once for a group."""
    return [
        column
        for column, cells in table.other_cells.items()
        if 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in cells.values()) > len(cells)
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
    # One line of values between two different lines of names holds the settings of the test.
    if holds_names(start - 1) and holds_names(start + 1) and lines[start - 1] != lines[start + 1]:
        start = next(starts, start)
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


def _without_asides(table: Table, comments: dict[int, str]) -> Table:
    """Take the captions out from among the rows, and give each of them and of the comments the row that follows it."""
    separator, captions = table.separator, {}
    for number, line in zip(table.line_numbers, table.lines, strict=True):
        if line[:1].isdigit() or not _STARTS_WITH_A_WORD.match(line):
            continue
        if (
            "=" in line
            or ":" in line
            or len(line.strip(PADDING).split(separator)) != len(table.labels)
            or len(table.labels) < 4
        ):
            in_prose = not numeric_places(line, separator) and statements_in(as_words(line, separator))
            if in_prose or is_caption(line, separator, table.numeric):
                captions[number] = line
    numbers, lines = table.line_numbers, table.lines
    blocks = {numbers[row]: notes for row, notes in table.blocks.items()}
    if captions:
        lines = [line for number, line in zip(numbers, lines, strict=True) if number not in captions]
        numbers = [number for number in numbers if number not in captions]
    by_row = {bisect_left(numbers, number): notes for number, notes in blocks.items()}
    remarks, footer = [], list(table.footer)
    for number, line in sorted((comments | captions).items()):
        if not line.strip(PADDING):
            continue
        if (row := bisect_left(numbers, number)) == len(numbers):
            footer.append(line)
        elif number in captions or is_caption(line, separator, table.numeric):
            by_row.setdefault(0, table.notes)
            by_row[row] = [*by_row.get(row, ()), line]
        else:
            remarks.append((row, line))
    by_row = dict(sorted(by_row.items()))
    return replace(table, lines=lines, line_numbers=numbers, blocks=by_row, footer=footer, comments=remarks)


def _unread_rows(table: Table, titles: list[str], comments: dict[int, str]) -> list[str]:
    """Warnings of the lines that look like data, and are not read as that."""
    separator, warnings = table.separator, []
    marked = [number for number, line in comments.items() if holds_a_row(line, separator) and line not in table.header]
    marked = [
        n for n in marked if len(split(comments[n].lstrip(asides.COMMENT_MARKS), separator)) >= len(table.numeric)
    ]
    if marked:
        listed = ", ".join(map(str, marked[:8])) + (", …" if len(marked) > 8 else "")
        warnings.append(f'{table.source} has rows that are marked as comments, and so left out, on line(s) {listed}, '
                        f'as in "{comments[marked[0]].strip(PADDING)[:40]}". Remove the mark to use one.')  # fmt: skip
    rows = [line for line in table.notes if line in titles and line not in comments.values()]
    rows = [line for line in rows if holds_a_row(line, separator) and len(numeric_places(line, separator)) > 1]
    if len(rows) > 1 or (rows and table.headed and not statements_in(as_words(rows[0], separator))):
        warnings.append(f'{table.source} has {len(rows):,} row(s) of numbers above its headings, which are not read, as in '
                        f'"{rows[0].strip(PADDING)[:40]}". To use them, give them a file of their own.')  # fmt: skip
    return warnings


def _in_blocks(table: Table, heading_lines: list[str], titles: list[str]) -> Table:
    """Take out the headings that a test machine writes again, and the captions round them."""
    if not heading_lines or heading_lines[0] not in table.lines:
        return table
    lines, separator = table.lines, table.separator
    shapes = {re.sub(r"[\d.]+", "0", line) for line in titles}

    def is_data(line: str) -> bool:
        valued = set(numeric_places(line, separator)) & set(table.numeric)
        return bool(valued) and not is_setting(line, separator) and re.sub(r"[\d.]+", "0", line) not in shapes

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


def _check_widths(table: Table, width: int, named: int) -> None:
    """Refuse rows that an unquoted comma or a space inside a number has cut into too many cells."""
    separator = table.separator
    if 1 < named <= table.numeric[-1] and not all(NUMBER.fullmatch(cell) for cell in table.header):
        commas = " If commas mark decimals or thousands, save with semicolons between the columns."
        raise table.error(f"has {width} cells under {named} headings; give each column a heading."
                          f"{commas if separator == ',' else ''}", 0)  # fmt: skip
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
