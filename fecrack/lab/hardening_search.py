"""Least squares for Voce-Chaboche constants: where to start, how many terms to keep, and how well each is fixed."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from fecrack.arrays import Bools, Floats, Ints
from fecrack.lab.uniaxial import BACK, MODULUS, VOCE_RATE, VOCE_STRESS, YIELD

Misses = Callable[[Floats], Floats]
MOST_TERMS, _MOST_CHOSEN = 5, 3
#: A term is kept if it lowers the error by this part. An error below the second figure, of the stress, counts as none.
_WORTHWHILE, _NEGLIGIBLE = 0.01, 1e-3
# Times the amplitude of plastic strain: the greatest recall, and the one below which a term is linear.
_FASTEST, _LINEAR = 3000.0, 1e-3
# The recalls that a search sets out from, in the same measure, as those of its fastest and slowest terms.
_STARTS = ((5.0, 0.2), (60.0, 1.0))
_FEWEST_GROUPS = 30
# A descent ends when a step gains only this part of the squared error.
_ROUGHLY, _FINELY = 1e-4, 1e-7


class Found(NamedTuple):
    """Constants in the order of `uniaxial`, and the root mean square of their misses."""

    constants: Floats
    error: float

    @property
    def terms(self) -> int:
        """Its number of back stresses."""
        return (len(self.constants) - BACK) // 2


@dataclass(frozen=True)
class Search:
    """A problem and its scales. `rough_misses` may use fewer rows than `misses`, and serves to try many starts.

    `accumulated` is the plastic strain over which Voce hardening is seen, or 0 if it is not to be fitted.
    """

    misses: Misses
    rough_misses: Misses
    modulus: float
    stress: float
    amplitude: float
    accumulated: float = 0.0
    holds_modulus: bool = False
    yield_stress: float | None = None

    def best(self, terms: int | None) -> Found:
        """With this many back stresses, or else with the fewest terms of either kind that the data call for."""
        counts = range(1, _MOST_CHOSEN + 1) if terms is None else [terms]
        kinds = (False, True) if self.accumulated else (False,)
        tried = [self._from_scratch(count, voce) for count in counts for voce in kinds]
        if terms is None:
            tried += [self._from_scratch(0, voce) for voce in kinds]
        rows = len(self.rough_misses(tried[0].constants))
        # Schwarz's criterion allows for noise, and the least gain for a miss that is the model's own.
        price = max(_WORTHWHILE, math.log(rows) / rows)

        def score(found: Found) -> float:
            pairs = found.terms + bool(found.constants[VOCE_STRESS])
            return math.log(math.hypot(found.error, _NEGLIGIBLE * self.stress)) + price * pairs

        return self.refined(min(tried, key=score).constants)

    def refined(self, constants: Floats) -> Found:
        """The nearest minimum, with the fastest back stress first."""
        constants = self._descend(self.misses, constants, _FINELY).constants
        back = constants[BACK:].reshape(-1, 2)
        back[back[:, 1] * self.amplitude < _LINEAR, 1] = 0.0
        back[:] = back[np.argsort(-back[:, 1])]
        return Found(constants, float(np.linalg.norm(self.misses(constants))))

    def with_yield(self, found: Found, yield_stress: float) -> Found:
        """The same terms, fitted again at this yield stress."""
        held, voce = replace(self, yield_stress=yield_stress), bool(found.constants[VOCE_STRESS])
        tried = held._descend(self.rough_misses, found.constants, _ROUGHLY), held._from_scratch(found.terms, voce)
        return held.refined(min(tried, key=lambda each: each.error).constants)

    def standard_errors(self, constants: Floats, groups: Ints) -> Floats:
        """Of each constant; NaN for one that is not fitted. Misses within one of the `groups` may be related."""
        free = np.flatnonzero(self._free(constants))
        errors = np.full(len(constants), np.nan)
        if not len(free):
            return errors
        sizes = np.abs(constants)
        sizes[BACK + 1 :: 2] += 1 / self.amplitude
        misses = self.misses(constants)
        steps = 1e-5 * np.diag(sizes)[free]
        slopes = np.column_stack([(self.misses(constants + step) - misses) / 1e-5 for step in steps])
        _, strengths, axes = np.linalg.svd(slopes, full_matrices=False)
        inverse = axes.T / np.maximum(strengths, 1e-9 * strengths[0]) ** 2 @ axes
        spare = max(len(misses) - len(free), 1)
        independent = np.diag(inverse) * max(misses @ misses, (1e-6 * self.stress) ** 2) / spare
        if len(np.unique(groups)) < _FEWEST_GROUPS:
            groups = np.arange(len(misses)) * _FEWEST_GROUPS // len(misses)
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        pulls = np.add.reduceat(slopes * misses[:, None], starts) @ inverse
        related = (pulls**2).sum(axis=0) * len(starts) / max(len(starts) - len(free), 1)
        errors[free] = np.sqrt(np.maximum(independent, related)) * sizes[free]
        return errors

    def _from_scratch(self, terms: int, voce: bool) -> Found:
        tried = (self._descend(self.rough_misses, start, _ROUGHLY) for start in self._starts(terms, voce))
        return min(tried, key=lambda found: found.error)

    def _starts(self, terms: int, voce: bool) -> Iterator[Floats]:
        for fastest, slowest in _STARTS[: 2 if terms else 1]:
            recalls = np.geomspace(fastest, slowest, terms) / self.amplitude
            moduli = 0.4 * self.stress / max(terms, 1) * recalls / np.tanh(recalls * self.amplitude)
            back = np.column_stack([moduli, recalls]).ravel()
            # Hardening or softening may take the whole test, or be over within its first cycle.
            for rate in (3 / self.accumulated, 1 / self.amplitude) if voce else (0.0,):
                yield np.array([self.modulus, 0.6 * self.stress, 0.01 * self.stress * voce, rate, *back])

    def _free(self, constants: Floats) -> Bools:
        free = np.ones(len(constants), bool)
        free[[MODULUS, YIELD]] = not self.holds_modulus, self.yield_stress is None
        free[[VOCE_STRESS, VOCE_RATE]] = bool(constants[VOCE_RATE])
        return free

    def _descend(self, misses: Misses, start: Floats, tolerance: float) -> Found:
        start = start.copy()
        start[YIELD] = self.yield_stress or start[YIELD]
        free, terms = self._free(start), (len(start) - BACK) // 2
        # A Voce term that is slower than this is a straight line in the data, and could end at any stress.
        slowest = 0.5 * self.amplitude / (self.accumulated or self.amplitude)
        low = np.array([-2, -4, -0.9, math.log(slowest), *[-12, 0] * terms])[free]
        high = np.array([2, 1, 20, math.log(100), *[2, math.log1p(_FASTEST)] * terms])[free]
        scaled = self._scaled(start)

        def constants_at(values: Floats) -> Floats:
            scaled[free] = values
            return np.where(free, self._unscaled(scaled), start)

        begun = np.clip(scaled[free], low, high)
        if len(begun):
            begun = least_squares(
                lambda values: misses(constants_at(values)) / self.stress,
                begun,
                bounds=(low, high),
                ftol=tolerance,
                xtol=1e-9,
                gtol=1e-12,
                max_nfev=40 if tolerance == _ROUGHLY else 80,
            ).x
        constants = constants_at(begun)
        return Found(constants, float(np.linalg.norm(misses(constants))))

    def _scaled(self, constants: Floats) -> Floats:
        """Unknowns of order 1. A back stress goes by about its size at the amplitude, which the data show best."""
        modulus, strength, voce_stress, voce_rate = constants[:BACK]
        slopes, recalls = constants[BACK:].reshape(-1, 2).T * self.amplitude
        back = np.column_stack([np.log(slopes / (1 + recalls) / self.stress), np.log1p(recalls)])
        first = np.log([modulus / self.modulus, strength / self.stress, 1.0, voce_rate * self.amplitude or 1.0])
        first[VOCE_STRESS] = voce_stress / strength
        return np.append(first, back)

    def _unscaled(self, scaled: Floats) -> Floats:
        constants = np.exp(scaled)
        constants[MODULUS] *= self.modulus
        constants[YIELD] *= self.stress
        constants[VOCE_STRESS] = scaled[VOCE_STRESS] * constants[YIELD]
        constants[VOCE_RATE] /= self.amplitude
        if constants[VOCE_STRESS] < 0:
            # A `Material` may not soften at half its modulus.
            constants[VOCE_RATE] = min(constants[VOCE_RATE], -0.45 * constants[MODULUS] / constants[VOCE_STRESS])
        constants[BACK::2] *= constants[BACK + 1 :: 2] * self.stress / self.amplitude
        constants[BACK + 1 :: 2] = np.expm1(scaled[BACK + 1 :: 2]) / self.amplitude
        return constants
