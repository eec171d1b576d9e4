"""Which measured rates a baseline is fitted to, and the warnings that say what was pooled or left out."""

import copy
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints
from fecrack.lab.noisy_rates import pooled_rates
from fecrack.lab.residual import tip_ratio
from fecrack.lab.scatter import SIGMA_PER_MEDIAN
from fecrack.lab.series import log_ranges, rows_by_ratio, series_in
from fecrack.lab.steady import USUAL_CONSTRAINT, USUAL_STRESS, equation_level, open_parts
from fecrack.lab.wild_rates import FEWEST_RATES, GROSS, Wild, scatter_of, wild_rates
from fecrack.reading.measured_rates import Measured

# More wild rates than this many, and than this part of all, are the scatter of the tests, unless they are gross.
_FEW, _FEW_PART = 3, 0.05
# In natural logarithms. Five times this is a factor of 250.
_VAST_SCATTER = 1.1
_MOST_NAMED = 8


class Table(NamedTuple):
    """The rates of one source, its name, and whether `Measured.line` counts its "line" or its "row"."""

    measured: Measured
    name: str
    counted_by: str


def screened(tables: list[Table]) -> tuple[Measured, list[str]]:
    """The rates to fit, and warnings."""
    parts = [np.empty((len(Measured._fields), 0))]
    places, series, warnings = list[str](), list[Ints](), list[str]()
    for table in tables:
        measured, last_lines, said = pooled_rates(table.measured, table.name)
        named = np.array([_place(table, *lines) for lines in zip(measured.line, last_lines, strict=True)], object)
        growing = measured.rate > 0
        warnings += said
        if not growing.all():
            warnings.append(
                f"{(~growing).sum():,} rate(s) are zero or negative, and are left out: "
                f"{_listed(named[~growing].tolist())}. If noise made them so, the rates near them are too high."
            )
        parts.append(np.array(measured)[:, growing])
        own = Measured(*parts[-1])
        series += [len(places) + each for rows in rows_by_ratio(own) for each in series_in(own, rows)]
        places += named[growing].tolist()
    measured = Measured(*np.concatenate(parts, axis=1))
    if len(places) < FEWEST_RATES:
        return measured, warnings
    found = _wild(measured, series)

    def described(rows: Bools) -> str:
        return _listed([f"{places[row]} ({_times(found.misses[row])})" for row in np.flatnonzero(rows)])

    if found.wild.any():
        warnings.append(
            f"{found.wild.sum():,} rate(s) are far from their neighbours, and are left out: {described(found.wild)}. "
            "Check them for a slip."
        )
    if found.doubtful.any():
        warnings.append(
            f"{found.doubtful.sum():,} rate(s) leave the trend of their neighbours: "
            f"{described(found.doubtful)}. They are kept, as a threshold or the start of fracture; if they are "
            "neither, delete them."
        )
    return Measured(*np.array(measured)[:, ~found.wild]), warnings


def _wild(measured: Measured, series: list[Ints]) -> Wild:
    """Each rate is judged within its own series, so that neither α nor the scatter between specimens plays a part."""
    x, y = log_ranges(measured), np.log(measured.rate)
    found = Wild(np.zeros(len(x), bool), np.zeros(len(x), bool), np.zeros(len(x)))
    # Among all the rates, which a rough closure is enough for, only a vast miss is sure to be no specimen's own.
    together = _rough_log_effective(measured)
    # Through a residual stress, the rates of one test need not follow its ΔK, which may even be held.
    for rows in series:
        if np.ptp(measured.k_residual[rows]):
            x[rows] = together[rows]
    if len(series) > 1:
        _judge(found, together, y, np.arange(len(x)), _VAST_SCATTER)
        found.doubtful[:] = False
    long = [rows for each in series if len(rows := each[~found.wild[each]]) >= FEWEST_RATES]
    judged = found.wild.copy()
    if long:
        # A short series may scatter little by chance.
        misses = [scatter_of(np.sort(x[rows]), y[rows[np.argsort(x[rows])]]) for rows in long]
        usual = SIGMA_PER_MEDIAN * float(np.median(np.abs(np.concatenate(misses))))
        for rows in long:
            _judge(found, x, y, rows, usual)
            judged[rows] = True
    if not judged.all():
        among_all = copy.deepcopy(found)
        _judge(among_all, together, y, np.flatnonzero(~found.wild), 0.0)
        found = Wild(*(np.where(judged, own, other) for own, other in zip(found, among_all, strict=True)))
    if found.wild.sum() > max(_FEW, _FEW_PART * len(x)):
        return found._replace(wild=found.wild & (np.abs(found.misses) > GROSS))
    return found


def _judge(found: Wild, x: Floats, y: Floats, rows: Ints, least_scatter: float) -> None:
    """Judge these rows against each other, and put the verdicts in `found`."""
    rows = rows[np.argsort(x[rows], kind="stable")]
    for whole, own in zip(found, wild_rates(x[rows], y[rows], least_scatter), strict=True):
        whole[rows] = own


def _rough_log_effective(measured: Measured) -> Floats:
    stresses = np.full(len(measured.rate), USUAL_STRESS)
    ratios = tip_ratio(measured.k_max, measured.ratio, measured.k_residual)
    parts = open_parts(ratios, stresses, USUAL_CONSTRAINT, equation_level)
    return np.asarray(np.log((measured.k_max + measured.k_residual) * parts))


def _place(table: Table, first: float, last: float) -> str:
    if first == last:
        return f"{table.counted_by} {first:.0f} of {table.name}"
    return f"{table.counted_by}s {first:.0f} to {last:.0f} of {table.name}"


def _times(miss: float) -> str:
    return f"{float(f'{np.exp(abs(miss)):.2g}'):,g} times too {'high' if miss > 0 else 'low'}"


def _listed(items: list[str]) -> str:
    more = f", and {len(items) - _MOST_NAMED:,} more" if len(items) > _MOST_NAMED else ""
    return ", ".join(items[:_MOST_NAMED]) + more
