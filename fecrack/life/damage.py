"""Damage under a repeating block: Miner's sum, and Manson and Halford's double linear rule and damage curve."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fecrack.arrays import Floats
from fecrack.errors import AnalysisError, InputError
from fecrack.kernels.decorators import compiled_in_place
from fecrack.problem.fields import number_parser, pick
from fecrack.problem.life import RULES

_EXPONENT = 0.4
_TESTED_LIVES, _TESTED_EXPONENTS = (1e3, 1e7), (0.3, 0.5)
# The share of the damage from which levels count.
_MATTERS = 1e-3
# A longer life, or a smaller cycle ratio, does no damage. That keeps every power and sum finite.
_ENDLESS = 1e100
# How far the double linear rule is extrapolated beyond N1 and N2, in multiples of ln(N2/N1). With a limit that
# shrinks as they meet, the rule passes smoothly into Miner's sum.
_EXTRAPOLATION = 3
# The order of the levels is worth a few repeats at most, which is nothing beside this many.
_ORDER_IS_LOST = 1e7


class Phases(NamedTuple):
    """The repeats that the double linear rule's two phases take, which are not initiation and growth.

    `bounding_lives` are N1 and N2. `first_lives` holds each level's N_I = N·exp(z·N^phi).
    """

    first: float
    second: float
    bounding_lives: tuple[float, float]
    phi: float
    z: float
    first_lives: Floats


def repeats_to_failure(
    lives: ArrayLike,
    counts: ArrayLike,
    rule: str = "miner",
    *,
    exponent: float = _EXPONENT,
    bounding_lives: tuple[float, float] | None = None,
) -> float:
    """The repeats to failure of a block that applies `counts` cycles at levels with these `lives`, in order.

    `rule` is "miner", "double-linear" or "damage-curve". `exponent` is the damage curve's. `bounding_lives` are the
    double linear rule's N1 and N2; unless given, each leaves out less than 0.1% of Miner's damage.

    A result below one is the share of the block's cycles that come before failure. After the first block, the two
    linear rules take blocks as divisible, so that Miner's gives 1/Σ(n/N); the damage curve keeps the order throughout.
    An infinite life does no damage, and a block that does none lasts for ever.
    """
    rule, exponent = pick(rule, "rule", RULES), _checked_exponent(exponent)
    block, bounds = _Block.checked(lives, counts), _checked_bounds(bounding_lives)
    if not block.ratios.any():
        return math.inf
    if rule == "damage-curve":
        return _DamageCurve(block, exponent).repeats()
    if rule == "double-linear":
        phases = _phases(block, bounds)
        return phases.first + phases.second
    return block.repeats_to_sum(block.ratios)


def cycles_in_order(lives: ArrayLike, counts: ArrayLike, rule: str) -> float:
    """The cycles to failure with the order kept in the last block too, which tells where in it failure comes."""
    block = _Block.checked(lives, counts)
    if not block.ratios.any():
        return math.inf
    if rule == "damage-curve":
        return _DamageCurve(block, _EXPONENT).repeats(by_all_cycles=True) * float(block.counts.sum())
    whole, row, share = 0.0, 0, 0.0
    for damages in (block.ratios,) if rule == "miner" else _divided(block, *_lives_that_matter(block)).damages:
        more, row, share = block.place_of_sum(damages, row, share)
        whole += more
    return (whole + _share_before(block.counts, row, share)) * float(block.counts.sum())


def double_linear_phases(
    lives: ArrayLike, counts: ArrayLike, *, bounding_lives: tuple[float, float] | None = None
) -> Phases:
    """The double linear rule's two phases, whose sum `repeats_to_failure` gives."""
    block, bounds = _Block.checked(lives, counts), _checked_bounds(bounding_lives)
    if not block.ratios.any():
        return Phases(math.inf, math.inf, bounds or (math.inf, math.inf), 0.0, math.log(0.35), 0.35 * block.lives)
    return _phases(block, bounds)


def damage_warnings(
    lives: ArrayLike,
    counts: ArrayLike,
    rule: str | None = None,
    *,
    exponent: float = _EXPONENT,
    bounding_lives: tuple[float, float] | None = None,
) -> list[str]:
    """Where this block takes a rule, or any of the three if none is named, outside its stated range."""
    rules, exponent = RULES if rule is None else (pick(rule, "rule", RULES),), _checked_exponent(exponent)
    block, bounds = _Block.checked(lives, counts), _checked_bounds(bounding_lives)
    if rules == ("miner",) or not block.ratios.any():
        return []
    warnings = _untested_lives(block, exponent if "damage-curve" in rules else 0.0)
    if "damage-curve" in rules and not _TESTED_EXPONENTS[0] <= exponent <= _TESTED_EXPONENTS[1]:
        warnings.append(f"the damage curve's exponent is {exponent:g}; Manson and Halford accept 0.3 to 0.5.")
    if "double-linear" in rules:
        warnings += _far_extrapolation(block, bounds)
    return warnings


