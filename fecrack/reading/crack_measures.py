"""One crack's length as the case measures it, from the columns in which a laboratory wrote it."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.reading.crack_columns import SEVERAL_LENGTHS, Named
from fecrack.reading.roles import CRACK
from fecrack.reading.table_columns import Columns, has_words
from fecrack.reading.units import LENGTH

#: Where a length may be measured from: the case's own origin, the notch's tip, the front edge, or the other tip.
ORIGINS = ("origin", "notch", "edge", "tip")

# Two columns that agree to the first part are one length, rounded; past the second they contradict each other.
_SAME_LENGTH, _OTHER_LENGTH = 2e-3, 0.02
# The sides of a crack differ by less than this part of its length.
_OTHER_SIDE = 0.25
_OVER_WIDTH = r"2?[ac] ?/? ?w|normali[sz]ed"
_FROM_NOTCH = r"(from|beyond|past|ahead of|without|excl\w*) (the )?(\w+ ){0,2}notch|ab (dem )?kerb\w*"
_STARTS_AT_NOTCH = r"(not? includ\w*|zero\w* (at|on)|datum|origin)\b[^,;]{0,16}notch|depuis.{0,16}entaille"
_NOTCH_LEFT_OUT = r"notch\b[^,;]{0,20}\b(not includ|exclu|subtract|deduct|to be added|must be added)"
_OF_LENGTHS = r"^(?!\W*pre-?crack).*(length|size|measured|read|taken|\ba\b|zero|datum|origin|länge|longueur)"
_AS_SEEN = r"fatigue|measured|observed|optical|visual|visible|surface|reading"
_FROM_ORIGIN = r"from (the )?(\w+ )?(load ?line|ll|cent(re|er)\w*|pins?|compliance|[ad]?c?pd|potential)"
_WITH_NOTCH = r"(incl\w*|with|plus) (the )?notch"
_NO_WHOLE_LENGTH = r"delta|d[ac]|extension|growth|increment|notch|a a ?[0ni]"
_FROM_EDGE = r"from (the )?((specimen|front|cracked|notched) )?(edge|front)"
_SUM = re.compile(r"\ba_?\w ?\+ ?a_?\w\b(?!\)? ?/ ?2)")
_TIPS, _FACES = (
    r"left|right|links|rechts|east|west|tip ?\w|[lr]",
    r"front|back|rear|near|far|vorne?|hinten|face ?\w|[fb]",
)


class Section(NamedTuple):
    """What the reader needs of a specimen: its width, the crack lengths that it can hold, and its gross area.

    The area is 0 for one that has no remote stress. `front` is its front edge, on the scale of the crack's length.
    """

    width: float
    notch: float
    longest: float
    area: float
    hole_edge: float = 0.0
    front: float = 0.0

    @property
    def shortest(self) -> float:
        """A record may start somewhat short of the case's notch, but not inside a hole."""
        return max(self.notch / 2, self.hole_edge)


class Measure(NamedTuple):
    """Lengths in mm, NaN where there is no reading; and how far apart the "faces", "tips" or "sides" were.

    They are `placed` if their heading or the user said where they are measured from.
    """

    lengths: Floats
    apart: dict[str, Floats]
    placed: bool


def measure_of(columns: Columns, own: list[int], section: Section, blanks: bool) -> Measure:
    """The mean of the sides, or the one column that the others only repeat or check."""
    table = columns.table
    named = {column: Named.of(table.headings[column]) for column in own}
    values = {column: _lengths(columns, column, section, blanks) for column in own}
    all_sides = columns.choice("lengths", SEVERAL_LENGTHS) == "sides"
    ways: dict[object, list[int]] = {}
    for column, each in named.items():
        is_side = each.side or (not each.is_mean and (all_sides or each.unknown))
        ways.setdefault(each.method if is_side else column, []).append(column)
    means = {tuple(way): np.mean([values[column] for column in way], axis=0) for way in ways.values()}
    used = _best(columns, means, named)
    if len(used) > 1:
        columns.notes.append("the crack length is the mean of its sides")
        partly = np.isnan(means[used]) & ~np.isnan([values[column] for column in used]).all(axis=0)
        for row in np.flatnonzero(partly)[:1]:
            columns.warn(
                f"{partly.sum():,} row(s) lack one side of the crack, and are left out, as line "
                f"{table.line_numbers[row]} is. Fill them in, or name one side with {columns.option('length_column')}."
            )
    sides = max(means, key=len)
    apart = _apart({named[column].side or str(column): values[column] for column in sides})
    placed = columns.choice("length_from", ORIGINS) or has_words(named[used[0]].measure, "2[ac]|total|half|from")
    return Measure(means[used], apart, bool(placed))


