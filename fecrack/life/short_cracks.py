"""The cycles that a surface crack takes to grow from nothing, by Miller's short-crack and long-crack laws."""

import math
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.kernels.decorators import compiled_in_place
from fecrack.life.damage import level_counts, level_values
from fecrack.problem.fields import number_parser
from fecrack.problem.short_cracks import ShortCracks
from fecrack.reading.units import LENGTH

_LONGEST_TESTED = 1.0
# A level whose laws are both slower than this does nothing. That keeps every quotient finite.
_IDLE = 1e-100


class ShortCrackLife(NamedTuple):
    """The cycles before and after `transition`, the length in mm at which the long law first grows the crack.

    If it never does, `transition` is the last length. A crack that stops has an `arrested_at`, and infinite cycles.
    """

    short_cycles: float
    long_cycles: float
    transition: float
    arrested_at: float | None
    warnings: tuple[str, ...]

    @property
    def cycles(self) -> float:
        """Both stages together."""
        return self.short_cycles + self.long_cycles


class _Levels(NamedTuple):
    """The levels that can grow a crack, in order, with the cycles of the block that come before each.

    A level's rate is short·(barrier − a) below its length `takeover`, and long·a − threshold_rate above. Where that
    length is beyond the barrier, the level does nothing between the two.
    """

    counts: Floats
    cycles_before: Floats
    short: Floats
    long: Floats
    takeover: Floats


