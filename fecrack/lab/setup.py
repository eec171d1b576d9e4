"""What a case says about a test that has been run: its specimen, and as much else as it gives."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fecrack.errors import InputError
from fecrack.problem.case import Case, anchor_files, read_toml
from fecrack.problem.fields import list_parser, table_parser
from fecrack.problem.loading import END_KEYS, GrowthStage, Stage, stage_from_keys
from fecrack.problem.material import Material
from fecrack.problem.model import Model
from fecrack.problem.plausibility import check_constants
from fecrack.problem.schedule import Schedule
from fecrack.problem.specimens import Specimen

CaseLike = Case | Mapping[str, object] | str | os.PathLike[str]
_NEVER_YIELDS = Material(modulus=1e5, yield_stress=1e20)


class Setup(NamedTuple):
    """The tables of a case, any of which may be left out."""

    specimen: Specimen | None
    material: Material | None
    load: tuple[Stage, ...]
    model: Model

    @classmethod
    def of(cls, case: CaseLike) -> "Setup":
        """From a case, a dictionary of its tables, or its file. The last stage needs no end."""
        if isinstance(case, Case):
            check_constants(case.material, None)
            return cls(case.specimen, case.material, case.load, case.model)
        if not isinstance(case, Mapping | str | os.PathLike):
            raise InputError("--case", f"must be a Case, a dictionary of its tables or a file, not {case!r:.60}")
        tables = dict(case) if isinstance(case, Mapping) else anchor_files(read_toml(case), Path(case).parent)
        Case.refuse_unknown(tables)
        specimen, material, model = (
            table_parser(kind)(tables[name], name) if name in tables else None
            for name, kind in (("specimen", Specimen), ("material", Material), ("model", Model))
        )
        if material is not None:
            check_constants(material, None)
        stages: Any = tables.get("load", [])
        stages = [stages] if isinstance(stages, Stage | Mapping) else stages
        last = stages[-1] if isinstance(stages, list | tuple) and stages else None
        if specimen and isinstance(last, Mapping) and not {*END_KEYS, "factor"} & set(last):
            stages = [*stages[:-1], {**last, "until": specimen.longest_crack}]
        return cls(
            specimen, material, list_parser(table_parser(Stage, stage_from_keys))(stages, "load"), model or Model()
        )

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

    def schedule(self, k_per_force: Callable[[float], float]) -> Schedule:
        """The forces along the crack. The test has been run, so they are not held against any strength."""
        specimen, load = self.need_specimen(), list(self.load)
        for number, stage in enumerate(load, 1):
            if isinstance(stage, GrowthStage) and stage.until_rate:
                if number < len(load):
                    raise InputError(f"load[{number}].until_rate", "does not say where the next stage began in the "
                                     "test; give until, the crack length there")  # fmt: skip
                load[-1] = stage.replace(until=specimen.longest_crack)
        return Schedule(Case(specimen, _NEVER_YIELDS, tuple(load)), k_per_force)

    def thickness_warning(self) -> list[str]:
        """For a result that takes a force in N."""
        if self.need_specimen().thickness_is_stated:
            return []
        return ["the case gives no thickness, so the forces are taken to act on 1 mm; add thickness to [specimen]."]