def doubt_other_lengths(columns: Columns, cracks: list[Floats]) -> None:
    """Whatever its heading, a column that keeps step with a crack's length may be its other side."""
    table = columns.table
    for column in columns.unread():
        with suppress(InputError):
            unit = columns.unit(column, CRACK)
            values = table.column(column, blanks=True) * (unit.size if unit else 1)
            if unit and any(_keeps_step(values, lengths) for lengths in cracks):
                columns.set_aside(column, f"{table.named(column)} is not used, and is close to the crack's length. "
                                  f"To use it, name it with {columns.option('length_column')}.")  # fmt: skip


def _keeps_step(values: Floats, lengths: Floats) -> bool:
    parts = np.abs(values / lengths - 1)
    parts = parts[~np.isnan(parts)]
    return len(parts) > 1 and _SAME_LENGTH < parts.max() < _OTHER_SIDE


def _best(columns: Columns, ways: dict[tuple[int, ...], Floats], named: dict[int, Named]) -> tuple[int, ...]:
    table, option = columns.table, columns.option("length_column")

    def called(way: tuple[int, ...]) -> str:
        return " with ".join(map(table.named, way))

    def differ(first: tuple[int, ...], second: tuple[int, ...]) -> float:
        parts = np.abs(ways[first] / ways[second] - 1)
        return float(np.max(parts[~np.isnan(parts)], initial=0))

    read = {way: int((~np.isnan(lengths)).sum()) for way, lengths in ways.items()}
    # A length that was read now and then is a check on the one that was read all the time.
    best = [way for way in ways if 2 * read[way] >= max(read.values())]
    corrected = [way for way in best if named[way[0]].is_corrected]
    best = corrected or best
    best = [way for way in best if named[way[0]].is_mean] or best
    best.sort(key=lambda way: -read[way])
    if any(differ(best[0], way) > _SAME_LENGTH for way in best):
        raise table.error(f"has more than one length for one crack: {' and '.join(map(called, best))}; choose one with "
                          f"{option}, or pass {columns.option('lengths')} specimens if each is a specimen")  # fmt: skip
    for way in [way for way in ways if way != best[0]]:
        columns.notes.append(f"{called(way)} only checks {called(best[0])}")
        if not corrected and (part := differ(way, best[0])) > _OTHER_LENGTH:
            columns.warn(f"{called(way)} differs by up to {part:.0%} from {called(best[0])}, which is used. Choose one "
                         f"with {option}.")  # fmt: skip
    return best[0]


def _apart(sides: dict[str, Floats]) -> dict[str, Floats]:
    if len(sides) < 2:
        return {}
    apart = {}
    for kind, pattern in (("tips", _TIPS), ("faces", _FACES)):
        halves: dict[str, list[Floats]] = {}
        for side, lengths in sides.items():
            if word := re.search(rf"(?<![^ ])({pattern})(?![^ ])", side):
                halves.setdefault(word[0], []).append(lengths)
        if len(halves) > 1:
            apart[kind] = np.ptp([np.mean(half, axis=0) for half in halves.values()], axis=0)
    return apart or {"sides": np.ptp(list(sides.values()), axis=0)}


def _lengths(columns: Columns, column: int, section: Section, blanks: bool) -> Floats:
    table, measure = columns.table, Named.of(columns.table.headings[column]).measure
    if has_words(measure, _OVER_WIDTH):
        lengths = (
            columns.take(column, CRACK, blanks=blanks) * section.width / (100 if "%" in table.labels[column] else 1)
        )
        columns.notes.append(f"{table.named(column)} is a part of the width")
    else:
        lengths = columns.measured(column, CRACK, blanks=blanks)
    origin = columns.choice("length_from", ORIGINS) or _origin(columns, column, measure, section)
    if origin == "tip":
        if not section.area:
            raise table.error(f"{table.named(column)} is from tip to tip, and only an M(T) has two; check the case's "
                              f"specimen, or pass {columns.option('length_from')} origin")  # fmt: skip
        columns.notes.append(f"{table.named(column)} is from tip to tip, so half of it is taken")
        lengths = lengths / 2
    elif origin != "origin":
        offset = section.notch if origin == "notch" else section.front
        columns.notes.append(f"{table.named(column)} is from the {origin}, so {offset:g} mm is added")
        lengths = lengths + offset
    _check_room(columns, column, lengths, section)
    return lengths


