"""A column's heading, taken apart into its name and its unit."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fecrack.reading.spelling import names_a_unit
from fecrack.reading.statements import Statement, in_heading, statements_in
from fecrack.reading.units import CYCLES, LENGTH, RATE, Dimension, unit_factor

_BRACKET = re.compile(r"[(\[{]((?:[^()\[\]{}]|[(\[{](?:[^()\[\]{}]|[({][^(){}]*[)}])*[)\]}])*)[)\]}]")
PEAK_TO_PEAK = r"p(?:k|eak)?\W*(?:(?:to\W*)?(?:p|pk|peak)|to\W*valley)"
# Brackets that say something other than a unit.
_REMARK = re.compile(
    r"|-+|[1#]|no\.?|count|eff(ective)?\.?|app(lied)?\.?|measured|corrected|avg\.?|average|mean|max|min|half|total"
    r"|left|right|front|back|optical|visual|compliance|[ad]cpd|secant|polynomial|(ch(annel)?|specimen|test)\W*\w+"
    r"|r\s*=?\s*-?[\d.]+|2?a|2c|a/w|da/dn|Δk|dk|n|r|p|f"
    r"|raw|(side|face|tip) \w+|(front|back) face|from .+|(at )?(the )?(load.?line|mouth)|ll|range|amplitude"
    rf"|double|{PEAK_TO_PEAK}",
    re.IGNORECASE,
)
_FACTOR = re.compile(r"10\s*(\^|\*\*|-\d)|\de[-+]?\d|(?<![a-z])(e[-+]\d|[x×*/]\s*10)|1,?000(?!\d)", re.IGNORECASE)
_TIMES = re.compile(r"(?<![a-z])[x×*]\s*1")
_LOGARITHM = re.compile(r"(?<![a-z])(log|lg|ln)(?![a-z])|^log(?=d|Δ)", re.IGNORECASE)
# In a name these are symbols or plain words, though each is also a unit.
_NOT_UNITS_IN_A_NAME = re.compile("[ncshx]|of|per|in|min|root|rt|cyc(les?)?|strain|second")
# No unit is longer, and a title that is would take long to search.
_LONGEST_TAIL = 200
_SCALES = frozenset(("kilo", "mega", "milli", "micro", "nano", "sqrt", "√", "^"))


class Unit(NamedTuple):
    """A unit as written, its dimension, and its size in fecrack's unit of that dimension."""

    text: str
    dimension: Dimension
    size: float


class UnreadableUnit(Exception):
    """The heading seems to state a unit or a factor, and that cannot be parsed whole."""


class Heading(NamedTuple):
    """What stands above one column: its `title`, and its cell in a row of units if the table has one.

    Where specimens stand side by side, `group` is the name above this one's columns.
    """

    title: str
    unit_cell: str = ""
    group: str = ""

    @property
    def label(self) -> str:
        """All of it, on one line."""
        return f"{self.group} {self.title} {self.unit_cell}".strip()

    @property
    def statements(self) -> list[Statement]:
        """What it states of its column, as "a (mm), R = 0.5" does."""
        return [*(each._replace(plain=True) for each in statements_in(self.group)), *in_heading(self.title)[1]]

    @property
    def name(self) -> str:
        """The title's words in lower case, with one space between them, and without its unit."""
        title = re.sub(r"\s*[,/_]\s*in$", "", in_heading(self.title)[0])
        title += f" {self.unit_cell}" if title.lower().endswith(" of") else ""
        title = re.sub(r"(?<=sqrt)\((\w+)\)", r" \1", title)
        text = _BRACKET.sub(lambda group: " " if _is_unit_like(group[1]) and group.start() else f" {group[1]} ", title)
        cuts = (cut for cut in _cuts(text) if cut[0].strip() and is_plainly_a_unit(cut[1]))
        text = next(cuts, [text])[0].rstrip(" /")
        text = re.sub(r"Δ|δ(?=[kK])|\\Delta", " delta ", text)
        text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|K\b)", " ", text)
        return " ".join(re.findall(r"[^\W_]+|[/#]", text.lower()))

    def unit(self, dimensions: Sequence[Dimension]) -> Unit | None:
        """The unit, if one is stated. Anything else that could scale the numbers raises `UnreadableUnit`."""
        title, cell = in_heading(self.title)[0], self.unit_cell
        if not _REMARK.fullmatch(cell.strip("()[] ")) or parse_unit(cell, dimensions):
            if not (unit := parse_unit(cell, dimensions)):
                raise UnreadableUnit(cell.strip("()[] "))
            if (other := Heading(title).unit(dimensions)) and other.size not in (
                unit.size,
                float(other.dimension is CYCLES),
            ):
                raise UnreadableUnit(f"{other.text} {cell}")
            return unit
        for name, text in _splits(title):
            # A count is named by its unit, as in "kilocycles". No other quantity is: N is no force, nor m a length.
            if (unit := parse_unit(text, dimensions)) and (name or unit.dimension is CYCLES):
                # In "Segment count (segments)", the name only says the unit again.
                if unit.text.lower() == "segments":
                    name = re.sub(r"segments?", "", name, flags=re.IGNORECASE)
                _check_name(name, CYCLES in dimensions)
                return unit
        for group in _BRACKET.finditer(title):
            if not _REMARK.fullmatch(group[1].strip()):
                raise UnreadableUnit(group[1])
        _check_name(title, CYCLES in dimensions)
        return None


