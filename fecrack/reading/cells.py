"""Cutting lines of text into cells, and telling which cells are numbers."""

import csv
import re
from itertools import takewhile

from fecrack.errors import InputError
from fecrack.reading.headings import is_plainly_a_unit
from fecrack.reading.spelling import names_a_unit

#: A file's layout is judged by this many of its lines.
SAMPLE_LINES = 400
NUMBER = re.compile(r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eEdD][-+]?\d+)?")
NOT_A_VALUE = re.compile(r"[-+]?(?:nan|inf(?:inity)?|n/?a|null|none)|#[A-Z/0]+[!?]?", re.IGNORECASE)
#: Stands in a workbook's line for a formula that has no stored value.
UNCALCULATED = "#UNCALCULATED!"
_STATES = re.compile(r"[^,]*=.*")
# A quotation mark alone in its cell is a ditto mark, which is read as an empty cell.
_QUOTED = re.compile(r'(?<![^,;|\t\n])"(?:(?![,;|\t\n])(?:[^"]|""){0,1000}")?(?![^,;|\t\n])')
DITTO_MARKS = ('""""', '"-""-"', '-"-', "''", "〃", "„", "ditto")
_DITTO = re.compile(rf"(?<![^,;|\t\n])(?:{'|'.join(DITTO_MARKS)})(?![^,;|\t\n])")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, without empty ones at its end."""
    if '"' in line:
        spaced = line if separator else " ".join(line.split())
        cells = next(csv.reader([spaced], delimiter=separator or " ", skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def lines_of(text: str) -> list[str]:
    """A quoted cell may hold line breaks. It is put on its first line, and the others stay as blank ones."""
    if any(mark in text for mark in DITTO_MARKS):
        text = _DITTO.sub("", text)
    lines = text.split("\n")
    if '"' not in text or not any(line.count('"') % 2 for line in lines):
        return lines
    lines = _QUOTED.sub(lambda cell: re.sub(r"\s*?\n[ \t]*", " \0", cell[0]) if cell[0] != '"' else "", text).split(
        "\n"
    )
    return [part for line in lines for part in (line.replace("\0", ""), *[""] * line.count("\0"))]


def numeric_places(line: str, separator: str | None) -> tuple[int, ...]:
    """The cells that hold a number, or what a program writes in place of one."""
    cells = split(line, separator)
    return tuple(k for k, cell in enumerate(cells) if NUMBER.fullmatch(cell) or NOT_A_VALUE.fullmatch(cell))


def marks_decimals(cell: str, mark: str) -> bool:
    """Whether `mark` can only be this number's decimal mark."""
    last = max(cell.rfind("."), cell.rfind(","))
    return last >= 0 and cell[last] == mark and not _GROUPED[mark].fullmatch(cell)


def find_separator(source: str, lines: list[str]) -> str | None:
    """What stands between the cells. None stands for runs of spaces and tabs."""
    valued = [
        line for line in lines[-SAMPLE_LINES:] if re.search(r"\d", line) and not re.fullmatch('"[^"]*=[^"]*"', line)
    ]
    sample = [re.sub(r'"[^"]*"', "0", line) for line in valued]
    # Captions and settings have separators of their own.
    rows = [line for line in sample if 2 * len(re.findall(r"[^\W\deE]", line)) < len(line.strip()) and "=" not in line]
    sample = rows if len(rows) > 1 else sample
    sample = sample[len(sample) // 2 :]
    if not sample:
        raise InputError(source, "holds no rows of numbers; export the data again")

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in sample) > len(sample)

    for separator in ";|":
        if mostly(re.escape(separator)):
            return separator
    # Two tabs together are padding, unless another line has a cell between each pair.
    full = any(line.count("\t") == sample[-1].count("\t") and all(line.split("\t")) for line in lines[:SAMPLE_LINES])
    if mostly(r"\S *\t[ \t]*\S") and not mostly(",\t") and (full or not mostly(r"\t *\t *\S")):
        return "\t"
    # A column of remarks may be empty in most rows.
    if full and "\t" in sample[-1] and len({line.count("\t") for line in sample}) == 1 and not mostly(",\t"):
        return "\t"
    if not any("," in line for line in sample) or mostly(r"^\s*[-+\d,eE]*\d(\s+[-+]?\d[-+\d,eE]*)+\s*$"):
        return None
    if not all(re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", line) for line in sample):
        return ","
    # Whole numbers round one comma: two columns, or one with decimal commas.
    # No whole number starts with a zero, or is so long.
    if not all("," in line for line in sample) or any(re.search(r",(0\d|\d{8}|\d{4,}[eE])", line) for line in sample):
        return None
    top = takewhile(lambda line: not re.fullmatch(r"[-+\d,eE\s]*\d[,\s]*", line), lines[:SAMPLE_LINES])
    heading = next(
        (line for line in reversed(list(top)) if re.search(r"[^\W\deE]", line) and not _STATES.fullmatch(line)), None
    )
    if heading is not None:
        name, comma, rest = heading.partition(",")
        # "Force, kN" may be one heading or two.
        two_names = not name.strip("-#") or rest.strip() == "N" or names_a_unit(name) or re.search(r"\w\s*[(\[]", rest)
        if two_names or not is_plainly_a_unit(rest.strip()):
            return "," if comma else None
    raise InputError(source, f'"{sample[0].strip()}" may be two columns or one number with a decimal comma; '
                     "head each column with a name, or save with decimal points")  # fmt: skip
