"""`fecrack material`: Voce-Chaboche constants from measured loops, or from a Ramberg-Osgood curve."""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.errors import InputError, suggestion
from fecrack.lab.fitted_material import Compared, MaterialFit, constants_of
from fecrack.lab.hardening_search import MOST_TERMS, Found, Search
from fecrack.lab.material_doubts import (
    doubt_beyond,
    doubt_of_loose,
    doubt_of_yield,
    doubts_of_hardening,
    doubts_of_test,
    notes_on_use,
    proof_stress,
)
from fecrack.lab.power_curve import CURVES, PowerCurve
from fecrack.lab.strain_history import STARTS, History, Samples, history_of
from fecrack.lab.uniaxial import MODULUS, VOCE_RATE, VOCE_STRESS, YIELD, material_of
from fecrack.problem.fields import number_parser, pick
from fecrack.reading.headings import parse_unit
from fecrack.reading.stress_strain import COLUMN_OPTIONS, MEASURES, TRUE, StressStrain, as_true, read_stress_strain
from fecrack.reading.units import NUMBER, STRAIN, STRESS, Dimension, unit_error

_ROUGH_ROWS, _FINE_ROWS = 1000, 20_000
# The mesh is sized by the yield stress, so that is raised to the first of these parts of the 0.2% proof stress that the
# data allow. A curve must then stay within the second figure of its highest stress, and for tests, the part of the
# squared error that is not noise may grow by the third.
_YIELD_SHARES, _CURVE_MISS, _TOLERABLE_RISE = (0.7, 0.5), 0.02, 0.2
_CLEARLY_BETTER = 0.9
_HELD_YIELD = "The yield stress is held above its best fit, since a low one coarsens the mesh at the tip."


def fit_material(
    tests: Any = None,
    *,
    modulus: float | str | None = None,
    strength_coefficient: float | str | None = None,
    exponent: float | None = None,
    curve: str | None = None,
    max_strain: float | str | None = None,
    yield_stress: float | str | None = None,
    poisson: float | None = None,
    back_stresses: int | None = None,
    start: str | None = None,
    **columns: Any,
) -> MaterialFit:
    """Fit uniaxial `tests`: a file of strain and stress, a pair of arrays (strain, stress), or a list of either.

    Or fit the curve ε = σ/`modulus` + (σ/`strength_coefficient`)^(1/`exponent`) up to `max_strain`, which is 2% unless
    given. That `curve` is "cyclic", through the tips of stable loops, or else "monotonic".
    A `modulus` or `yield_stress` that is given is held. `back_stresses` is their number; by default it is the fewest
    that will do, up to 3. `start` says whether the tests start from "rest" or are "stable" loops, if their first rows
    mislead. To override the reading of the headings, give any of `COLUMN_OPTIONS`.
    """
    for name in columns.keys() - COLUMN_OPTIONS:
        raise InputError(name, f"unknown option; {suggestion(name, COLUMN_OPTIONS)}")
    stiffness = _number(modulus, "--modulus", STRESS, above=0)
    if stiffness and not 5e3 <= stiffness <= 2e6:
        raise InputError("--modulus", f"{stiffness:g} MPa is no metal's; bare numbers are in MPa, so give the unit, "
                         'as in "70 GPa"')  # fmt: skip
    strength = _number(yield_stress, "--yield-stress", STRESS, at_least=1, at_most=1e4)
    poisson = _number(poisson, "--poisson", at_least=0, below=0.5)
    terms = _number(back_stresses, "--back-stresses", at_least=0, at_most=MOST_TERMS)
    if terms is not None and terms != int(terms):
        raise InputError("--back-stresses", f"is {terms:g}; give a whole number")
    count = None if terms is None else int(terms)
    of_curve = {"strength_coefficient": strength_coefficient, "exponent": exponent, "curve": curve}
    of_curve["max_strain"] = max_strain
    if tests is None or (isinstance(tests, list | tuple) and not tests):
        if strength_coefficient is None and exponent is None:
            raise InputError("tests", "are missing; give files of strain and stress, or a Ramberg-Osgood curve's "
                             "--modulus, --strength-coefficient and --exponent")  # fmt: skip
        _refuse_any(columns | {"start": start}, "is for measured tests, not for a curve; leave it out")
        kind = CURVES[0] if curve is None else pick(curve, "--curve", CURVES)
        power = PowerCurve.of(stiffness, strength_coefficient, exponent, kind, max_strain)
        return _fit_curve(power, strength, poisson, count)
    _refuse_any(of_curve, "is for a Ramberg-Osgood curve; give either that or measured tests")
    start = None if start is None else pick(start, "--start", STARTS)
    return _fit_tests(
        _gathered(tests, dict.fromkeys(COLUMN_OPTIONS) | columns), start, stiffness, strength, poisson, count
    )


