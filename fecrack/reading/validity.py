"""The rows that a table marks as not to be used, in whichever column and words."""

import re

import numpy as np

from fecrack.arrays import Bools
from fecrack.reading.columns import Columns, Role, has_words
from fecrack.reading.tables import listed

_BAD = (
    r"(?:in|not |non ?)valid\w*|outliers?|exclu\w*|reject\w*|omit\w*|ignored?|discard\w*|bad|suspect|do not use"
    r"|ausrei\w*|ungültig"
)
_GOOD = r"valid\w*|gültig|^(?:is )?(?:ok|used?|keep|include[ds]?|accept\w*|good)(?: (?:in|for) \w+)?$"
_DOUBTED = rf"(?<!no )(?<!not an )\b(?:{_BAD}|pre-?crack\w*)\b"
VALID = Role("valid", (f"{_BAD}|{_GOOD}",), (), "reason|why")
_YES, _NO = ("1", "1.0", "y", "yes", "true", "t", "ja", "wahr"), ("0", "0.0", "n", "no", "false", "f", "nein", "falsch")
_FINE, _FAILED, _TICKS = ("valid", "ok", "good", "pass"), ("fail", "failed", "nok"), ("x", "*", "✓")


def valid_rows(columns: Columns, *, leave_out: bool = True) -> Bools:
    """False where a column such as "Valid" or "Outlier" says so, or a remark is just the word "outlier".

    A reader that does not `leave_out` such rows gets a warning of them.
    """
    table = columns.table
    valid = np.ones(len(table.lines), bool)
    option = ", or give them 0 in a column named by --valid-column" if leave_out else ""
    for column in columns.find_all(VALID, range(len(table.labels))):
        valid &= _unmarked(columns, column)
    for column in () if columns.is_chosen(VALID) else columns.unread(table.other_cells):
        words = sorted({cell.lower() for cell in table.other_cells[column].values()})
        if any(re.fullmatch(_BAD, word) for word in words):
            valid &= [not re.fullmatch(_BAD, cell.lower()) for cell in columns.take_texts(column, VALID)]
        marks = [word for word in words if re.search(_DOUBTED, word) and not re.fullmatch(_BAD, word)]
        if set(words) <= set(_TICKS) or (set(words) <= {*_YES, *_NO, *_FINE, *_FAILED} and len(words) > 1):
            marks = [" and ".join(words)] if words else []
        for mark in marks[:1]:
            columns.warn(
                f'{table.named(column)} marks some rows, as with "{mark[:40]}", and all are used. To leave rows out, '
                f"remove them{option}."
            )
    lines = [table.line_numbers[row] for row in np.flatnonzero(~valid).tolist()]
    if lines and not leave_out:
        columns.warn(f"line(s) {listed(lines)} are marked as not valid, and are used all the same. Remove them.")
    elif lines:
        columns.notes.append(f"{len(lines):,} row(s) are marked as not valid, and left out: line(s) {listed(lines)}")
    return valid


def _unmarked(columns: Columns, column: int) -> Bools:
    table = columns.table
    name = table.headings[column].name
    marks_bad = has_words(name, _BAD) and not has_words(name, f"(?:no|not|non) (?:{_BAD})")
    good, bad = (_NO + _FINE, _YES + _TICKS) if marks_bad else (_YES + _FINE, _NO)
    words = [word.lower().strip("-") for word in columns.take_texts(column, VALID)]
    verdicts = {word: word in good for word in set(words) if word in good + bad + _FAILED or re.fullmatch(_BAD, word)}
    # Where only the bad rows are marked, an empty cell is a good one.
    if marks_bad or not any(verdicts.values()):
        verdicts[""] = True
    for row, word in enumerate(words):
        if word not in verdicts:
            content = f'holds "{word[:20]}"' if word else "is empty"
            raise table.error(f"{table.named(column)} {content}; write 1 or 0 there, or pass "
                              f"{columns.option('valid_column')} none", row)  # fmt: skip
    return np.array([verdicts[word] for word in words])
