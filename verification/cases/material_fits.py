"""Materials fitted to loops."""

import math

import numpy as np

import fecrack as fc
from fecrack.lab.fitted_material import constants_of
from verification.evidence import Bench, Findings, case

_KNOWN = {
    "S355J2": {"preset": "S355J2"},
    "a softening steel": {
        "modulus": 205_000, "yield_stress": 700, "voce_stress": -200, "voce_rate": 4,
        "back_stresses": [{"modulus": 90_000, "recall": 300}, {"modulus": 8000, "recall": 30}],
    },
    "an aluminium alloy": {
        "modulus": 72_000, "yield_stress": 330, "voce_stress": 80, "voce_rate": 20,
        "back_stresses": [{"modulus": 12_000, "recall": 120}],
    },
}  # fmt: skip


def _errors(material: fc.Material, files: list[np.ndarray]) -> tuple[float, float]:
    """By the finite elements' own driver: over all the rows, and over the strain travelled in each test."""
    squares, travelled = [], []
    for strain, measured in files:
        loops = fc.drive_material(material, strain)
        squares.append((loops.stress[loops.reached] - measured) ** 2)
        travelled.append(np.average(squares[-1], weights=np.abs(np.diff(strain, prepend=0))))
    return math.sqrt(np.concatenate(squares).mean()), math.sqrt(np.mean(travelled))


@case(
    source="two measured strain-controlled tests of S355J2 steel, and the Voce-Chaboche constants fitted to them, "
    "both from RESSPyLab (AlbanoCastroSousa/RESSPyLab, MIT).",
    assumed="nothing; the fit has no starting guess.",
    tolerance="no further from the tests than RESSPyLab's own constants, which are the preset, and within 29.5 MPa.",
    quick=True,
)
def fitted_s355(bench: Bench, found: Findings) -> None:
    """`fecrack material` fits measured loops at least as closely as their published constants."""
    paths = [bench.data_file(f"resspylab/example_{number}.csv", "RESSPyLab") for number in (1, 2)]
    files = [np.loadtxt(path, delimiter=",", skiprows=1, unpack=True) for path in paths]
    fit, alike = fc.fit_material(paths), fc.fit_material(paths, back_stresses=2)
    preset, ours = _errors(fc.Material(preset="S355J2"), files), _errors(fit.material, files)
    found.at_most("rms error over the rows (MPa)", ours[0], 29.5, digits=1)
    found.at_most("over the preset's: by rows, and by strain travelled", np.divide(ours, preset), 1)
    found.report("the preset's errors (MPa)", preset, digits=1)
    found.report("the fit's errors (MPa)", ours, digits=1)
    found.report("the same with two back stresses, as the preset has", _errors(alike.material, files), digits=1)
    found.figure = fc.fit_material(files).plot()


@case(
    source="loops of known materials from `drive_material`: four cycles at each of ±0.5%, ±1% and ±2%.",
    assumed="white noise of 5 MPa in the stress and 50 microstrain in the strain, on 100 rows to a branch.",
    tolerance="2% in the modulus and the yield stress, and four standard errors in every constant.",
    quick=True,
)
def known_material(bench: Bench, found: Findings) -> None:
    """`fecrack material` gives back the constants of noisy synthetic loops, and their number."""
    peaks = [0, *(sign * size for size in (0.005, 0.01, 0.02) for sign in (1, -1) * 4)]
    strain = np.interp(np.arange(2401) / 100, np.arange(25), peaks)
    for seed, (name, keys) in enumerate(_KNOWN.items()):
        material, noise = fc.Material(**keys), np.random.default_rng(seed).standard_normal((2, len(strain)))  # type: ignore[arg-type]
        material = material.replace(back_stresses=sorted(material.back_stresses, key=lambda term: -term.recall))
        loops = fc.drive_material(material, strain)
        fit = fc.fit_material((strain + 5e-5 * noise[0], loops.stress[loops.reached] + 5 * noise[1]))
        true = constants_of(material)
        found.near(f"{name}: constants", len(fit.constants), len(true), 0)
        shared = [key for key in true if key in fit.standard_errors]
        ours, theirs = (np.array([each[key] for key in shared]) for each in (fit.constants, true))
        found.close(f"{name}: modulus and yield stress", ours[:2], theirs[:2], 0.02)
        misses = np.abs(ours - theirs) / [fit.standard_errors[key] for key in shared]
        found.at_most(f"{name}: largest miss, in standard errors", misses.max(), 4, digits=1)
        found.report(f"{name}: each constant's miss (%)", 100 * (ours / theirs - 1), digits=1)