def level_values(values: ArrayLike, name: str, *, largest: float) -> Floats:
    """One number from zero to `largest` for each level of a block."""
    try:
        numbers = np.atleast_1d(np.asarray(values, float))
    except (TypeError, ValueError, OverflowError):
        raise InputError(name, f"is {values!r:.60}; give a list of numbers, one for each level") from None
    if numbers.ndim > 1 or not numbers.size:
        raise InputError(name, f"has the shape {numbers.shape}; give a flat list, with one number for each level")
    if len(wrong := np.flatnonzero(~((numbers >= 0) & (numbers <= largest)))):
        mend = "a positive number" if largest == math.inf else f"a number from 0 to {largest:g}"
        raise InputError(f"{name}[{wrong[0] + 1}]", f"is {numbers[wrong[0]]:g}; give {mend}")
    return numbers


def level_counts(counts: ArrayLike, levels: int) -> Floats:
    """The cycles at each of so many levels."""
    numbers = level_values(counts, "counts", largest=1e30)
    if len(numbers) != levels:
        raise InputError("counts", f"has a length of {len(numbers)}, not {levels}; give one count for each level")
    return numbers


def _checked_exponent(exponent: float) -> float:
    return float(number_parser(at_least=0, below=1)(exponent, "exponent"))


def _checked_bounds(bounding_lives: Any) -> tuple[float, float] | None:
    if bounding_lives is None:
        return None
    pair = level_values(bounding_lives, "bounding_lives", largest=_ENDLESS)
    if len(pair) != 2 or not 1 / _ENDLESS < pair[0] <= pair[1]:
        raise InputError("bounding_lives", f"is {bounding_lives!r:.60}; give two positive lives, the shorter first")
    return float(pair[0]), float(pair[1])


class _Block(NamedTuple):
    """The levels in order, with their cycle ratios n/N."""

    lives: Floats
    counts: Floats
    ratios: Floats

    @classmethod
    def checked(cls, given_lives: ArrayLike, given_counts: ArrayLike) -> "_Block":
        lives = level_values(given_lives, "lives", largest=math.inf)
        if lives[row := np.argmin(lives)] < 1 / _ENDLESS:
            raise InputError(f"lives[{row + 1}]", f"is {lives[row]:g}; give a positive life, or inf for no damage")
        counts = level_counts(given_counts, len(lives))
        ratios = counts / lives
        return cls(lives, counts, np.where((lives < _ENDLESS) & (ratios > 1 / _ENDLESS), ratios, 0.0))

    def repeats_to_sum(self, damages: Floats, from_row: int = 0, done: float = 0.0) -> float:
        """When the sum of the levels' `damages` reaches one, if it begins where a share `done` of a row has gone."""
        whole, row, share = self.place_of_sum(damages, from_row, done)
        return whole + _share_before(damages if whole else self.counts, row, share)

    def place_of_sum(self, damages: Floats, from_row: int, done: float) -> tuple[float, int, float]:
        """The same as whole blocks, a row, and the share of that row."""
        left = damages[from_row:].copy()
        left[0] *= 1 - done
        if place := _reaches_one(left):
            row, share = place
            return 0.0, from_row + row, share if row else done + share * (1 - done)
        whole, rest = divmod(float(1 - left.sum()), float(damages.sum()))
        return 1 + whole, *(_reaches_one(damages, rest) or (len(damages) - 1, 1.0))

    def ratios_to_failure(self) -> Floats:
        """The ratios, cut off where Miner's sum reaches one: cycles after failure must not outweigh those before."""
        ratios = self.ratios.copy()
        if place := _reaches_one(ratios):
            ratios[place[0]] *= place[1]
            ratios[place[0] + 1 :] = 0
        return ratios


def _reaches_one(damages: Floats, one: float = 1.0) -> tuple[int, float] | None:
    """The row in which a running sum reaches `one`, if it does, and the share of that row that it needs."""
    sums = np.cumsum(damages)
    if (row := int(np.searchsorted(sums, max(one, 1e-300)))) == len(sums):
        return None
    return row, min(1.0, float((one - (sums[row - 1] if row else 0.0)) / damages[row]))


