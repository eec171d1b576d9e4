"""Which columns of a table belong to which crack: specimens side by side, its two sides, or two ways to measure it."""

import re
from typing import NamedTuple

import numpy as np

from fecrack.errors import InputError
from fecrack.reading.cells import UNCALCULATED
from fecrack.reading.headings import Heading
from fecrack.reading.roles import CRACK, CYCLE
from fecrack.reading.spelling import names_a_unit
from fecrack.reading.table_columns import Columns, MissingColumn, has_words
from fecrack.reading.tables import listed

CYCLES = CYCLE._replace(key="cycles")
#: The words of a count that starts again at each reading.
OF_AN_INTERVAL = r"interval|this|each|incr\w*|since (the )?(last|prev\w*)|delta|dn|(in|per) (the )?(step|block)"
#: What columns of lengths that share their cycles may be.
SEVERAL_LENGTHS = ("sides", "specimens")

_SPECIMEN = (
    r"(?:(?:specimen|coupon|probe|spec) (?:no |nr |id |# )?)+(?!crack|length|cycles)\w+"
    r"|(?:sample|test|run|batch|lot|heat|plate|series|fig|figure) (?:no |nr |id |# )?(?:specimen )?"
    r"(?:\w*\d\w*|[a-z]{1,3})"
    r"|(?:specimen|sample|test|coupon|probe|spec|sp|s|t|[cm]t|ese)\d+\w*|[cm]t \d+\w*"
)
_SIDE = (
    r"(?:front|back|rear|left|right|near|far|north|south|east|west|links|rechts|vorne?|hinten)(?: face| side| tip)?"
    r"|(?:side|face|tip|surface|seite) ?(?:[a-d]|\d|i+)|[a-d] (?:side|face)$|(?<=a )[lrfb]|(?<=^a)[lrfb]"
)
_METHOD = (
    r"[ad]c ?e?pd|e?pd|potential(?: drop)?|optical|visual|microscope|compliance|(?:un)?corrected|corr|raw|measured"
    r"|final|post ?test"
)
_GROWN = r"(delta |d)[ac]$|crack (extension|growth)$|a a ?[0ni]"
_MEAN = r"mean|av[eg]\w*"
_PLAIN = (
    r"crack|length|size|depth|rissl\w+|half|total|full|overall|2?[ac]|2?[ac]w|w|/|of|the|at|by|surface|normali[sz]ed"
    r"|fatigue|current|actual|estimated|calc\w*|computed|est|fit\w*|smooth\w*|adj\w*|physical|average|method|reading"
    r"|incl\w*|with|plus|notch|tips?|gauge|krak|camera|image|dic|replica|n|k?cycles?|count|number|elapsed|segments?"
    r"|travell?ing|observed|recorded|indicated|exp|experimental|digital|video|data|value|test|gage|curvature|for"
)


class Named(NamedTuple):
    """A heading taken apart: whose crack it is, which side, by what method, and the words that say what is measured."""

    specimen: str
    side: str
    method: str
    measure: str

    @classmethod
    def of(cls, heading: Heading) -> "Named":
        """ "Specimen 2 a" has the specimen 2 and the measure a, and so is no "2a"."""
        if heading.group and (above := cls.of(Heading(heading.group))) == cls("", above.side, above.method, ""):
            # "Front" above "Left" and "Right" is no specimen.
            own = cls.of(heading._replace(group=""))
            return own._replace(side=f"{above.side} {own.side}".strip(), method=f"{above.method} {own.method}".strip())
        coded = r"\b(?!crack|length|side|face|tip)([a-z]+)-(\d\w*)"
        title = re.sub(coded, r"specimen \1\2", heading.title, flags=re.IGNORECASE)
        # Beside its unit, a heading may have other words in brackets.
        title = re.sub(
            r"[(\[]([^()\[\]]*)[)\]]", lambda part: part[0] if names_a_unit(part[1]) else f" {part[1]} ", title
        )
        title = re.sub(
            r"(?i)\b(left|right) ?\+ ?(left|right)\b|both tips|tip.to.tip|(?<![a-z])tot(?![a-z])", "total", title
        )
        name = re.sub(r"^two a|2 x a", "2a", Heading(title).name)
        name = re.sub(r"^(a)([lrfb]|avg|mean|\d+)$|(?<=length)(\d+)$", lambda word: " ".join(word.groups(" ")), name)
        # Where a length is measured from is no side.
        name, *origin = re.split(r"(?<![^ ])(?=from |ab )", " ".join(name.split()), maxsplit=1)
        parts = []
        for pattern in (_SPECIMEN, _SIDE, f"{_METHOD}|{_MEAN}"):
            words = rf"(?<![^ ])(?:{pattern})(?![^ ])"
            parts.append(" ".join(re.findall(words, name)))
            name = " ".join(re.sub(words, " ", name).split())
        stated = " ".join(each.text for each in heading.statements)
        specimen = " ".join(filter(None, (heading.group, parts[0], stated)))
        return cls(specimen, parts[1], parts[2], " ".join([name, *origin]).strip())

    @property
    def unknown(self) -> str:
        """The words that may name a specimen, a side or a method."""
        words = re.split(r"(?<![^ ])(?:from|ab) ", self.measure)[0].split()
        return " ".join(word for word in words if not re.fullmatch(_PLAIN, word))

    @property
    def is_corrected(self) -> bool:
        """Whether the laboratory has corrected it, as by the marks on the broken faces."""
        return has_words(self.method, "corrected|corr")

    @property
    def is_mean(self) -> bool:
        """Whether it is the mean of the sides."""
        return has_words(self.method, _MEAN)


