"""The rows that a table marks as not to be used, in whichever column and words."""

import re
from collections import Counter

import numpy as np

from fecrack.arrays import Bools
from fecrack.reading.statements import statements_in
from fecrack.reading.table_columns import Columns, Role, has_words
from fecrack.reading.tables import listed

_BAD = (
    r"(?:in|not |non ?)valid\w*|outliers?|exclu\w*|reject\w*|omit\w*|ignored?|discard\w*|bad|suspect|do not use"
    r"|ausrei\w*|ungültig"
)
_GOOD = r"valid\w*|gültig|^(?:is )?(?:ok|used?|keep|include[ds]?|accept\w*|good)(?: (?:in|for) \w+)?$"
_DOUBTS = (
    r"question\w+|doubt\w*|dubious|suspici\w+|spurious|erron\w+|errors?|wrong|mis(read|taken?)|anomal\w+|unreliable"
    r"|uncertain|void|poor|violat\w+|not (used|counted|included|met)|removed|dropped|deleted|skip\w*|glitch|artefact"
)
_DOUBTED = rf"(?<!no )(?<!not an )\b(?:{_BAD}|{_DOUBTS}|pre-?crack\w*)\b|^\?+$"
_CALCULATED = r"\b(fit|fitted|predict\w+|(extra|inter)polated|simulat\w+|model|estimated?)\b"
_SOME_ROWS = r"^(?!.*(remov|omit|\bno\b|\bnone\b)).*\b(points?|rows?|readings?|data|rates|values|results)\b"
_NOT_TO_TRUST = r"\b(invalid|not valid|suspect|unreliable|do(es)? not (meet|satisfy)|violat\w+)\b"
_NO_VERDICT = (
    r"notes?|comments?|remarks?|observations?|events?|bemerkung\w*|kommentar|operator|user|by|initials|date|datum"
    r"|day|time\w*|method|technique|source|ref\w*|lab\w*|machine|file|image|photo|type|mode|control|direction"
    r"|procedure|waveform|specimen|sample|test|id|name|series|batch|run|block|step|segment|stage|side|material|alloy"
    r"|environment|units?"
)
VALID = Role("valid", (f"{_BAD}|{_GOOD}",), (), "reason|why")
_YES, _NO = ("1", "1.0", "y", "yes", "true", "t", "ja", "wahr"), ("0", "0.0", "n", "no", "false", "f", "nein", "falsch")
_OF_THE_MACHINE = ("started", "running", "paused", "resumed", "stopped", "finished", "complete", "completed")
_FINE, _FAILED, _TICKS = ("valid", "ok", "good", "pass"), ("fail", "failed", "nok"), ("x", "*", "✓")


def valid_rows(columns: Columns, *, leave_out: bool = True) -> Bools:
    """False where a column such as "Valid" or "Outlier" says so, or a remark is just the word "outlier".

    A reader that does not `leave_out` such rows gets a warning of them.
    """
    table = columns.table
    valid = np.ones(len(table.lines), bool)
    for column in columns.find_all(VALID, range(len(table.labels))):
        valid &= _unmarked(columns, column)
    for column in () if columns.is_chosen(VALID) else columns.unread(table.other_cells):
        words = sorted({cell.lower() for cell in table.other_cells[column].values()})
        if any(re.fullmatch(_BAD, word) for word in words):
            valid &= [not re.fullmatch(_BAD, cell.lower()) for cell in columns.take_texts(column, VALID)]
    lines = [table.line_numbers[row] for row in np.flatnonzero(~valid).tolist()]
    if lines and not leave_out:
        columns.warn(f"line(s) {listed(lines)} are marked as not valid, and are used all the same. Remove them.")
    elif lines:
        columns.notes.append(f"{len(lines):,} row(s) are marked as not valid, and left out: line(s) {listed(lines)}")
    return valid


def doubt_marks(columns: Columns, *, leave_out: bool = True) -> None:
    """Warn of each unread column that sorts the rows, unless it is known to say nothing of their worth."""
    table = columns.table
    option = ", or give them 0 in a column named by --valid-column" if leave_out else ""
    said = table.saying(_SOME_ROWS, _NOT_TO_TRUST)
    if said and not columns.taken(VALID) and not columns.is_chosen(VALID):
        columns.warn(f"a remark says {said}, and all rows are used. To leave rows out, remove them{option}.")
    # In a table that `fecrack rates` wrote, the flags have already decided which rows are valid.
    own = columns.taken(VALID) and {"specimen", "growth_rate", "valid", "flags"} <= set(table.labels)
    others = [column for column, label in enumerate(table.labels) if not (own and label == "flags")]
    for column in () if columns.is_chosen(VALID) else columns.unread(others):
        if mark := _mark(columns, column, of_measurements=leave_out):
            columns.set_aside(column, f'{table.named(column)} marks some rows, as with "{mark[:40]}", and all are '
                              f"used. To leave rows out, remove them{option}.")  # fmt: skip


def _mark(columns: Columns, column: int, *, of_measurements: bool) -> str | None:
    table = columns.table
    # A long record has many columns, whose first rows show that they are no marks.
    if column not in table.other_cells and not set(table.head(2).texts(column)) <= {*_YES, *_NO}:
        return None
    name, cells = table.headings[column].name, Counter(cell.lower() for cell in table.texts(column))
    words = [word for word, _ in reversed(cells.most_common()) if word]
    if doubted := [word for word in words if re.search(_DOUBTED, word)]:
        return doubted[0]
    if len(cells) == 1 or set(words) <= set(_OF_THE_MACHINE):
        return None
    if of_measurements and (made_up := [word for word in words if re.search(_CALCULATED, word)]):
        return made_up[0]
    if set(words) <= {*_TICKS, *_YES, *_NO, *_FAILED, *_FINE} and not set(words) <= set(_FINE):
        innocent = column in table.numeric and (not of_measurements or has_words(name, _NO_VERDICT))
        innocent |= has_words(name, "photo|image")
        return None if innocent else words[0]
    # The words beside a sequence name its events, and a word for each row names that row.
    sorts = of_measurements and column not in table.numeric and len(cells) <= max(2, len(table.lines) // 3)
    return words[0] if sorts and name and not has_words(name, _NO_VERDICT) and not statements_in(words[0]) else None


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
