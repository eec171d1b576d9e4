"""AFGROW's spectra, and other files that give the number of their rows on a line above them.

A .sub file has lines of (sub-spectrum, number of levels), each followed by that many of (max, min, cycles). The
layout of the .sp3 file that lists such files is recalled: a title, a label, BLOCKED or BYCYCLE, and their number.
"""

import re
from pathlib import Path

from fecrack.errors import InputError
from fecrack.reading.cells import NUMBER
from fecrack.reading.textfiles import read_text

_LARGEST_FILE = 512 * 2**20


def levels_only(lines: list[str], path: Path) -> list[str]:
    """The lines with those that count the levels made comments, once their counts are checked."""
    filled = [line.strip() for line in lines[:50] if line.strip()]
    if len(filled) <= 4 and filled[-2:-1] and filled[-2].upper() in ("BLOCKED", "BYCYCLE"):
        return _listed_files(path, filled[-1])
    rows = [row for row, line in enumerate(lines) if line.strip()]
    first = next((place for place, row in enumerate(rows) if re.match(r"\s*[-+.\d]", lines[row])), len(rows))
    pair = [lines[row] for row in rows[first : first + 2]]
    if (
        len(pair) < 2
        or not _counts_levels(pair[0])
        or len(_cells(pair[1])) != 3
        or not all(map(NUMBER.fullmatch, _cells(pair[1])))
    ):
        return lines
    lines = list(lines)
    starts = [place for place in range(first, len(rows)) if _counts_levels(lines[rows[place]])]
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        row = rows[start]
        found = sum(not lines[row].lstrip().startswith("#") for row in rows[start + 1 : end])
        if (promised := int(re.findall(r"\d+", lines[row])[-1])) != found:
            raise InputError(f"{path}, line {row + 1}", f"announces {promised} levels, but {found} follow; "
                             "mend that number, or restore the missing lines")  # fmt: skip
        lines[row] = "#"
    return lines


def _counts_levels(line: str) -> bool:
    cells = _cells(line)
    return len(cells) in (1, 2) and all(cell.isdecimal() for cell in cells)


def _cells(line: str) -> list[str]:
    """A comma stands between the cells only where nothing else does."""
    bare = line.strip(" \t,;")
    return re.split(r",?[\s;]+" if re.search(r"[\s;]", bare) else ",", bare)


def _listed_files(path: Path, count: str) -> list[str]:
    if not count.isdecimal() or not 0 < int(count) < 100:
        raise InputError(str(path), f'ends in "{count}"; an AFGROW spectrum ends in its number of .sub files')
    beside = {file.name.lower(): file for file in path.parent.iterdir()}
    lines = []
    for number in range(1, int(count) + 1):
        name = f"{path.stem}{number:02d}.sub"
        file = beside.get(name.lower(), path.with_name(name))
        content = read_text(file, _LARGEST_FILE).split("\n")
        if file == path or any(line.strip().upper() in ("BLOCKED", "BYCYCLE") for line in content[:50]):
            raise InputError(str(file), "lists further files; a .sub file holds the levels themselves")
        lines += levels_only(content, file)
    return lines
