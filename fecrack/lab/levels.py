"""Giving each measured rate the opening level of the loops round it, and with that its ΔKeff."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from fecrack.arrays import Bools, Floats, Ints
from fecrack.errors import InputError
from fecrack.lab.level_sources import Loops, Sources, loops_of, sources_by_specimen, with_lengths
from fecrack.lab.setup import CaseLike
from fecrack.problem.fields import pick
from fecrack.problem.specimens import Specimen
from fecrack.reading.account import Reading
from fecrack.reading.units import FORCE
from fecrack.results.reductions import REDUCTIONS, reduced_ranges
from fecrack.results.wording import span

Table = Mapping[str, np.ndarray]
# The column that each choice of `effective` copies to `delta_k_eff`.
_METHODS = {column.removeprefix("delta_k_").replace("_", "-"): column for column in REDUCTIONS}
_MATCHES = ("cycles", "length")
# Assumed: how far a rate's R, or as a part its force, may lie outside those of the loops on either side.
_OTHER_RATIO, _OTHER_FORCE, _OTHER_FORCE_WITHOUT_UNIT = 0.03, 0.03, 0.1
# As parts of the width: a length that is another, and loops that are far apart. So are those that differ in level.
_OTHER_LENGTH, _FAR_APART, _OTHER_LEVEL = 0.025, 0.1, 0.1


class Closure(NamedTuple):
    """The user's loops, the method of ΔKeff, and what to `match` them by, or None for whichever serves."""

    opening: Sources
    method: str
    match: str | None
    case: CaseLike

    @classmethod
    def of(cls, opening: Sources | None, effective: str | None, match: str | None, case: CaseLike) -> "Closure | None":
        """From the options of `read_rates`."""
        if opening is not None:
            method = pick("offset" if effective is None else effective, "--effective", tuple(_METHODS))
            return cls(opening, method, None if match is None else pick(match, "--match", _MATCHES), case)
        for option, value in (("--effective", effective), ("--match", match)):
            if value is not None:
                raise InputError(option, "needs opening levels; give the loops with --opening")
        return None


class Levels(NamedTuple):
    """The columns that loops add to the rates, with what was read, sentences on what was done, and warnings."""

    columns: dict[str, Floats]
    readings: tuple[Reading, ...]
    notes: tuple[str, ...]
    warnings: list[str]


class _Match(NamedTuple):
    """The rates' `places` along the test, and the rising `knots` at which the loops numbered `loops` stand."""

    by: str
    places: Floats
    knots: Floats
    loops: Ints

    @property
    def covered(self) -> Bools:
        if not len(self.knots):
            return np.zeros(len(self.places), bool)
        return np.asarray((self.places >= self.knots[0]) & (self.places <= self.knots[-1]))

    def between(self, values: Floats) -> Floats:
        """Of each loop, at each rate. There is none beyond the first and last loop."""
        return np.interp(self.places, self.knots, values[self.loops], left=np.nan, right=np.nan)

    def either_side(self, values: np.ndarray) -> np.ndarray:
        """Two rows: of the loop before each rate, and of that after."""
        return np.asarray(values[self.loops[self._neighbours]])

    @property
    def gaps(self) -> Floats:
        """The growth between those two loops, in mm."""
        return np.asarray(np.ptp(self.knots[self._neighbours], axis=0))

    @property
    def _neighbours(self) -> Ints:
        before, after = self.knots.searchsorted(self.places, "right") - 1, self.knots.searchsorted(self.places)
        return np.clip([before, after], 0, len(self.knots) - 1)