def _share_before(amounts: Floats, row: int, share: float) -> float:
    return float((amounts[:row].sum() + share * amounts[row]) / amounts.sum())


def _lives_that_matter(block: _Block) -> tuple[float, float]:
    """N1 and N2. The 0.1% is summed from each end, so it does not matter how finely the levels are divided."""
    order = np.argsort(block.lives)
    lives, ratios = block.lives[order], block.ratios_to_failure()[order]
    enough = _MATTERS * ratios.sum()
    from_short, from_long = (np.searchsorted(np.cumsum(ratios[::way]), enough) for way in (1, -1))
    return float(lives[from_short]), float(lives[-1 - from_long])


class _Division(NamedTuple):
    """The double linear rule's constants, ln(N_I/N) of each level, and the damage that each does in either phase."""

    phi: float
    z: float
    log_shares: Floats
    damages: tuple[Floats, Floats]


def _divided(block: _Block, shortest: float, longest: float) -> _Division:
    span = math.log(longest / shortest)
    rho = math.exp(-span / 4)
    knee = math.log(0.35 * rho)
    phi = math.log(math.log1p(-0.65 * rho) / knee) / span if span > 1e-9 else 0.0
    log_lives = np.clip(np.log(block.lives) - math.log(shortest), -_EXTRAPOLATION * span, (1 + _EXTRAPOLATION) * span)
    # Neither phase may be left with no cycles at all.
    log_shares = np.clip(knee * np.exp(phi * log_lives), -300, -1 / _ENDLESS)
    damages = block.ratios * np.exp(-log_shares), block.ratios / -np.expm1(log_shares)
    return _Division(phi, knee / shortest**phi, log_shares, damages)


def _phases(block: _Block, bounds: tuple[float, float] | None) -> Phases:
    bounds = bounds or _lives_that_matter(block)
    phi, z, log_shares, (first_damages, second_damages) = _divided(block, *bounds)
    first = block.repeats_to_sum(first_damages)
    if place := _reaches_one(first_damages):
        second = block.repeats_to_sum(second_damages, *place) - first
    else:
        second = float(1 / second_damages.sum())
    return Phases(first, second, bounds, phi, z, block.lives * np.exp(log_shares))


def _untested_lives(block: _Block, exponent: float) -> list[str]:
    # One short-lived cycle can decide either rule. Long-lived ones count as they do at the end of the damage curve.
    ratios = block.ratios_to_failure()
    lives, ratios = block.lives[ratios > 0], ratios[ratios > 0]
    weights = ratios * lives**exponent
    beyond = []
    if lives.min() < _TESTED_LIVES[0]:
        beyond.append(f"as short as {lives.min():.3g}")
    if weights[lives > _TESTED_LIVES[1]].sum() >= _MATTERS * weights.sum():
        beyond.append(f"as long as {lives.max():.3g}")
    tested = "the double linear rule and the damage curve were tested on lives of about 1e3 to 1e7 cycles"
    return [f"{tested}, and this block does damage at lives {' and '.join(beyond)}."] if beyond else []


def _far_extrapolation(block: _Block, bounds: tuple[float, float] | None) -> list[str]:
    whole = _phases(block, bounds)
    shortest, longest = whole.bounding_lives
    inner = np.where((block.lives >= shortest) & (block.lives <= longest), block.ratios, 0.0)
    if inner.any():
        within = _phases(block._replace(ratios=inner), whole.bounding_lives)
        if whole.first + whole.second > 0.9 * (within.first + within.second):
            return []
    return [
        f"the double linear rule is extrapolated to levels outside its bounding lives, {shortest:.3g} and "
        f"{longest:.3g} cycles, and they shorten its life by more than 10%; compare it with the damage curve."
    ]


@compiled_in_place
def _apply_block(reserve: float, powers: Floats, log_ratios: Floats) -> tuple[float, int]:
    """The reserve after one block, and −1; or, if a row exhausts it, the reserve before that row, and the row."""
    used = 0.0  # Summed apart, since one row may use less than the reserve's last digit.
    for row in range(len(powers)):
        before = reserve - used
        log_gain = log_ratios[row] + before / powers[row]  # of n/N over the cycle ratio so far
        if log_gain > 0:
            reserve, used = -powers[row] * (log_ratios[row] + math.log1p(math.exp(-log_gain))), 0.0
        else:
            gain = math.exp(log_gain)
            used += powers[row] * (gain * (1 - gain / 2) if gain < 1e-6 else math.log1p(gain))
        if used >= reserve:
            return before, row
    return reserve - used, -1


