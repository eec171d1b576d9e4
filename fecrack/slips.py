"""Telling a slip in typing a name from a different name that looks like it."""

import re
from collections.abc import Iterable

# Each is one letter from a word of fecrack's, and means something else.
_WORDS_IN_THEIR_OWN_RIGHT = {"elastic", "inelastic", "plastic", "mode", "patch", "stage", "step", "steps", "weight"}


def misspelt(given: str, known: Iterable[str]) -> str | None:
    """The one name that this is a slip for. A name that only looks alike, as min_k does max_k, is not offered."""
    words, names = words_of(given), {name: words_of(name) for name in known}
    for is_meant in (_same_words, _same_but_for_slips):
        if meant := [name for name, others in names.items() if is_meant(words, others)]:
            return meant[0] if len(meant) == 1 else None
    return None


def words_of(name: str) -> list[str]:
    """Its words and numbers, in lower case."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name).lower())


def _same_words(given: list[str], known: list[str]) -> bool:
    return bool(given) and "".join(given) in ("".join(known), "".join(reversed(known)))


def _same_but_for_slips(given: list[str], known: list[str]) -> bool:
    if len(given) == len(known):
        return all(word == other or _is_slip(word, other) for word, other in zip(given, known, strict=True))
    # With words run together, one letter more or less may be a whole symbol.
    joined, other = "".join(given), "".join(known)
    if len(given) != 1 or min(map(len, known), default=0) < 3 or abs(len(joined) - len(other)) > 1:
        return False
    return _edits(joined, other) == 1


def _is_slip(word: str, meant: str) -> bool:
    """Numbers and short words are symbols, in which every character counts."""
    if not word.isalpha() or word in _WORDS_IN_THEIR_OWN_RIGHT or abs(len(word) - len(meant)) > 2:
        return False
    if sorted(word) == sorted(meant):
        return len(word) > 2 and _edits(word, meant) <= (1 if len(word) < 6 else 2)
    if len(meant) < 4:
        return False
    return _edits(word, meant) <= (1 if min(len(word), len(meant)) < 9 else 2)


def _edits(word: str, other: str) -> int:
    """How many letters must be added, dropped, changed or swapped with a neighbour; 3 stands for any more than two."""

    def within(a: str, b: str, edits: int) -> bool:
        while a and a[:1] == b[:1]:
            a, b = a[1:], b[1:]
        if a == b or not edits:
            return a == b
        rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
        if a[:2] == b[1::-1]:
            rests.append((a[2:], b[2:]))
        return any(within(*rest, edits - 1) for rest in rests)

    return next((edits for edits in range(3) if within(word, other, edits)), 3)