def levels_at_rates(
    table: Table, records: Mapping[str, Floats], names: list[str], closure: Closure, specimen: Specimen
) -> Levels:
    """`names` lists every specimen that was read, and `records` has the readings of those that gave rates."""
    sources = sources_by_specimen(closure.opening, names)
    level, acr = np.full((2, len(table["specimen"])), np.nan)
    readings, warnings = list[Reading](), list[str]()
    notes = [f"Method for ΔKeff: {REDUCTIONS[_METHODS[closure.method]]}."]
    for name, record in records.items():
        if name not in sources:
            notes.append(f'"{name}" has no loops, and so no ΔKeff.')
            continue
        rows = table["specimen"] == name
        own = {column: values[rows] for column, values in table.items()}
        loops, match = _matched(loops_of(sources[name]), own, record, closure)
        # The closed share of the range, unlike the level, stays at zero while R rises in a test at constant Kmax.
        found = loops.columns
        closed = np.maximum(found["opening_ratio"] - found["ratio"], 0) / (1 - found["ratio"])
        level[rows] = own["ratio"] + (1 - own["ratio"]) * match.between(closed)
        # Without the notch's compliance the ratio is not adjusted, and would give too large a range.
        adjusted = np.where(np.isnan(found["initial_compliance"]), np.nan, found["adjusted_compliance_ratio"])
        acr[rows] = match.between(adjusted)
        notes.append(
            f'{match.covered.sum():,} rate(s) of "{name}" have levels from {len(closed):,} loop(s) of {loops.name}, '
            f"matched by {match.by}."
        )
        if np.isnan(adjusted).all():
            mend = "give `fecrack opening` the notch's --initial-compliance, and pass its table here"
            if closure.method == "acr":
                raise InputError("--effective", f'is "acr", but the loops of {loops.name} have no ACR; {mend}')
            notes.append(f"Those have no ACR. For one, {mend}.")
        elif closure.method == "acr" and (lost := (match.covered & np.isnan(acr[rows])).sum()):
            warnings.append(f'{lost:,} rate(s) of "{name}" are next to a loop that has no ACR, and so have no ΔKeff.')
        readings += [loops.reading] if loops.reading else []
        warnings += _doubts(name, own, loops, match, specimen)
    ranges = reduced_ranges(table["k_max"], table["ratio"], level, acr)
    columns = {"opening_compliance": level, **ranges, "delta_k_eff": ranges[_METHODS[closure.method]].copy()}
    return Levels(columns, tuple(readings), tuple(notes), warnings)


def _matched(loops: Loops, rates: Table, record: Floats, closure: Closure) -> tuple[Loops, _Match]:
    """By cycles, which no modulus can put out, unless lengths serve over twice as many rates."""
    matches = [] if closure.match == "length" else [_by_cycles(loops, rates, record)]
    if closure.match == "length" or (closure.match is None and matches[0].covered.mean() < 0.5):
        loops = with_lengths(loops, closure.case)
        by_length = _by_length(loops, rates)
        if not matches or by_length.covered.sum() > 2 * matches[0].covered.sum():
            matches.append(by_length)
    if matches[-1].covered.any():
        return loops, matches[-1]
    found = loops.columns
    lengths = found["crack_length"][~np.isnan(found["crack_length"])]
    where = f"a = {_span(lengths)} mm" if len(lengths) else "no crack length, which `fecrack opening --case` gives"
    raise InputError(
        "--opening",
        f'no rate of "{rates["specimen"][0]}" lies between two loops of {loops.name}'
        f"{f' by --match {closure.match}' if closure.match else ''}. The loops are at "
        f"{span(found['first_cycle'].min(), found['last_cycle'].max())} cycles and {where}; the rates are at "
        f"{_span(rates['cycles'])} cycles and a = {_span(rates['crack_length'])} mm. Give loops from along this test, "
        "with its own count of cycles",
    )