def _cuts(title: str) -> list[tuple[str, str]]:
    """Every way to cut a unit off it between words, the earliest first."""
    places = [match.end() for match in re.finditer(r"^|[\s_,:/]+|(?=[(\[{])|(?<=[a-z]{3})\.+(?=[a-zA-Z])", title)]
    places = [place for place in places if len(title) - place <= _LONGEST_TAIL]
    # The number in "Side 1, mm" or "Specimen 10 / mm" is no factor.
    places = [place for place in places if not re.match(r"1[\s_]+[^\W\d]|\d+\s*(,\s*\D|/\s)", title[place:])]
    return [(title[:place], title[place:]) for place in dict.fromkeys(places) if place < len(title)]


def _splits(title: str) -> Iterator[tuple[str, str]]:
    """Every way to take it as a name and a unit, the longest unit first."""
    bracketed, times = re.search(r"(?<!sqrt)[(\[]", title), _TIMES.search(_BRACKET.sub("", title))
    for name, tail in _cuts(title):
        # "da/dN × 10^6 (mm)" has meant both that it was multiplied and that it is to be.
        if not times and not (bracketed and _FACTOR.search(_BRACKET.sub("", tail))):
            yield name, tail
    for group in _BRACKET.finditer(title):
        yield f"{title[: group.start()]} {title[group.end() :]}", group[1]


def _check_name(name: str, counts: bool) -> None:
    """Refuse a name that holds a unit, a factor or a logarithm. Beside a count, k is a thousand."""
    for group in _BRACKET.finditer(name):
        if not _REMARK.fullmatch(group[1].strip()) and names_a_unit(group[1]):
            raise UnreadableUnit(group[1])
    if found := _FACTOR.search(name) or _LOGARITHM.search(name):
        raise UnreadableUnit(name[found.start() :].strip(" ,(["))
    words = re.findall(r"[^\W\d_]+|[√%^]", re.sub(r"(?<=[a-zK])(?=MPa|[kK]si|kN)", " ", name).lower())
    # Alone, "Pa" is the amplitude of the load.
    for place, word in enumerate(words if words != ["pa"] else []):
        if word in _SCALES or (counts and word == "k") or is_plainly_a_unit(word):
            raise UnreadableUnit(" ".join(words[place:]))


def is_plainly_a_unit(text: str) -> bool:
    """Not if it could as well be the end of a name, as in "Load min" or "Number of cycles"."""
    words = re.findall(r"[^\W\d_]+|[√%]", text.lower())
    plain = any(not _NOT_UNITS_IN_A_NAME.fullmatch(word) for word in words) or _FACTOR.search(text)
    named = re.match(r"\s*(cyc|min|strain|of\b)", text, re.IGNORECASE)
    return bool(plain or text in ("N", "in N", "in in")) and not named and names_a_unit(text)


def parse_unit(text: str, dimensions: Sequence[Dimension]) -> Unit | None:
    """The text as a unit of the first of these dimensions that it fits."""
    text = text.strip()
    text = whole[1].strip() if (whole := _BRACKET.fullmatch(text)) else text
    text = re.sub(r"^in\s+(?=[A-Za-zμ]{2}|[mN]\b|1)(?!per\b)", "", text)
    for dimension in dimensions:
        # In "cycles / 10^6", the numbers are millions and not millionths.
        size = None if dimension is CYCLES and "/" in text else unit_factor(text, dimension)
        # A rate is per cycle whether or not it says so, and a count may be scaled by a bare factor.
        if size is None and dimension is RATE:
            size = unit_factor(text, LENGTH)
        elif size is None and dimension is CYCLES and _is_factor(text) and "/" not in text:
            size = unit_factor(f"{text} cycles", CYCLES)
        if size:
            return Unit(text, dimension, size)
    return None


def _is_factor(text: str) -> bool:
    return bool(_FACTOR.search(text) or re.fullmatch(r"(thousand|million|'000)s?", text, re.IGNORECASE))


def _is_unit_like(text: str) -> bool:
    return names_a_unit(text) or not _REMARK.fullmatch(text.strip())
