"""What a case says about a test that has been run: its specimen, and as much else as it gives."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fecrack.elastic.residual import schedule_of
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import InputError
from fecrack.problem.case import Case, anchor_files, read_toml
from fecrack.problem.fields import list_parser, number_parser, pick, table_parser
from fecrack.problem.loading import (
    END_KEYS,
    STAGES,
    CompressionPrecrack,
    Constant,
    ConstantKmax,
    GrowthStage,
    RisingSteps,
    Shed,
    Stage,
    stage_from_keys,
)
from fecrack.problem.material import Material
from fecrack.problem.model import Model
from fecrack.problem.plausibility import check_constants
from fecrack.problem.residual import ResidualStress
from fecrack.problem.schedule import Schedule
from fecrack.problem.specimens import Specimen
from fecrack.reading.account import Reading
from fecrack.reading.units import INTENSITY

CaseLike = Case | Mapping[str, object] | str | os.PathLike[str]
# The logarithm of the fall in K that a stage with no end is given. A gradient above this per mm is a slip in its unit.
_LONGEST_FALL, _FASTEST_GRADIENT = 9.0, 10.0
_NEVER_YIELDS = Material(modulus=1e5, yield_stress=1e20)
_ANY_LOAD = (Constant(max_k=1, until=1),)


class Setup(NamedTuple):
    """The tables of a case, any of which may be left out."""

    specimen: Specimen | None
    material: Material | None
    load: tuple[Stage, ...]
    model: Model
    residual: ResidualStress | None

    @classmethod
    def of(cls, case: CaseLike) -> "Setup":
        """From a case, a dictionary of its tables, or its file. The last stage needs no end."""
        if isinstance(case, Case):
            check_constants(case.material, None)
            return cls(case.specimen, case.material, case.load, case.model, case.residual_stress)
        if not isinstance(case, Mapping | str | os.PathLike):
            raise InputError("--case", f"must be a Case, a dictionary of its tables or a file, not {case!r:.60}")
        tables = dict(case) if isinstance(case, Mapping) else anchor_files(read_toml(case), Path(case).parent)
        Case.refuse_unknown(tables)
        kinds = {"specimen": Specimen, "material": Material, "model": Model, "residual_stress": ResidualStress}
        specimen, material, model, residual = (
            None if tables.get(name) is None else table_parser(kind)(tables[name], name) for name, kind in kinds.items()
        )
        if material is not None:
            check_constants(material, None)
        stages: Any = tables.get("load", [])
        stages = [stages] if isinstance(stages, Stage | Mapping) else stages
        last = stages[-1] if isinstance(stages, list | tuple) and stages else None
        if specimen and isinstance(last, Mapping) and _lacks_an_end(last):
            stages = [*stages[:-1], {**last, "until": specimen.longest_crack}]
        load = list_parser(table_parser(Stage, stage_from_keys))(stages, "load")
        if specimen and residual:
            # A case refuses a field that lies outside the section, or that no body of the material could hold.
            Case(specimen, material or _NEVER_YIELDS, _ANY_LOAD, Model(type="strip-yield"), residual_stress=residual)
        return cls(specimen, material, load, model or Model(), residual)

    def with_k_residual(self, k: float | str | None) -> "Setup":
        """With this constant residual K, if one is given."""
        if k is None:
            return self
        if self.residual is not None:
            raise InputError("--k-residual", "contradicts the case's [residual_stress]; keep one of them")
        return self._replace(residual=ResidualStress(k=number_parser(INTENSITY)(k, "--k-residual")))

    @property
    def readings(self) -> tuple[Reading, ...]:
        """What was read from the file of the residual stress."""
        return (self.residual.reading,) if self.residual and self.residual.reading else ()

    @property
    def precrack_end(self) -> float:
        """The crack length at which a compression precrack stopped, or 0 if there was none."""
        if not self.load or not isinstance(first := self.load[0], CompressionPrecrack):
            return 0.0
        if len(self.load) == 1:
            raise InputError("load[1]", "is only a precrack, which has no tensile ΔK; add the stage that followed it")
        if first.until is None:
            raise InputError("load[1].until", "is missing; give the crack length at which the precrack stopped in the "
                             "test, which is where the next stage began")  # fmt: skip
        return first.until

    def need_specimen(self) -> Specimen:
        """The specimen, which must be there."""
        if self.specimen is None:
            raise InputError("specimen", "is missing from the case; add a [specimen] table")
        return self.specimen

    def need_material(self, why: str) -> Material:
        """The material, which must be there."""
        if self.material is None:
            raise InputError("material", f"is missing from the case; add a [material] table, as {why}")
        return self.material

    def schedule(self, solution: ElasticSolution) -> Schedule:
        """The forces along the crack. The test has been run, so they are not held against any strength."""
        specimen, load = self.need_specimen(), list(self.load)
        for number, stage in enumerate(load, 1):
            if isinstance(stage, GrowthStage) and stage.until_rate:
                if number < len(load):
                    raise InputError(f"load[{number}].until_rate", "does not say where the next stage began in the "
                                     "test; give until, the crack length there")  # fmt: skip
                load[-1] = stage.replace(until=specimen.longest_crack)
            if isinstance(stage, RisingSteps):
                # Only the record can say when the force was raised. The case gives the first step.
                load[number - 1] = Constant(**{k: v for k, v in stage.to_dict().items() if k not in ("type", "factor")})
        if isinstance(last := load[-1], Shed | ConstantKmax) and last.gradient and last.until == specimen.longest_crack:
            # A fast shed with no stated end would fall by more than any schedule may.
            start = max([specimen.notch, *(getattr(stage, "until", None) or 0.0 for stage in load[:-1])])
            reach = _LONGEST_FALL / min(abs(last.gradient), _FASTEST_GRADIENT)
            load[-1] = last.replace(until=min(specimen.longest_crack, start + reach))
        case = Case(specimen, _NEVER_YIELDS, tuple(load), residual_stress=self.residual)
        return schedule_of(case, solution, ended={0: self.precrack_end} if self.precrack_end else None)

    def thickness_warning(self) -> list[str]:
        """For a result that takes a force in N."""
        if self.need_specimen().thickness_is_stated:
            return []
        return ["the case gives no thickness, so the forces are taken to act on 1 mm; add thickness to [specimen]."]


def _lacks_an_end(keys: Mapping[str, Any]) -> bool:
    """A stage of an unknown type is refused when it is built."""
    try:
        kind = STAGES[pick(keys.get("type"), "type", tuple(STAGES))]
    except InputError:
        return False
    return issubclass(kind, GrowthStage) and not set(END_KEYS) & set(keys)
