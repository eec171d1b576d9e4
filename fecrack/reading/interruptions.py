"""Taking out what interrupts a table's rows: headings that come again, captions and comments."""

import re
from bisect import bisect_left
from dataclasses import replace

from fecrack.reading.asides import COMMENT_MARKS, LONGEST_FOOTER, PADDING, as_words, holds_a_row, is_caption, is_setting
from fecrack.reading.cells import NOT_A_VALUE, numeric_places, split
from fecrack.reading.hints import hints_in
from fecrack.reading.statements import statements_in
from fecrack.reading.tables import Table, listed

_STARTS_WITH_A_WORD = re.compile(r"[\s,;|\"]*[^\W\d]")


def without_repeated_headings(table: Table, heading_lines: list[str], titles: list[str]) -> Table:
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


def without_captions(table: Table, comments: dict[int, str]) -> Table:
    """Give each caption, and each of these comments by its line, the row that follows it."""
    numbers, lines = table.line_numbers, table.lines
    captions = {
        number: line
        for number, line in zip(numbers, lines, strict=True)
        if not line[:1].isdigit() and _STARTS_WITH_A_WORD.match(line) and _is_no_row(table, line)
    }
    captions |= _results_below(table)
    for number, line in zip(numbers[: -LONGEST_FOOTER - 1 : -1], lines[: -LONGEST_FOOTER - 1 : -1], strict=True):
        if number not in captions and not _is_a_footer(table, line):
            break
        captions[number] = line
    if len(captions) == len(lines):
        raise table.error("holds no rows of numbers; put each number in a cell of its own")
    if captions:
        lines = [line for number, line in zip(numbers, lines, strict=True) if number not in captions]
        numbers = [number for number in numbers if number not in captions]
    blocks = {bisect_left(numbers, table.line_numbers[row]): notes for row, notes in table.blocks.items()}
    remarks, footer = [], list(table.footer)
    for number, line in sorted((comments | captions).items()):
        if (row := bisect_left(numbers, number)) == len(numbers):
            footer.append(line)
        elif is_caption(line, table.separator, table.numeric) or (number in captions and "=" in line):
            blocks.setdefault(0, table.notes)
            blocks[row] = [*blocks.get(row, ()), line]
        else:
            remarks.append((row, line))
    blocks = dict(sorted(blocks.items()))
    return replace(table, lines=lines, line_numbers=numbers, blocks=blocks, footer=footer, comments=remarks)


def _results_below(table: Table) -> dict[int, str]:
    """Names and values that follow an empty row at the end, such as the constants of a fit."""
    numbers, lines = table.line_numbers, table.lines
    for row in range(len(lines) - 1, max(len(lines) - 1 - LONGEST_FOOTER, 0), -1):
        cells = split(lines[row], table.separator)
        if 0 not in table.numeric or len(cells) != 2 or not cells[0][:1].isalpha() or NOT_A_VALUE.fullmatch(cells[0]):
            break
        if numbers[row] > numbers[row - 1] + 1:
            return dict(zip(numbers[row:], lines[row:], strict=True))
    return {}


def _is_no_row(table: Table, line: str) -> bool:
    separator = table.separator
    # The rows of a long table may all start with a word, and need no closer look.
    if "=" not in line and ":" not in line and len(line.strip(PADDING).split(separator)) == len(table.labels) > 2:
        return False
    words = as_words(line, separator)
    sentence = len(table.numeric) > 1 and re.fullmatch(r"[^\d\t]+ [^\d\t]+", words)
    in_prose = not numeric_places(line, separator) and (sentence or statements_in(words) or hints_in(words))
    return bool(in_prose) or is_caption(line, separator, table.numeric)


def _is_a_footer(table: Table, line: str) -> bool:
    """Words where a number belongs, as in "Source: report 12" or "Median,16.5". "about 500" is a damaged row."""
    cells = split(line, table.separator)
    place, first = next(((place, cell) for place, cell in enumerate(cells) if cell), (-1, ""))
    if place not in table.numeric or NOT_A_VALUE.fullmatch(first) or not re.match(r"[(*\s]*[^\W\d_]{2}", first):
        return False
    labelled = len(table.numeric) > 1 and not re.search(r"\d", first)
    return labelled or ":" in line or "=" in line or len(line.split()) > 2


def unread_rows(table: Table, comments: dict[int, str]) -> list[str]:
    """Warnings of the lines that look like data, and are not read as that."""
    separator, warnings = table.separator, []
    rows = {number: line for number, line in comments.items() if holds_a_row(line, separator)}
    marked = [n for n, line in rows.items() if len(split(line.lstrip(COMMENT_MARKS), separator)) >= len(table.numeric)]
    if marked:
        warnings.append(
            f"{table.source} has rows that are marked as comments, and so left out, on line(s) {listed(marked)}, as in "
            f'"{comments[marked[0]].strip(PADDING)[:40]}". Remove the mark to use one.'
        )
    above = [line for line in table.notes if holds_a_row(line, separator) and len(numeric_places(line, separator)) > 1]
    if 0 in table.numeric:
        # As in "Samples, 601, 601".
        above = [line for line in above if not _STARTS_WITH_A_WORD.match(line)]
    above = [line for line in above if line not in rows.values() and not statements_in(as_words(line, separator))]
    # With no headings, one such line may hold the R of each column.
    if len(above) > 1 or (above and table.headed):
        warnings.append(
            f"{table.source} has {len(above):,} row(s) of numbers above its headings, which are not read, as in "
            f'"{above[0].strip(PADDING)[:40]}". To use them, give them a file of their own.'
        )
    return warnings
