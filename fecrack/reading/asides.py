"""The lines among and below a table's rows that are no rows: captions, footers and totals."""

import re

from fecrack.reading.cells import NOT_A_VALUE

RATIO_STATED = r"\bR\s*=\s*(-?\d*[.,]?\d+)"
_CAPTION = re.compile(
    r"[#\s\"]*(?:(?:cycle|stored at)(?: n\w*\.?)?[\s:=#,;\"]+\d+(?: cycles?)?|specimen[\s:=#,;\"]+[^\s,;]+"
    rf"|{RATIO_STATED})[\s,;\"]*",
    re.IGNORECASE,
)
_STARTS_A_ROW = re.compile(r"[\s,;|\"]*[-+]?[.,]?\d")
_TOTAL = re.compile(r"[\s,;|\"]*(totals?|sum|summe|gesamt|average|mean)[\s:\"]*[,;|\t ]", re.IGNORECASE)
_LONGEST_FOOTER = 10


def captions_of_blocks(lines: list[str], among: list[int]) -> dict[int, str]:
    """Lines such as "Cycle 1000" that stand directly above rows, by their number from 1. One alone is a title."""
    found = {
        number: lines[number - 1]
        for number in among
        if number < len(lines) and _CAPTION.fullmatch(lines[number - 1]) and _STARTS_A_ROW.match(lines[number])
    }
    return found if len(set(found.values())) > 1 else {}


def footer_length(lines: list[str]) -> int:
    """How many of the last lines are a row of totals, or words that cannot be a damaged row."""
    for count, line in enumerate(reversed(lines[-_LONGEST_FOOTER:])):
        words = re.split(r"[\s,;|\"]+", line)
        if not _TOTAL.match(line) and (re.search(r"\d", line) or any(map(NOT_A_VALUE.fullmatch, words))):
            return count
    return 0