def _number(value: Any, name: str, dimension: Dimension = NUMBER, **bounds: float) -> float | None:
    return None if value is None else float(number_parser(dimension, **bounds)(value, name))


def _refuse_any(options: Mapping[str, Any], problem: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError("--" + name.replace("_", "-"), problem)


def _gathered(tests: Any, choices: Mapping[str, Any]) -> list[StressStrain]:
    is_many = isinstance(tests, list | tuple) and not _is_pair(tests)
    sources = list(tests) if is_many or isinstance(tests, Iterator) else [tests]
    if not sources:
        raise InputError("tests", "is empty; give at least one")
    return [
        read_stress_strain(source, choices)
        if isinstance(source, str | os.PathLike)
        else _from_arrays(f"test {number}", source, choices)
        for number, source in enumerate(sources, 1)
    ]


def _is_pair(source: Any) -> bool:
    """Whether it begins with a list of numbers, as `Loops` do too."""
    first = source[0]
    return hasattr(first, "__len__") and not isinstance(first, str) and np.isscalar(next(iter(first), None))


def _from_arrays(name: str, source: Any, choices: Mapping[str, Any]) -> StressStrain:
    problem = "must be a file, or a pair (strain, stress) of equally long lists of finite numbers"
    try:
        pair = np.array((source.strain, source.stress) if hasattr(source, "strain") else source, float)
    except (TypeError, ValueError, AttributeError):
        raise InputError(name, problem) from None
    if pair.ndim != 2 or len(pair) != 2 or not pair.size or not np.isfinite(pair).all():
        raise InputError(name, problem)
    for values, dimension in zip(pair, (STRAIN, STRESS), strict=True):
        if (text := choices[f"{dimension.name}_unit"]) is not None:
            if not (unit := parse_unit(str(text), [dimension])):
                raise unit_error(str(text), dimension, f"--{dimension.name}-unit")
            values *= unit.size
    measure = pick(choices["measure"] or TRUE, "--measure", MEASURES)
    return StressStrain(name, *as_true(name, pair[0], pair[1], (measure, measure)))


def _fit_curve(curve: PowerCurve, strength: float | None, poisson: float | None, terms: int | None) -> MaterialFit:
    search = Search(curve.misses, curve.misses, curve.modulus, curve.stress[-1], curve.amplitude, 0.0, True, strength)
    found = search.best(terms)
    notes = list(curve.notes())
    for share, raised in _with_higher_yield(search, found):
        miss = np.abs(curve.fitted(raised.constants) - curve.stress).max()
        # A power law has no elastic limit of its own, so nothing calls for one below the last share.
        if miss <= _CURVE_MISS * curve.stress[-1] or share == _YIELD_SHARES[-1]:
            found = raised
            notes.append(_HELD_YIELD)
            break
    material, fitted = material_of(found.constants, poisson), curve.fitted(found.constants)
    worst = np.abs(fitted - curve.stress).max()
    notes.insert(1, f"The fit is within {worst:.2g} MPa of it from 0 to a strain of {100 * curve.strain[-1]:.3g}%.")
    warnings = [*curve.warnings(), *doubt_of_yield(found.constants), *doubt_beyond(found.constants, curve.stress[-1])]
    if found.error > _CURVE_MISS * curve.stress[-1]:
        warnings.append("the fit is poor. Allow more --back-stresses, or leave --yield-stress to the fit.")
    notes += notes_on_use(material, found.constants, curve.stress[-1])
    compared = Compared(curve.name, curve.strain, curve.stress, fitted, found.error)
    return MaterialFit(material, found.error, {}, (compared,), tuple(notes), tuple(warnings), is_curve=True)


def _fit_tests(
    tests: list[StressStrain],
    start: str | None,
    modulus: float | None,
    strength: float | None,
    poisson: float | None,
    terms: int | None,
) -> MaterialFit:
    histories = [history_of(test, start, steady_rate=True) for test in tests]
    search, fine = _search_of(histories, modulus, strength)
    found = search.best(terms)
    # Uneven steps in time look like noise in the strain, but then the furthest rows are the true reversals.
    uneven = [history_of(test, start, steady_rate=False) for test in tests]
    other, other_fine = _search_of(uneven, modulus, strength)
    if other.refined(found.constants).error < _CLEARLY_BETTER * found.error:
        histories, search, fine, found = uneven, other, other_fine, other.best(terms)
    _refuse_elastic(found, search)
    notes = []
    for _, raised in _with_higher_yield(search, found):
        if raised.error**2 - found.error**2 <= _spare_error(search.misses(found.constants)):
            found, notes = raised, [_HELD_YIELD]
            break
    errors = search.standard_errors(found.constants, _branches(fine))
    compared = tuple(_compared(each, found.constants) for each in histories)
    material = material_of(found.constants, poisson)
    kept = errors if material.voce_stress else np.delete(errors, [VOCE_STRESS, VOCE_RATE])
    named = {name: float(each) for name, each in zip(constants_of(material), kept, strict=True) if np.isfinite(each)}
    readings = tuple(test.reading for test in tests if test.reading)
    warnings = [warning for each in (*readings, *histories) for warning in each.warnings]  # type: ignore[attr-defined]
    for history, test in zip(histories, compared, strict=True):
        warnings += doubts_of_test(history, test, found.constants[MODULUS])
    warnings += doubts_of_hardening(material, _reverses(histories), search.accumulated)
    warnings += [*doubt_of_loose(material, named, search.amplitude), *doubt_of_yield(found.constants)]
    warnings += doubt_beyond(found.constants, search.stress)
    notes = [*map(_about, histories, compared), *notes, *notes_on_use(material, found.constants, search.stress)]
    error = float(np.sqrt(np.mean([test.error**2 for test in compared])))
    return MaterialFit(material, error, named, compared, tuple(notes), tuple(warnings), readings)


def _search_of(histories: list[History], modulus: float | None, strength: float | None) -> tuple[Search, list[Samples]]:
    """With the rows that its `misses` are of."""
    rough, fine = (
        [each.smoothed.thinned(max(rows // len(histories), _ROUGH_ROWS // 4)) for each in histories]
        for rows in (_ROUGH_ROWS, _FINE_ROWS)
    )
    search = Search(
        partial(_misses, fine),
        partial(_misses, rough),
        modulus or float(np.median([each.modulus for each in histories])),
        max(float(np.abs(each.smoothed.stress).max()) for each in histories),
        max(each.amplitude for each in histories),
        max(0.0 if each.stable else each.accumulated for each in histories) if _reverses(histories) else 0.0,
        modulus is not None,
        strength,
    )
    return search, fine


def _reverses(histories: list[History]) -> bool:
    return any(each.plastic_branches > 1 or each.stable for each in histories)


def _misses(tests: Sequence[Samples], constants: Floats) -> Floats:
    return np.concatenate([test.misses(constants) for test in tests]) / len(tests) ** 0.5


def _branches(tests: Sequence[Samples]) -> Ints:
    """For each row, the number of its branch. An error in one reversal is shared by all the rows after it."""
    counts = np.concatenate([np.diff(test.path.bounds) for test in tests])
    return np.repeat(np.arange(len(counts)), counts)


def _compared(history: History, constants: Floats) -> Compared:
    path, stress, weights = history.measured
    fitted = path.stress(constants)
    return Compared(history.name, path.strain, stress, fitted, float(np.sqrt(weights @ (fitted - stress) ** 2)))


def _about(history: History, test: Compared) -> str:
    span = f"strains from {100 * test.strain.min():.2f}% to {100 * test.strain.max():.2f}%"
    return f"{history.name}: an rms error of {test.error:.3g} MPa over {span}; {'; '.join(history.notes)}."


def _refuse_elastic(found: Found, search: Search) -> None:
    elastic = np.array([found.constants[MODULUS], 1e3 * search.stress, 0.0, 0.0])
    if np.linalg.norm(search.misses(elastic)) < 1.2 * found.error + 0.002 * search.stress:
        held = search.holds_modulus or search.yield_stress
        mend = "leave the modulus and the yield stress to the fit" if held else "give tests to a larger strain"
        raise InputError("tests", f"show no yielding that stands out from their scatter; {mend}")


def _with_higher_yield(search: Search, found: Found) -> Iterator[tuple[float, Found]]:
    """The fit at each share of the proof stress that its own yield stress is below, unless the user gave that."""
    proof = proof_stress(found.constants)
    for share in _YIELD_SHARES:
        if search.yield_stress is None and found.constants[YIELD] < share * proof:
            yield share, search.with_yield(found, share * proof)


def _spare_error(misses: Floats) -> float:
    """The growth in squared error that is small beside the model's own miss, or that noise could explain."""
    total, noise = misses @ misses, (np.diff(misses) ** 2).sum() / 2
    return float(max(_TOLERABLE_RISE * (total - noise), total / len(misses)))