class CrackColumns(NamedTuple):
    """One crack's column of cycles and its columns of lengths, with the heading that tells it from the others."""

    title: str
    cycles: int
    lengths: list[int]


def crack_columns(columns: Columns) -> list[CrackColumns]:
    """Every crack that has columns of its own."""
    table = columns.table
    counts, lengths = _counts_and_lengths(columns)
    if len(lengths) == 1:
        cracks = [(count, lengths) for count in counts]
        titled_by = counts
    else:
        cracks = [
            (count, own)
            for count, shared in _by_count(counts, lengths).items()
            for own in _by_specimen(columns, shared)
        ]
        titled_by = [own[0] for _, own in cracks]
    titles = [table.headings[column].group or table.labels[column] for column in titled_by]
    if len(titles) == 1:
        titles = [""]
    titles = [
        f"{title} (column {column + 1})" if titles.count(title) > 1 else title
        for title, column in zip(titles, titled_by, strict=True)
    ]
    return [CrackColumns(title, *crack) for title, crack in zip(titles, cracks, strict=True)]


def _counts_and_lengths(columns: Columns) -> tuple[list[int], list[int]]:
    table = columns.table
    counts, lengths = columns.find_all(CYCLES), columns.find_all(CRACK)
    if not table.headed and len(table.numeric) == 2 and not counts + lengths:
        columns.notes.append("with no headings, the column with the larger numbers is taken as the cycles")
        lengths, counts = ([table.numeric[place]] for place in np.argsort(table.numbers(table.numeric).max(axis=0)))
    # "Specimen A (cycles)" has an a in it, and "Specimen N" an N.
    lengths = [column for column in lengths if column not in counts or columns.is_chosen(CRACK)]
    others = [column for column in columns.unread() if column not in counts + lengths]
    if counts and not columns.is_chosen(CRACK):
        lengths = sorted(lengths + [column for column in others if _is_a_length(columns, column, bool(lengths))])
    if not counts and not columns.is_chosen(CYCLES):
        # Beside specimens that are headed by their names, only the shared column says what it is.
        shared = [column for column in lengths if Named.of(table.headings[column]).measure]
        counts = [column for column in sorted({*others, *lengths} - set(shared)) if _counts_cycles(columns, column)]
        counts, lengths = (counts, shared) if len(counts) > 1 and len(shared) == 1 else ([], lengths)
    for column in [each for each in lengths if table.head(1).texts(each) == [UNCALCULATED]][: len(lengths) - 1]:
        columns.set_aside(column, f"{table.named(column)} is not used, as its formulas have no stored values. To use "
                          "it, open the workbook in a spreadsheet program, and save it again.")  # fmt: skip
        lengths.remove(column)
    if len(lengths) > 1:
        # "a front - a back" and the like only mention a crack.
        unknown = {column: Named.of(table.headings[column]).unknown for column in lengths}
        named_twice = [column for column in lengths if has_words(table.headings[column].name, r"a \w+ a \w+")]
        odd = named_twice + [each for each in lengths if unknown[each].isalpha() and not _grows(columns, each)]
        lengths = [column for column in lengths if column not in odd] or lengths
    for column in [each for each in others if has_words(table.headings[each].name, _GROWN)] if not lengths else ():
        raise MissingColumn(table.source, f"has no whole length of the crack, but only {table.named(column)}. If that "
                            f"is from the notch, pass --length-column {column + 1} --length-from notch")  # fmt: skip
    for found, role in ((counts, CYCLES), (lengths, CRACK)):
        if not found:
            raise columns.missing(role)
    return _shared_counts(columns, _distinct_counts(columns, counts, len(lengths)), lengths), lengths


def _names_only_a_specimen(named: Named) -> bool:
    return bool(re.fullmatch(r"[a-z]{0,3} ?\d+\w*", named.measure) or (named.specimen and not named.measure))


def _is_a_length(columns: Columns, column: int, beside_others: bool) -> bool:
    """For a heading such as "Side B (mm)" or "Specimen 2 (mm)", which does not say that it is a crack's."""
    named = Named.of(columns.table.headings[column])
    has_unit = columns.is_given(CRACK) or columns.stated_unit(column, CRACK) is not None
    if named.measure:
        return has_unit and not beside_others and _names_only_a_specimen(named)
    # With no unit, the column must be of one make with a length that is headed as such: "Side B" beside "Side A".
    unitless = bool(named.side) and columns.fits(column, CRACK._replace(names=(r"\w+",)))
    return bool(named.specimen or named.side or named.method) and (has_unit or unitless)


