"""Checking the numbers of a record of crack lengths against each other, and against the case."""

from collections.abc import Iterator

import numpy as np

from fecrack.errors import InputError
from fecrack.lab.setup import Setup
from fecrack.problem.plausibility import doubt_of_measured_rates
from fecrack.reading.crack_lengths import CrackRecord


def doubts_of_rates(columns: dict[str, np.ndarray], records: list[CrackRecord], setup: Setup) -> Iterator[str]:
    """Warnings about the table of rates that was made from these records."""
    specimen = setup.need_specimen()
    if setup.material is None:
        yield "the case has no [material], so E647's rule for the ligament is not checked."
    if (columns["ratio"] < 0).any():
        yield "delta_k is the full range. For R < 0, E647 leaves out the compressive part: that is the column k_max."
    starts = np.array([record.lengths[0] for record in records])
    if not specimen.pinned and 1.9 * specimen.notch < starts.min() < 2.6 * specimen.notch:
        yield (
            f"the first crack is {starts.min():.4g} mm long, about twice the notch. It is taken from the centre of the "
            'M(T); if it is from tip to tip, head its column "2a".'
        )
    growing = columns["growth_rate"][columns["growth_rate"] > 0]
    if not len(growing):
        raise InputError("crack_length", "never grows; check that the right columns are read")
    if (typical := float(np.median(growing))) > 0.02:
        yield (
            f"the typical rate is {typical:.2g} mm/cycle, which is close to fracture. If the cycles are in thousands, "
            "say so in their heading or with --cycles-unit kilocycles."
        )
    if setup.material is not None and columns["valid"].any():
        valid = columns["valid"]
        yield from doubt_of_measured_rates(columns["delta_k"][valid], columns["growth_rate"][valid], setup.material)
