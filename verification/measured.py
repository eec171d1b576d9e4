"""What the validation cases share: the inputs that no paper gives. All were fixed before the first run."""

from collections.abc import Iterable

import numpy as np

import fecrack as fc
from fecrack.problem.rows import Rows

#: Near a threshold a specimen is hundreds of plastic zones thick.
PLANE_STRAIN = fc.Model(type="strip-yield", state="plane-strain", stations=2)
PLANE_STRAIN_MESH = fc.Model(state="plane-strain", stations=2)

#: Tabernig's 359/SiC. He gives no yield stress, so it is 0.9 of his ultimate strength.
COMPOSITE = fc.Material(modulus=97_000, yield_stress=220, ultimate_stress=247)
COMPOSITE_COMPACT, COMPOSITE_BAR = fc.Specimen("C(T)", 40, 10, 10), fc.Specimen("SEN(B)", 25, 5, 8, inner_span=50)


def metal(modulus: float, yield_stress: float, ultimate_stress: float) -> fc.Material:
    """With a tangent modulus of a hundredth of the elastic one."""
    return fc.Material(modulus, 0.3, yield_stress, modulus / 100, ultimate_stress=ultimate_stress)


def law_through(closure_free: float) -> fc.Growth:
    """A growth law of the usual shape, with this ΔKeff at 1e-7 mm/cycle."""
    shape = (0.9, 1e-8), (1.0, 1e-7), (1.4, 1e-6), (30.0, 1e-2)
    return fc.Growth("table", points=Rows([(part * closure_free, rate) for part, rate in shape]))


def shed_from(delta_k: float, ratio: float, at: float, gradient: float = -0.08) -> tuple[fc.ConstantK, fc.Shed]:
    """A precrack at constant K up to the crack length `at`, and a shed from there to the threshold."""
    return fc.ConstantK(delta_k=delta_k, ratio=ratio, until=at), fc.Shed(gradient=gradient, until_rate=1e-7)


def with_wedge(test: fc.Case, threshold: float) -> fc.Material:
    """The material with a wedge that gives this threshold, or with none if plasticity alone gives more."""
    try:
        return fc.fit_faces(test, threshold).material
    except fc.InputError as error:
        if "a wedge can only raise that" not in str(error):
            raise
        return test.material


def wedge_of(material: fc.Material) -> str:
    """In a few words."""
    return f"wedge of {1e3 * material.wedge_height:.2f} µm" if material.wedge_height else "no wedge"


def threshold_of(result: fc.Result) -> float:
    """E647's, which the test must have."""
    if result.threshold is None:
        raise fc.AnalysisError(f"the test gave no threshold: {result.reason}")
    return result.threshold


def per_cent_off(computed: float, measured: float) -> float:
    """The error of a prediction."""
    return 100 * (computed / measured - 1)


def root_mean_square(errors: Iterable[float]) -> float:
    """Of some errors."""
    return float(np.sqrt(np.mean(np.square(list(errors)))))


def beside(computed: float, measured: float) -> str:
    """A prediction, with its error."""
    return f"{computed:.2f} ({per_cent_off(computed, measured):+.0f}%)"