def _counts_cycles(columns: Columns, column: int) -> bool:
    named = Named.of(columns.table.headings[column])
    return _names_only_a_specimen(named) and _rises(columns, column) and not columns.is_index(column)


def _rises(columns: Columns, column: int) -> bool:
    counts = columns.table.column(column, blanks=True)
    return bool((np.diff(counts[~np.isnan(counts)]) > 0).all())


def _grows(columns: Columns, column: int) -> bool:
    """Whether most of its steps go one way. The rows may be in either order."""
    lengths = columns.table.column(column, blanks=True)
    steps = np.diff(lengths[~np.isnan(lengths)])
    return bool(2 * max((steps > 0).sum(), (steps < 0).sum()) > len(steps))


def _distinct_counts(columns: Columns, counts: list[int], lengths: int) -> list[int]:
    """Without row numbers, and without one count that is given again in another unit or interval by interval."""
    table = columns.table
    if len(counts) == 1:
        return counts
    counts = [column for column in counts if not columns.is_index(column)] or counts
    counts = [column for column in counts if not has_words(table.headings[column].name, OF_AN_INTERVAL)] or counts
    named = [Named.of(table.headings[column]) for column in counts]
    numbered = any(each.specimen or re.search(r"\d", each.measure) for each in named)
    if numbered or len({table.labels[column] for column in counts}) < len(counts):
        return counts
    kept: dict[int, np.ndarray] = {}
    for column in [column for column in counts if _rises(columns, column)] or counts:
        unit = columns.stated_unit(column, CYCLES)
        steps = np.diff(table.column(column, blanks=True)) * (unit.size if unit else 1)
        if not any(np.allclose(steps, other, 0.02, equal_nan=True) for other in kept.values()):
            kept[column] = steps
    if len(kept) > 1 and lengths == 1:
        columns.warn(f"{' and '.join(map(table.named, kept))} are taken as the cycles of separate specimens. If they "
                     f"are not, name one with {columns.option('cycles_column')}.")  # fmt: skip
    return list(kept)


def _shared_counts(columns: Columns, counts: list[int], lengths: list[int]) -> list[int]:
    """The sides of one crack, or two ways to measure it, may each have the cycles beside them."""
    table = columns.table
    named = [Named.of(table.headings[column]) for column in lengths]
    ways = {(each.side, each.method) for each in named}
    one_crack = len({each.specimen for each in named}) == 1 and len(ways) == len(lengths) > 1
    if len(counts) == 1 or not one_crack or columns.choice("lengths", SEVERAL_LENGTHS) == "specimens":
        return counts
    first, *others = (table.column(column, blanks=True) for column in counts)
    if all(np.array_equal(first, other, equal_nan=True) for other in others):
        return counts[:1]
    columns.warn(f"{listed([table.named(column) for column in lengths])} were read at different cycles, so each is "
                 f"taken as a specimen. To confirm that, pass {columns.option('lengths')} specimens.")  # fmt: skip
    return counts


def _by_count(counts: list[int], lengths: list[int]) -> dict[int, list[int]]:
    """Each column of lengths goes with the column of cycles that starts or ends its group."""
    if len(counts) == len(lengths):
        return {count: [length] for count, length in zip(counts, lengths, strict=True)}
    leading = counts[0] < lengths[0]
    places = np.searchsorted(counts, lengths) - leading
    found: dict[int, list[int]] = {}
    for place, length in zip(np.clip(places, 0, len(counts) - 1), lengths, strict=True):
        found.setdefault(counts[place], []).append(length)
    if len(found) < len(counts):
        raise InputError("--cycles-column", f"is missing, and there are {len(counts)} columns of cycles for "
                         f"{len(lengths)} of lengths; name the one to use")  # fmt: skip
    return found


def _by_specimen(columns: Columns, lengths: list[int]) -> list[list[int]]:
    """Columns that share their cycles are one crack's if their headings differ only by side, method or unit."""
    table, choice = columns.table, columns.choice("lengths", SEVERAL_LENGTHS)
    if choice == "specimens":
        return [[column] for column in lengths]
    named = {column: Named.of(table.headings[column]) for column in lengths}
    # Beside their mean, columns are the sides of one crack.
    choice = choice or ("sides" if sum(each.is_mean for each in named.values()) == 1 else None)
    found: dict[tuple[str, str, int], list[int]] = {}
    for place, (column, each) in enumerate(named.items()):
        twins = [table.labels[other] for other in lengths[:place]].count(table.labels[column])
        found.setdefault((each.specimen, "", 0) if choice else (each.specimen, each.unknown, twins), []).append(column)
    if len({specimen for specimen, _, _ in found}) < len(found):
        firsts = [table.named(own[0]) for own in found.values()]
        option = columns.option("lengths")
        columns.warn(
            f"{listed(firsts)} are each taken as a specimen. Pass {option} sides for their mean, {option} specimens to "
            f"confirm this, or name one with {columns.option('length_column')}."
        )
    return list(found.values())