def short_crack_cycles(
    laws: ShortCracks,
    plastic_shear_ranges: Floats,
    counts: Floats,
    surface_length: float,
    *,
    initial_length: float = 0.0,
) -> ShortCrackLife:
    """The cycles to a `surface_length` in mm, under a repeating block with `counts` cycles at each range.

    Each cycle takes the faster of the two laws. The levels are applied in order for the first 100,000 blocks, or
    for fewer if the block has over 500 rows (50 if it has a million). After that they are evenly mixed.
    """
    from scipy.special import exprel

    ranges = level_values(plastic_shear_ranges, "plastic_shear_ranges", largest=100)
    counts = level_counts(counts, len(ranges))
    end = number_parser(LENGTH, above=0)(surface_length, "surface_length")
    length = number_parser(LENGTH, at_least=0)(initial_length, "initial_length")
    if length >= end:
        raise InputError("initial_length", f"is {length:g} mm; it must be below surface_length, {end:g} mm")
    levels, warnings = _levels(laws, ranges, counts), _warnings(laws, end)
    if (stop := _arrest(laws, levels, length)) <= end:
        return ShortCrackLife(math.inf, math.inf, stop, stop, warnings)

    block_cycles, blocks = float(counts.sum()), min(max(50_000_000 // len(levels.counts), 1), 100_000)
    # What a whole row does under one law. Beyond e^300, any crack has reached its end.
    closing = -np.expm1(-levels.short * levels.counts)
    growing = levels.counts * exprel(np.minimum(levels.long * levels.counts, 300))
    length, cycles, transition, short_cycles = _grow_in_order(
        levels, closing, growing, laws.barrier, laws.threshold_rate, length, end, blocks, block_cycles
    )
    if length < end:
        if transition == math.inf:
            transition = min(max(length, float(levels.takeover.min())), end)
            short_cycles = cycles + block_cycles * _mixed_blocks(laws, levels, length, transition)
            length, cycles = transition, short_cycles
        cycles += block_cycles * _mixed_blocks(laws, levels, length, end)
    short_cycles = min(short_cycles, cycles)
    return ShortCrackLife(short_cycles, cycles - short_cycles, min(transition, end), None, warnings)


def _levels(laws: ShortCracks, ranges: Floats, counts: Floats) -> _Levels:
    short, long = laws.slopes(ranges)
    active = (np.maximum(short, long) > _IDLE) & (counts > _IDLE)
    short, long = np.maximum(short[active], _IDLE**2), np.maximum(long[active], _IDLE**2)
    # Rounding must not put a takeover on the barrier, which the short law never reaches.
    matching = np.minimum(laws.matching_lengths(ranges[active]), np.nextafter(laws.barrier, 0))
    takeover = np.maximum(matching, laws.threshold_rate / long)
    return _Levels(counts[active], np.r_[0.0, np.cumsum(counts[:-1])][active], short, long, takeover)


def _warnings(laws: ShortCracks, surface_length: float) -> tuple[str, ...]:
    warnings = []
    if laws.defaulted:
        warnings.append(
            f"the short-crack laws take {', '.join(laws.defaulted)} from Miller's constants, which hold for one "
            "annealed 0.4% carbon steel in reversed torsion; give those of your material."
        )
    if surface_length > _LONGEST_TESTED:
        warnings.append(
            f"Miller's laws are stated for surface lengths up to 1000 µm, and are used here to {surface_length:g} mm."
        )
    return tuple(warnings)


def _arrest(laws: ShortCracks, levels: _Levels, length: float) -> float:
    """The length that the crack cannot pass. The short law only approaches the barrier; the long law must cross it."""
    if not len(levels.counts):
        return length
    slowest = max(length, laws.barrier)
    return slowest if levels.long.max() * slowest <= laws.threshold_rate * (1 + 1e-9) else math.inf


@compiled_in_place
def _grow_in_order(
    levels: _Levels,
    closing: Floats,
    growing: Floats,
    barrier: float,
    threshold_rate: float,
    length: float,
    end: float,
    blocks: int,
    block_cycles: float,
) -> tuple[float, float, float, float]:
    """The length and cycles at `end` or after so many blocks, and both at the transition (infinite until it comes)."""
    transition = short_cycles = math.inf
    for block in range(blocks):
        for row in range(len(closing)):
            spent, growth = 0.0, growing[row]
            if length < levels.takeover[row]:
                if length >= barrier:
                    continue
                goal, reached = min(levels.takeover[row], end), length + (barrier - length) * closing[row]
                if reached < goal or goal >= barrier:
                    length = min(reached, barrier)
                    continue
                spent = min(math.log1p((goal - length) / (barrier - goal)) / levels.short[row], levels.counts[row])
                length = goal
                growth = math.expm1(min(levels.long[row] * (levels.counts[row] - spent), 300)) / levels.long[row]
            cycles = block * block_cycles + levels.cycles_before[row] + spent
            if length >= end:
                return end, cycles, transition, short_cycles
            if transition == math.inf:
                transition, short_cycles = length, cycles
            rate = max(levels.long[row] * length - threshold_rate, 0.0)
            if length + rate * growth >= end:
                cycles += math.log1p(levels.long[row] * (end - length) / rate) / levels.long[row]
                return end, cycles, transition, short_cycles
            length += rate * growth
    return length, blocks * block_cycles, transition, short_cycles


def _mixed_blocks(laws: ShortCracks, levels: _Levels, start: float, end: float) -> float:
    """The blocks between two lengths. The growth in a block is linear between takeovers, so the integral is exact."""
    from scipy.special import exprel

    if start >= end:
        return 0.0
    order = np.argsort(levels.takeover)
    takeover, counts = levels.takeover[order], levels.counts[order]
    lengths = np.unique(np.clip(np.r_[start, takeover, laws.barrier, end], start, end))
    taken_over = np.searchsorted(takeover, lengths)
    short = np.r_[np.cumsum((counts * levels.short[order])[::-1])[::-1], 0.0][taken_over]
    long, long_counts = (np.r_[0.0, np.cumsum(values)][taken_over] for values in (counts * levels.long[order], counts))
    rates = short * np.maximum(laws.barrier - lengths, 0) + long * lengths - laws.threshold_rate * long_counts
    mean_rates = rates[:-1] * exprel(np.log(rates[1:] / rates[:-1]))
    return float(np.sum(np.diff(lengths) / mean_rates))
