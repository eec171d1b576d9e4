"""The effective level against the tip's own cyclic opening."""

import numpy as np

import fecrack as fc
from fecrack.arrays import Floats
from verification.evidence import Bench, Findings, case
from verification.figures import label
from verification.problems import (
    ALUMINIUM,
    CONTACT_K,
    EFFECTIVE,
    LAST_CONTACT,
    PLATE,
    WHOLE_SHED,
    make_case,
    with_model,
)

# Below this part of Kmax the tip is all but shut, and its opening is rounding error.
_LEAST_RANGE = 0.02


def _implied_range(result: fc.Result) -> Floats:
    """The part of Kmax that the tip opening implies, scaled to agree at the end of the first stage.

    At the strip's tip the opening goes as the range squared. The first node of a mesh is an element behind, where
    it goes more nearly as the range times the root of that distance.
    """
    opening = np.maximum(result["tip_opening_um"], 0.0)
    felt = opening / np.sqrt(result["element_size"]) if result.case.model.type == "fe" else np.sqrt(opening)
    part, steady = felt / result["k_max"], np.flatnonzero(result["stage"] == 1)[-1]
    return np.asarray(part * (1 - result[EFFECTIVE][steady]) / part[steady])


@case(
    source="the cyclic opening of the tip, which goes as the square of the range that it feels (Rice's doubling of "
    "Dugdale's solution).",
    assumed="examples/whole_shed.toml; an aluminium M(T) at Kmax = 10 MPa√m and R = 0 with an overload of 2.5. The "
    "relation is scaled on the steady crack before each: with a wake, its tip opens by 1.21² times Rice's value.",
    tolerance="7% for strip yield, wherever both ranges are above 0.02 Kmax; none for finite elements. Where the faces "
    "part, the two levels must be one.",
    quick=True,
)
def effective_range(bench: Bench, found: Findings) -> None:
    """The effective range, and that of contact-K, over the one that the tip opening implies.

    The known miss is not under propped faces. While the tip runs into an overload's thick wake, contact crowds
    inside the reversed zone, where no single K describes it. There the effective level is contact-K.
    A mesh has no opening at the tip itself, so the finite-element comparison rests on the first node, and is rough.
    It is worst where the overload all but shuts the tip: the mesh still feels a range of about 0.05 Kmax there, which
    shrinks as the root of the element, and the run warns that it is under-resolved.
    """
    load = fc.ConstantK(max_k=10, until=10.6), fc.Overload(factor=2.5), fc.ConstantK(until=12)
    tests = {"shed": WHOLE_SHED, "overload": make_case(PLATE, ALUMINIUM, *load)}
    for (test, each), plot in zip(tests.items(), found.axes(2), strict=True):
        results = bench.solve([each, with_model(each, type="strip-yield")])
        for model, colour, result in zip(("FE", "strip yield"), ("C0", "C1"), results, strict=True):
            name, implied = f"{test}, {model}", _implied_range(result)
            ranges = 1 - np.array([result[EFFECTIVE], result[CONTACT_K]])
            after = (result["stage"] == result["stage"][-1]) & (np.minimum(ranges[0], implied) > _LEAST_RANGE)
            propped = result[LAST_CONTACT] >= 1
            for where, rows in (("propped", after & propped), ("faces part", after & ~propped)):
                ratios = ranges[:, rows] / implied[rows]
                what, extremes = f"{name}, {where}: least and largest", [ratios[0].min(), ratios[0].max()]
                if model == "FE":
                    found.report(what, extremes)
                else:
                    found.near(
                        what, extremes, 1, 0.07, known=0.25 if (test, where) == ("overload", "faces part") else None
                    )
                if where == "propped":
                    found.report(f"{name}, {where}: least for contact-K", ratios[1].min())
            found.at_most(f"{name}: between the levels where the faces part", np.ptp(ranges, axis=0)[~propped].max(), 0)
            if test == "shed":
                found.report(f"{name}, at the end: effective, contact-K, implied", [*ranges[:, -1], implied[-1]])
            x = result["crack_length"]
            plot.plot(x, ranges[0], color=colour, label=f"{model}, effective")
            plot.plot(x, implied, "--", color=colour, label="implied")
            plot.plot(x, ranges[1], ":", color=colour, label="contact-K")
        label(plot, "crack_length", "range / Kmax", title=test, ylim=(0, 0.9))