class _DamageCurve:
    """The damage is r^q, with r the cycle ratio and q = N^exponent. It underflows, so its −ln is carried.

    That `reserve` falls from infinity to zero, and does not change with the level. The first blocks and the last are
    applied row by row. Between them the reserve follows the equation for levels that are evenly mixed, and a few
    real blocks along the way measure how much their order hastens or delays it.
    """

    def __init__(self, block: _Block, exponent: float) -> None:
        self._block, self._rows = block, np.flatnonzero(block.ratios)
        self._ratios, self._powers = block.ratios[self._rows], block.lives[self._rows] ** exponent
        self._log_ratios = np.log(self._ratios)
        # Even after only six, the stride misplaces a few hundredths of a block's damage at most.
        self._real_blocks = min(max(4_000_000 // len(self._rows), 6), 1000)

    def repeats(self, by_all_cycles: bool = False) -> float:
        reserve, done, strode = math.inf, 0.0, False
        for _ in range(self._real_blocks + 100):
            if done == self._real_blocks and not strode:
                (reserve, done), strode = self._stride(reserve, done), True
                if not reserve:
                    return done
            reserve, row = self._apply(reserve)
            if row >= 0:
                share = min(1.0, -math.expm1(-reserve / self._powers[row]) / self._ratios[row])
                if done and not by_all_cycles:
                    # Only cycles that do damage divide a later block, so that one level gives Miner's life.
                    return done + _share_before(self._block.counts[self._rows], row, share)
                return done + _share_before(self._block.counts, self._rows[row], share)
            done += 1
        raise AnalysisError("the damage curve did not reach failure where it should; use another rule")

    def _apply(self, reserve: float) -> tuple[float, int]:
        return _apply_block(reserve, self._powers, self._log_ratios)

    def _stride(self, reserve: float, done: float) -> tuple[float, float]:
        """The reserve and the whole repeats done shortly before failure, or at failure if that is very far off."""
        from scipy.integrate import solve_ivp

        use = self._mixed_use(reserve)

        def exhausted(log_time: float, left: Floats) -> float:
            return float(left[0])

        exhausted.terminal = True  # type: ignore[attr-defined]
        # Time is in mixed blocks. The reserve changes ever more slowly, so it is followed in the logarithm of time.
        path = solve_ivp(
            lambda log_time, left: -math.exp(log_time) * use(left[0]),
            (math.log(done), math.log(done + reserve / use(0.0)) + 1),
            [reserve],
            method="DOP853",
            events=exhausted,
            dense_output=True,
            rtol=1e-10,
            atol=1e-12 * use(0.0),
        )
        if path.status != 1:
            raise AnalysisError("the damage curve could not be followed to failure; use another rule")
        end = math.exp(path.t[-1])
        if end > _ORDER_IS_LOST:
            return 0.0, end
        nodes, weights = np.polynomial.legendre.leggauss(min(self._real_blocks, 40))
        if (stop := end - 1.5) < done + len(nodes):
            return reserve, done

        def pace(time: float) -> float:
            """Real blocks for each mixed one, from a real block centred on this time."""
            before = float(path.sol(math.log(max(time - 0.5, done)))[0])
            after = self._apply(before)[0]
            slowness = (1 / use(before) + 4 / use((before + after) / 2) + 1 / use(after)) / 6
            return 1 / ((before - after) * slowness)

        half = math.log(stop / done) / 2
        times = done * np.exp(half * (nodes + 1))
        excess = np.array([pace(time) for time in times]) - 1
        whole, part = divmod(stop + half * float(weights @ (times * excess)), 1)
        return float(path.sol(math.log(stop - part / (1 + excess[-1])))[0]), whole

    def _mixed_use(self, greatest: float) -> Callable[[float], float]:
        """The reserve that an evenly mixed block uses, Σ q·(n/N)·exp(reserve/q), with q gathered in bins of 0.1%."""
        bins = (np.log(self._powers / self._powers.min()) * 1000).astype(np.int64)
        ratios, weights = np.bincount(bins, self._ratios), np.bincount(bins, self._ratios * self._powers)
        ratios, weights = ratios[ratios > 0], weights[ratios > 0]
        log_weights, slopes = np.log(weights), ratios / weights
        # A trial step of the solver may go back past the start, where the sum could overflow.
        return lambda reserve: float(np.exp(log_weights + min(reserve, greatest) * slopes).sum())