def _origin(columns: Columns, column: int, measure: str, section: Section) -> str:
    """Only a heading that can mean nothing else changes a length."""
    table, centred = columns.table, section.area > 0
    if has_words(measure, "half|/ 2") and not has_words(measure, "notch"):
        return "origin"
    whole = has_words(measure, r"2[ac]\d*|2[ac] ?w") or (centred and has_words(measure, "total|full|overall"))
    if has_words(measure, _FROM_NOTCH) and not whole:
        return "notch"
    if has_words(measure, _FROM_EDGE) and not centred:
        return "edge"
    unclear = has_words(measure, _NO_WHOLE_LENGTH) and not has_words(measure, _WITH_NOTCH)
    unclear |= has_words(measure, r"[ac] 2[ac]|2[ac] [ac]") or (
        not whole and _SUM.search(table.labels[column]) is not None
    )
    # Among words that are not known, "2A" may be part of a name.
    leads = re.match(r"(crack )?(length |size )?2[ac]", measure) and re.search("2[ac]", table.labels[column])
    unclear |= has_words(measure, "2[ac]") and bool(Named.of(table.headings[column]).unknown) and not leads
    unclear |= has_words(measure, "from|ab") and not has_words(measure, _FROM_ORIGIN)
    unclear |= centred and has_words(measure, r"normali[sz]ed") and not has_words(measure, "2?[ac]?w")
    if unclear:
        raise table.error(f"{table.named(column)} does not say where its lengths are measured from; pass "
                          f'{columns.option("length_from")} with "origin" if that is as in the case, or with "notch", '
                          '"edge" or "tip"')  # fmt: skip
    # "2A" beside "2B", or "2 a" beside "1 a", is a specimen.
    others = [heading.name for place, heading in enumerate(table.headings) if place != column]
    coded = "2a" not in table.labels[column] and any(has_words(name, r"2[b-z]|[13-9] ?[ac]") for name in others)
    if (whole or re.fullmatch(r"(crack length |crack size )?2 [ac]( / w)?", measure)) and not coded:
        return "tip"
    _doubt_origin(columns, column, measure, section)
    return "origin"


def _doubt_origin(columns: Columns, column: int, measure: str, section: Section) -> None:
    """Words that tell columns apart are names. Any other that is not known may say where a length is measured from."""
    table = columns.table
    own = Named.of(table.headings[column]).unknown.split()
    others = [Named.of(table.headings[other]).unknown.split() for other in columns.find_all(CRACK) if other != column]
    unknown = [word for word in own if word.isalpha() and len(word) > 1 and all(word in words for words in others)]
    if unknown and not columns.is_chosen(CRACK):
        columns.warn(
            f'"{" ".join(unknown)}" in the heading of {table.named(column)} is not understood, so its lengths are '
            f"taken as the case measures them. Say where they start with {columns.option('length_from')}."
        )
    patterns = {"notch": f"{_FROM_NOTCH}|{_STARTS_AT_NOTCH}|{_NOTCH_LEFT_OUT}"}
    if section.front < 0:
        patterns["edge"] = _FROM_EDGE
    if section.area and not has_words(measure, "[ac]"):
        patterns["tip"] = r"tip.to.tip|total crack|(?-i:\b2a\b)(?!\w*\s*[=:\t(/])"
    for origin, pattern in patterns.items():
        if said := table.saying(_OF_LENGTHS, pattern):
            columns.warn(f"a remark says {said}, but the lengths are taken as the case measures them. To use it, pass "
                         f"{columns.option('length_from')} {origin}.")  # fmt: skip
    beside_notch = any(re.match(r"notch( length| depth)?$", heading.name) for heading in table.headings)
    if beside_notch and has_words(table.headings[column].name, _AS_SEEN) and not has_words(measure, "total|from|incl"):
        columns.warn(f"{table.named(column)} stands beside the notch, and is taken to include it. If it does not, pass "
                     f"{columns.option('length_from')} notch.")  # fmt: skip


def _check_room(columns: Columns, column: int, lengths: Floats, section: Section) -> None:
    table = columns.table
    for row in np.flatnonzero((lengths < section.shortest) | (lengths > section.longest))[:1]:
        low, high = np.nanmin(lengths), np.nanmax(lengths)
        units = [
            unit
            for unit in ("in", "m", "um", "cm")
            if section.shortest <= low * LENGTH.factors[unit] <= high * LENGTH.factors[unit] <= section.longest
        ]
        if units:
            mend = f" If the column is in {units[0]}, say so in its heading or with {columns.option('length_unit')}."
        elif 0 <= lengths[row] < section.shortest:
            mend = f" If it is measured from the notch, pass {columns.option('length_from')} notch."
        else:
            mend = ' Head it "2a" if it is from tip to tip.' if section.area and lengths[row] > 0 else ""
        raise table.error(f"{table.named(column)} gives a crack of {lengths[row]:.5g} mm, where the case has a notch "
                          f"of {section.notch:g} mm and room for {section.longest:g} mm. Give the whole length, as "
                          f"the case measures it.{mend}", int(row))  # fmt: skip