def _by_cycles(loops: Loops, rates: Table, record: Floats) -> _Match:
    """A level follows the growth, and most of a shed's cycles come at its end, so cycles are turned into growth."""
    counts, lengths = record.T
    # The second term keeps the order while the crack stands still.
    growth = make_interp_spline(counts, np.maximum.accumulate(lengths) + 1e-3 * counts / np.ptp(counts), k=1)
    first, last = loops.columns["first_cycle"], loops.columns["last_cycle"]
    ends = np.column_stack([first, last]).ravel()
    if (np.diff(first) < 0).any():
        # A count that starts again does not say where a loop belongs.
        ends = ends[:0]
    order = np.argsort(ends, kind="stable")
    return _Match("cycles", growth(rates["cycles"]), growth(ends[order]), order // 2)


def _by_length(loops: Loops, rates: Table) -> _Match:
    lengths = loops.columns["crack_length"]
    order = np.argsort(lengths, kind="stable")[: int((~np.isnan(lengths)).sum())]
    return _Match("crack length", rates["crack_length"], lengths[order], order)


def _doubts(name: str, rates: Table, loops: Loops, match: _Match, specimen: Specimen) -> Iterator[str]:
    found, covered = loops.columns, match.covered

    def some(rows: Bools) -> str:
        return f'{rows.sum():,} rate(s) of "{name}", at a = {_span(rates["crack_length"][rows])} mm,'

    def outside(ours: Floats, theirs: Floats, allowed: float) -> Bools:
        low, high = (end(match.either_side(theirs), axis=0) for end in (np.min, np.max))
        return np.asarray(covered & rates["valid"] & ((ours < low - allowed) | (ours > high + allowed)))

    other_test = "Check that both records are of this specimen, and count their cycles alike."
    if not covered.all():
        yield f"{some(~covered)} lie before the first loop or after the last. They have no level, and no ΔKeff."
    if (rows := outside(rates["ratio"], found["ratio"], _OTHER_RATIO)).any():
        theirs = _span(match.between(found["ratio"])[rows])
        yield f"{some(rows)} are at R = {_span(rates['ratio'][rows])}, but their loops at {theirs}. {other_test}"
    forces, allowed = _forces(loops, rates, match, specimen)
    if (rows := outside(np.log(rates["max_force"]), np.log(forces), allowed)).any():
        times = _span((match.between(forces) / rates["max_force"])[rows])
        scaled = "" if allowed == _OTHER_FORCE else ", once loads that have no unit are scaled to fit"
        yield f"{some(rows)} have loops at {times} times their maximum force{scaled}. {other_test}"
    if (rows := outside(rates["crack_length"], found["crack_length"], _OTHER_LENGTH * specimen.width)).any():
        theirs = _span(match.between(found["crack_length"])[rows])
        yield f"{some(rows)} have loops at a = {theirs} mm by compliance. {other_test} If not, pass --match length."
    closed = (found["opening_ratio"] - found["ratio"]) / (1 - found["ratio"])
    changes = np.ptp(match.either_side(closed), axis=0) * (1 - rates["ratio"])
    if (rows := covered & ((match.gaps > _FAR_APART * specimen.width) | (changes > _OTHER_LEVEL))).any():
        yield (
            f"{some(rows)} lie between loops that differ by over {_OTHER_LEVEL:g} in level or {_FAR_APART:g} W in "
            "length, so their ΔKeff is a rough one."
        )
    if (rows := covered & match.either_side(loops.doubtful).any(axis=0)).any():
        yield f"{some(rows)} take their level from a loop of which `fecrack opening` warns, so their ΔKeff is doubtful."
    for warning in loops.warnings:
        yield f"`fecrack opening` says of {loops.name}: {warning}"


def _forces(loops: Loops, rates: Table, match: _Match, specimen: Specimen) -> tuple[Floats, float]:
    """The loops' maximum forces, and by what part they may be out. With no unit, only their course can be checked."""
    loads, unit = loops.columns["max_load"], loops.load_unit
    loads = np.where(loads > 0, loads, np.nan)
    if unit and (newtons := unit.size * (1.0 if unit.dimension is FORCE else specimen.stress_area or 0.0)):
        return loads * newtons, _OTHER_FORCE
    scales = (rates["max_force"] / match.between(loads))[match.covered]
    return loads * np.median(scales), _OTHER_FORCE_WITHOUT_UNIT


def _span(values: Floats) -> str:
    return span(values.min(), values.max())
