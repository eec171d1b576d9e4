"""`fecrack mesh`: the conforming mesh of a case, in the format that a file's extension names."""

import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from fecrack.elastic.residual import schedule_of
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import InputError
from fecrack.export.brick_deck import BrickDeck
from fecrack.export.brick_mesh import BrickMesh, ExportedMesh
from fecrack.export.deck import SOLVERS, Deck
from fecrack.export.plane_deck import PlaneDeck
from fecrack.export.solver_formats import ansys_archive, apdl_mesh, inp_mesh, nastran_mesh
from fecrack.files.atomic import claim_folder, write_atomically
from fecrack.files.holding import holding
from fecrack.meshing.conforming import conforming_mesh
from fecrack.meshing.sizes import TipSizes
from fecrack.problem.case import Case, as_case
from fecrack.problem.fields import pick
from fecrack.problem.schedule import Schedule

MOST_PATH_ELEMENTS = 50_000
#: As text they fill up to 600 MB, and several times that in memory.
MOST_BRICKS = 2_000_000

_SOLVER_FORMATS: dict[str, Callable[[Case, ExportedMesh], Iterable[str]]] = {
    ".inp": inp_mesh,
    **dict.fromkeys((".apdl", ".ans", ".mac"), apdl_mesh),
    ".cdb": ansys_archive,
    **dict.fromkeys((".bdf", ".nas"), nastran_mesh),
}
_PICTURES = (".png", ".svg", ".pdf")
FORMATS = (*_SOLVER_FORMATS, ".msh", ".vtu", ".xdmf", *_PICTURES)


def export_mesh(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    deck: str | None = None,
    overwrite: bool = False,
) -> ExportedMesh:
    """Mesh a case with its smallest tip element along the whole crack path, and write it to `out`.

    With `deck` ("abaqus" or "calculix") an .inp file holds the complete node-release analysis.
    `Model(mesh="conforming")` solves on this same mesh. With `state` "3d" it is made of bricks.
    """
    case = as_case(case)
    file = None if out is None else Path(out)
    suffix = file.suffix.lower() if file else ""
    if file and suffix not in FORMATS:
        raise InputError(
            "--out",
            f'"{file.suffix or file.name}" is not a known mesh format; use one of {", ".join(FORMATS)}',
        )
    if deck is not None and suffix != ".inp":
        raise InputError("--deck", "writes an .inp file; give --out that extension")
    solver = deck and pick(deck, "--deck", SOLVERS)
    schedule = schedule_of(case, ElasticSolution(case.specimen))
    for number, segment in enumerate(schedule.segments, 1):
        if solver and segment.until_rate:
            raise InputError(f"load[{number}].until_rate", "cannot end a deck, which has no growth law; run the case, "
                             "and give until, the crack length at which that stage ended")  # fmt: skip
    sizes = TipSizes(schedule)
    if (count := (schedule.end - schedule.start) / sizes.smallest) > MOST_PATH_ELEMENTS:
        raise InputError(sizes.key, f"puts {count:,.0f} elements along the crack path, past the limit of "
                         f"{MOST_PATH_ELEMENTS:,}; use coarser elements or a shorter schedule")  # fmt: skip
    path = _mesh(schedule, sizes)
    if file:
        analysis = _deck(schedule, path, solver) if solver else None
        with holding(file.parent, file.name):
            claim_folder(file.parent, [file.name], overwrite=overwrite)
            write_atomically(file, _lines(analysis.lines()) if analysis else _content(case, path, suffix))
    return path


def _mesh(schedule: Schedule, sizes: TipSizes) -> ExportedMesh:
    specimen = schedule.case.specimen
    plane = conforming_mesh(specimen, sizes.smallest, schedule.end, schedule.spare_advances)
    # Not `three_dimensional`: a strip-yield case has a thickness to export too.
    if schedule.case.model.state != "3d":
        return plane
    cells, layers = len(plane.mesh.cells), len(sizes.planes) - 1
    if cells * layers > MOST_BRICKS:
        raise InputError(sizes.key, f"makes {cells * layers:,} bricks, in {layers} layers of {cells:,}, past the "
                         f"limit of {MOST_BRICKS:,} for an exported mesh; use coarser elements, a shorter schedule "
                         "or a smaller model.layers")  # fmt: skip
    return BrickMesh(plane, sizes.planes, specimen.mirrored)


def _deck(schedule: Schedule, path: ExportedMesh, solver: str) -> Deck:
    return BrickDeck(schedule, path, solver) if isinstance(path, BrickMesh) else PlaneDeck(schedule, path, solver)


def _lines(lines: Iterable[str]) -> str:
    return "\n".join(lines) + "\n"


def _content(case: Case, path: ExportedMesh, suffix: str) -> str | bytes:
    if suffix in _SOLVER_FORMATS:
        return _lines(_SOLVER_FORMATS[suffix](case, path))
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"mesh{suffix}")
        if suffix in _PICTURES:
            from fecrack.plots.mesh_picture import draw_mesh

            title = case.title or case.specimen.type
            if isinstance(path, BrickMesh):
                draw_mesh(path.plane, title, draft, z=path.z)
            else:
                draw_mesh(path, title, draft)
        else:
            from fecrack.export.meshio_formats import write_msh, write_with_masks

            (write_msh if suffix == ".msh" else write_with_masks)(path, draft)
        return draft.read_bytes()
