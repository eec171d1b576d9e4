"""The fastest load shed that leaves the closure at a target ΔK nearly as it would be without a shed."""

import math
from dataclasses import dataclass

from fecrack.analysis.run import run
from fecrack.console import printable
from fecrack.errors import InputError
from fecrack.problem.case import Case
from fecrack.problem.fields import number_parser
from fecrack.problem.loading import LOWEST_RATIO, ConstantK, Shed
from fecrack.problem.material import Material
from fecrack.problem.model import Model
from fecrack.problem.specimens import Specimen
from fecrack.reading.units import INTENSITY

#: A constant-K crack is grown this many of its plastic zones, for its closure to settle.
PRECRACK_ZONES = 4.0
_BASELINE_ZONES = 12.0
_DEEPEST = 0.85
_PRECISION = 1.02
# Beyond this C·r_p the whole shed lies inside the precrack's last plastic zone.
_STEEPEST_PER_ZONE = 20.0
_STRIP_YIELD = Model(type="strip-yield", elements_per_zone=8, snapshots=1)


@dataclass(frozen=True)
class ShedTest:
    """A constant-K precrack at `delta_k`, and a shed from there to `target_delta_k` at load ratio `ratio`."""

    specimen: Specimen
    material: Material
    delta_k: float
    target_delta_k: float
    ratio: float = 0.1
    model: Model = _STRIP_YIELD

    def __post_init__(self) -> None:
        start = number_parser(INTENSITY, above=0)(self.delta_k, "delta_k")
        target = number_parser(INTENSITY, above=0, below=start)(self.target_delta_k, "target_delta_k")
        ratio = number_parser(at_least=LOWEST_RATIO, below=1)(self.ratio, "ratio")
        for name, value in (("delta_k", start), ("target_delta_k", target), ("ratio", ratio)):
            object.__setattr__(self, name, value)

    def zone(self, delta_k: float) -> float:
        """r_p at this ΔK, in mm."""
        case = Case(self.specimen, self.material, (ConstantK(until=self.specimen.longest_crack),), self.model)
        return float(case.plastic_zone(delta_k / (1 - self.ratio)))

    @property
    def shed_start(self) -> float:
        """The crack length at which the precrack ends."""
        return self.specimen.notch + PRECRACK_ZONES * self.zone(self.delta_k)

    def case(self, gradient: float) -> Case:
        """The test with this gradient."""
        precrack = ConstantK(delta_k=self.delta_k, ratio=self.ratio, until=self.shed_start)
        shed = Shed(gradient=gradient, until_delta_k=self.target_delta_k)
        return Case(self.specimen, self.material, (precrack, shed), self.model)

    def baseline(self, end: float) -> Case:
        """A crack that grows to `end` at the target ΔK alone."""
        start = max(self.specimen.notch, end - _BASELINE_ZONES * self.zone(self.target_delta_k))
        steady = ConstantK(delta_k=self.target_delta_k, ratio=self.ratio, until=end)
        if self.ratio < 0 and self.specimen.shape.notch_height:
            # In compression an open notch close behind the tip would lower the level.
            return Case(self.specimen, self.material, (steady,), self.model.replace(stations=1, mesh=None))
        return Case(self.specimen.replace(notch=start), self.material, (steady,), self.model)

    def artefact(self, gradient: float) -> float:
        """The effective level at the end of the shed, less that of the baseline."""
        shed = run(self.case(gradient))
        baseline = run(self.baseline(float(shed["crack_length"][-1])))
        return float(shed["opening_effective"][-1] - baseline["opening_effective"][-1])


@dataclass(frozen=True)
class ShedPlan:
    """The fastest safe `gradient` in 1/mm, its `artefact`, and the `case` that runs it.

    `fe_artefact` is the finite-element model's at that gradient, if it was asked to confirm.
    `trials` holds every (gradient, artefact) that the search ran.
    """

    gradient: float
    artefact: float
    tolerance: float
    case: Case
    test: ShedTest
    trials: tuple[tuple[float, float], ...]
    fe_artefact: float | None = None

    def __str__(self) -> str:
        lines = [
            f"Fastest gradient: {self.gradient:.3g}/mm. It raises the opening level at ΔK = "
            f"{self.test.target_delta_k:g} MPa√m by {self.artefact:.3f} (tolerance {self.tolerance:g})."
        ]
        if all(artefact <= self.tolerance for _, artefact in self.trials):
            lines.append("No faster shed was tried: this one already ends inside the precrack's plastic zone.")
        if self.fe_artefact is not None:
            verdict = "confirm it" if self.fe_artefact <= self.tolerance else "do NOT confirm it"
            lines.append(f"Finite elements {verdict}: {self.fe_artefact:.3f}.")
        return printable("\n".join(lines))


def plan_shed(
    specimen: Specimen,
    material: Material,
    delta_k: float,
    target_delta_k: float,
    ratio: float = 0.1,
    tolerance: float = 0.02,
    *,
    constraint: float = 1.0,
    confirm: bool | Model = False,
) -> ShedPlan:
    """Find, with the strip-yield model, the fastest gradient whose artefact stays within `tolerance`.

    The artefact is the rise in the effective level (a part of Kmax) at `target_delta_k`.
    `confirm` runs that shed by finite elements too: True for plane stress at the default resolution, or a `Model`.
    """
    tolerance = number_parser(at_least=0.003, below=1)(tolerance, "tolerance")
    test = ShedTest(specimen, material, delta_k, target_delta_k, ratio, _STRIP_YIELD.replace(constraint=constraint))
    room = _DEEPEST * specimen.shape.back - test.shed_start
    if room <= 0:
        raise InputError("delta_k", f"needs a precrack to {test.shed_start:.3g} mm, which leaves no room for a shed; "
                         "start lower or widen the specimen")  # fmt: skip
    slowest = math.log(test.delta_k / test.target_delta_k) / room
    steepest = _STEEPEST_PER_ZONE / test.zone(test.delta_k)
    trials: dict[float, float] = {}

    def is_safe(rate: float) -> bool:
        trials[-rate] = test.artefact(-rate)
        return trials[-rate] <= tolerance

    # Fast sheds are short runs, so the search comes down from them.
    unsafe, safe = math.inf, max(slowest, 0.5 / test.zone(test.delta_k))
    while not is_safe(safe):
        if safe <= slowest:
            raise InputError("tolerance", f"cannot be met: the slowest shed that fits the specimen, {-slowest:.3g}/mm, "
                             f"leaves an artefact of {trials[-safe]:.3f}; start at a lower delta_k, "
                             "or use a wider specimen")  # fmt: skip
        unsafe, safe = safe, max(slowest, safe / 2.5)
    while unsafe > _PRECISION * safe and safe < steepest:
        trial = min(math.sqrt(safe * unsafe), 2.5 * safe)
        if is_safe(trial):
            safe = trial
        else:
            unsafe = trial
    fe_artefact = None
    if confirm:
        model = confirm if isinstance(confirm, Model) else Model()
        fe_artefact = ShedTest(specimen, material, delta_k, target_delta_k, ratio, model).artefact(-safe)
    return ShedPlan(-safe, trials[-safe], tolerance, test.case(-safe), test, tuple(sorted(trials.items())), fe_artefact)
