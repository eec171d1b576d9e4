"""The lines among and round a table's rows that are no rows: comments, captions, footers and notes at the side."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from fecrack.reading.cells import NOT_A_VALUE, NUMBER, SAMPLE_LINES, numeric_places, split
from fecrack.reading.hints import hints_in
from fecrack.reading.spelling import names_a_unit
from fecrack.reading.statements import statements_in

PADDING = ' \t,;|"'
COMMENT_MARKS = "#/%! "
LONGEST_FOOTER = 10

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|//|%\s|!|```|\"?sep=.\"?$")
_NAMES_A_BLOCK = re.compile(
    r"[#\s\"]*(?:(?:cycle|stored at)(?: n\w*\.?)?[\s:=#,;\"]+\d+(?: cycles?)?|specimen[\s:=#,;\"]+[^\s,;]+)[\s,;\"]*",
    re.IGNORECASE,
)
_HEADS_SPECIMENS = re.compile(r"(specimen|sample|coupon|probe|test|id|name)\b[^\d,;|\t]*[,;|\t ]", re.IGNORECASE)
_NAMED_ROW = re.compile(r"(#?)([\w.-]+)[\s,;|\"]+[-+.\d]")
_ONLY_PRECRACK = re.compile(r"\W*pre-?\s?crack\w*( (parameters|settings|conditions|data))?\W*", re.IGNORECASE)
_TOTAL = re.compile(
    r"[\s,;|\"]*(([a-z]+ ?)?totals?|sum|summe|summary|overall|gesamt|average|mean)[\s:\"]*[,;|\t ]", re.IGNORECASE
)


def comments_among(lines: list[str], among: list[int]) -> list[int]:
    """The numbers, from 1, of those lines that are blank or comments. A specimen may be named "#2"."""
    found = [n for n in among if not (bare := lines[n - 1].strip(PADDING)) or _COMMENT.match(bare)]
    found = [n for n in found if not _heads_a_column(lines, n)]
    headings = (n for n in among[:SAMPLE_LINES] if _HEADS_SPECIMENS.match(lines[n - 1].strip(PADDING)))
    if (heading := next(headings, None)) is None:
        return found
    named = {n: row for n in found if n > heading and (row := _NAMED_ROW.match(lines[n - 1].strip(PADDING)))}
    if not named:
        return found
    # "#2" beside "2" is a row of that specimen, put out of use.
    in_use = {row[2] for line in lines if (row := _NAMED_ROW.match(line.strip(PADDING))) and not row[1]}
    return [n for n in found if n not in named or named[n][2] in in_use]


def _heads_a_column(lines: list[str], number: int) -> bool:
    """ "#" or "%" may be the first of a line of headings or units, which then has as many cells as the next line."""
    mark = re.match(r"[#%]([,;|\t])", lines[number - 1].strip(PADDING))
    if not mark or number > SAMPLE_LINES or number == len(lines) or holds_a_row(lines[number - 1], mark[1]):
        return False
    return lines[number - 1].count(mark[1]) == lines[number].count(mark[1])


def footer_length(lines: list[str]) -> int:
    """How many of the last lines are a row of totals, or words that cannot be a damaged row."""
    for count, line in enumerate(reversed(lines[-LONGEST_FOOTER:])):
        words = re.split(r"[\s,;|\"]+", line)
        if not _TOTAL.match(line) and (re.search(r"\d", line) or any(map(NOT_A_VALUE.fullmatch, words))):
            return count
    return 0


def as_words(line: str, separator: str | None) -> str:
    """The line with tabs between its cells, as statements are read."""
    if separator is None:
        return line.strip()
    # The comma in "R = 0,5" or "R 0,5" parts no cells.
    cells = split(re.sub(r"([=:] ?-?\d+|[^\W\d] -?0),(?=\d)", "\\1\0", line), separator)
    return "\t".join(filter(None, cells)).replace("\0", ",")


def without_precracking(lines: Sequence[str]) -> list[str]:
    """Without the settings that stand between a subtitle such as "Precracking" and one such as "Test".

    If the test's come first, the precrack's run to the end.
    """
    subtitles = [(place, line.lower()) for place, line in enumerate(lines) if not re.search(r"\d", line)]
    tests = [place for place, line in subtitles if re.search(r"\btest|growth", line)]
    for first in (place for place, line in subtitles if re.match(r"\W*pre-?\s?crack", line)):
        for end in (place for place in tests if place > first):
            return [*lines[:first], *lines[end:]]
        if _ONLY_PRECRACK.fullmatch(lines[first]) and (tests or any(map(statements_in, lines[:first]))):
            return list(lines[:first])
    return list(lines)


def is_setting(line: str, separator: str | None) -> bool:
    """Such as "Points: 80"."""
    return ":" in line and any(re.fullmatch(r"[^\W\d][^:]*:", cell) for cell in split(line, separator))


def is_caption(line: str, separator: str | None, columns: Sequence[int]) -> bool:
    """Such as "Cycle 1000", "Specimen B" or "R = 0.5", in a table whose rows have numbers in these columns."""
    if set(columns) <= set(numeric_places(line, separator)):
        return False
    words = as_words(line, separator)
    stated = statements_in(words)
    # "R = 0.1" beside "R = 0.5" heads two columns.
    one_each = len({each.quantity for each in stated}) == len(stated)
    one_cell = separator is not None and "\t" not in words and len(columns) > 1
    return bool(_NAMES_A_BLOCK.fullmatch(line) or (stated and one_each and (stated[0].plain or one_cell)))


def holds_a_row(line: str, separator: str | None) -> bool:
    """Whether it is mostly numbers, as a line of data is."""
    cells = [cell for cell in split(line.lstrip(COMMENT_MARKS), separator) if cell]
    numbers = sum(bool(NUMBER.fullmatch(cell) or NOT_A_VALUE.fullmatch(cell)) for cell in cells)
    return 2 * numbers > len(cells) or (numbers > 1 and 2 * numbers == len(cells) and not _alternates(cells))


def _alternates(cells: list[str]) -> bool:
    """As names and their values do."""
    return all(map(NUMBER.fullmatch, cells[1::2]))


def settings_in_two_lines(lines: list[str], separator: str | None) -> list[str]:
    """The lines, with a line of names above a single one of values made into "name = value"."""
    lines = _with_units_in_names(lines, separator) if separator else list(lines)
    for place in range(len(lines) - 1) if separator else ():
        names, values = (split(line, separator) for line in lines[place : place + 2])
        alone = not any(holds_a_row(line, separator) for line in lines[place + 2 : place + 3])
        named = len(names) == len(values) > 1 and all(names) and not numeric_places(lines[place], separator)
        # "Control mode, Load" is a setting itself.
        named = named and not (len(names) == 2 and names[1].lower() in ("load", "force"))
        # "W, 50, mm" under "Parameter, Value, Unit" has a name of its own.
        words = as_words(lines[place + 1], separator)
        own_name = "=" in lines[place] or statements_in(words) or hints_in(words)
        if named and alone and numeric_places(lines[place + 1], separator) and not own_name:
            pairs = (f'"{name} = {value}"' for name, value in zip(names, values, strict=True))
            lines[place : place + 2] = "", str(separator).join(pairs)
    return lines


def _with_units_in_names(lines: list[str], separator: str) -> list[str]:
    """The lines, with each line of units joined to the line of names above it."""
    joined = lines[:1]
    for line in lines[1:]:
        names, units = split(joined[-1], separator), split(line, separator)
        given = [unit.strip("()[]") for unit in units if unit.strip("-")]
        if len(names) >= len(units) and len(given) > 1 and all(names_a_unit(unit) for unit in given):
            pairs = zip_longest(names, (unit.strip("()[]-") for unit in units), fillvalue="")
            joined[-1] = separator.join(f'"{name} ({unit})"' if unit else f'"{name}"' for name, unit in pairs)
        else:
            joined.append(line)
    return joined


def cut_side_notes(lines: list[str], separator: str | None, width: int) -> list[str]:
    """Cut off, and return, what a spreadsheet has to the right of its table, beyond an empty column."""
    rows = {place: split(line, separator) for place, line in enumerate(lines[:SAMPLE_LINES])}
    beyond = {place: cells[width:] for place, cells in rows.items() if len(cells) > width}
    firsts = (next(filter(None, cells)) for cells in beyond.values())
    if separator is None or any(cells[0] for cells in beyond.values()) or any(map(NUMBER.fullmatch, firsts)):
        return []
    for place in beyond:
        lines[place] = separator.join(f'"{cell}"' if separator in cell else cell for cell in rows[place][:width])
    return ["\t".join(filter(None, cells)) for cells in beyond.values()]
