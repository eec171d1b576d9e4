"""Giving each rate of a baseline its residual K, once, and the loads that its tip then feels."""

import numpy as np

from fecrack.errors import InputError
from fecrack.lab.residual import correction, doubts_of_column, tip_ratio
from fecrack.lab.screening import Table
from fecrack.lab.setup import Setup
from fecrack.reading.measured_rates import Measured
from fecrack.results.wording import figures, span

# Assumed: past this part of Kmax, the peak that is left is too small a difference. At R = 0 the tip then feels −2.
_MOST_TAKEN_OFF = 2 / 3
# Two residual K are the same if they agree to this part of Kmax.
_SAME_K = 0.02


def corrected(tables: list[Table], setup: Setup) -> tuple[list[Table], list[str], list[str]]:
    """The tables with a residual K in every row, less the rows that it spoils; what was done to each; and warnings."""
    done, said, warnings = list[Table](), list[str](), list[str]()
    for table in tables:
        measured = table.measured
        if not np.isnan(measured.k_residual).all():
            k, source = measured.k_residual, "its own column"
            warnings += _doubts_of_own_column(table, setup)
        elif setup.residual is not None and len(measured.rate):
            _check_lengths(table, setup)
            k, source, doubts = correction(setup, measured.crack_length, measured.k_max, measured.ratio)
            warnings += doubts
        else:
            done.append(table._replace(measured=measured._replace(k_residual=np.zeros(len(measured.rate)))))
            continue
        said.append(f"{table.name}: {span(k.min(), k.max())} MPa√m, from {source}")
        usable, doubts = _usable(table._replace(measured=measured._replace(k_residual=k)))
        done.append(usable)
        warnings += doubts
    return done, said, list(dict.fromkeys(warnings))


def at_the_tip(measured: Measured) -> Measured:
    """With the Kmax and R that the tip feels, and so with no residual K left to add."""
    k_max, ratio, k = measured.k_max, measured.ratio, measured.k_residual
    return measured._replace(k_max=k_max + k, ratio=tip_ratio(k_max, ratio, k), k_residual=np.zeros(len(k)))


def _check_lengths(table: Table, setup: Setup) -> None:
    assert setup.residual is not None
    if isinstance(setup.residual.k, float):
        return
    specimen, lengths = setup.need_specimen(), table.measured.crack_length
    if np.isnan(lengths).any():
        raise InputError("residual_stress", f"needs the crack length of every rate, which {table.name} does not give; "
                         'add a column "a (mm)", or name it with --length-column')  # fmt: skip
    if lengths.min() <= max(specimen.notch / 2, specimen.shape.mouth) or lengths.max() >= specimen.shape.back:
        raise InputError("residual_stress", f"is that of a specimen with cracks from {specimen.notch:g} to "
                         f"{specimen.shape.back:g} mm, but {table.name} has {span(lengths.min(), lengths.max())} mm; "
                         "give the case of its own test")  # fmt: skip


def _doubts_of_own_column(table: Table, setup: Setup) -> list[str]:
    """A case that agrees with the column knows more of the field and the specimen than it does."""
    measured = table.measured
    doubts = list(doubts_of_column(measured.crack_length, measured.k_max, measured.ratio, measured.k_residual))
    if setup.residual is None:
        return doubts
    try:
        _check_lengths(table, setup)
    except InputError:
        how = "cannot be checked against it"
    else:
        other = correction(setup, measured.crack_length, measured.k_max, measured.ratio)
        if ((apart := np.abs(other.k - measured.k_residual)) <= _SAME_K * measured.k_max).all():
            return other.warnings
        how = f"differs from it by up to {figures(apart.max())} MPa√m"
    return [
        *doubts,
        f"{table.name} has its own residual K, which is used. The one that you gave is not added, and {how}. To use "
        "that one instead, pass --k-residual-column none.",
    ]


def _usable(table: Table) -> tuple[Table, list[str]]:
    measured = table.measured
    shut, far = measured.k_residual <= -measured.k_max, measured.k_residual < -_MOST_TAKEN_OFF * measured.k_max
    warnings = []
    for rows, why in (
        (shut, "Kmax + K_res is not above zero, so the tip would never open. Check the residual K's size and sign."),
        (far & ~shut, "the residual K takes off over two thirds of Kmax, so any error in it would decide their ΔKeff."),
    ):
        if rows.any():
            lines = " to ".join(dict.fromkeys(f"{line:.0f}" for line in np.sort(measured.line[rows])[[0, -1]]))
            warnings.append(f"{rows.sum():,} rate(s) of {table.name} are left out ({table.counted_by} {lines}): {why}")
    return table._replace(measured=Measured(*np.array(measured)[:, ~far])), warnings
