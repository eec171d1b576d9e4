"""`fecrack mesh`: the conforming mesh of a case, in the format that a file's extension names."""

import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import InputError
from fecrack.export.deck import SOLVERS, Deck
from fecrack.export.solver_formats import apdl_mesh, inp_mesh, nastran_mesh
from fecrack.files.atomic import claim_folder, write_atomically
from fecrack.meshing.conforming import PathMesh, conforming_mesh
from fecrack.meshing.sizes import TipSizes
from fecrack.problem.case import Case, as_case
from fecrack.problem.fields import pick
from fecrack.problem.schedule import Schedule

MOST_PATH_ELEMENTS = 50_000

_SOLVER_FORMATS: dict[str, Callable[[Case, PathMesh], Iterable[str]]] = {
    ".inp": inp_mesh,
    **dict.fromkeys((".apdl", ".ans", ".mac", ".cdb"), apdl_mesh),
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
) -> PathMesh:
    """Mesh a case with its smallest tip element along the whole crack path, and write it to `out`.

    With `deck` ("abaqus" or "calculix") an .inp file holds the complete node-release analysis.
    `Model(mesh="conforming")` solves on this same mesh.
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
    schedule = Schedule(case, ElasticSolution(case.specimen).k_per_force)
    sizes = TipSizes(schedule)
    if (count := (schedule.end - schedule.start) / sizes.smallest) > MOST_PATH_ELEMENTS:
        raise InputError(sizes.key, f"puts {count:,.0f} elements along the crack path, past the limit of "
                         f"{MOST_PATH_ELEMENTS:,}; use coarser elements or a shorter schedule")  # fmt: skip
    if file:
        claim_folder(file.parent, [file.name], overwrite=overwrite)
    path = conforming_mesh(case.specimen, sizes.smallest, schedule.end, schedule.single_cycles)
    if file:
        write_atomically(file, _lines(Deck(schedule, path, solver).lines()) if solver else _content(case, path, suffix))
    return path


def _lines(lines: Iterable[str]) -> str:
    return "\n".join(lines) + "\n"


def _content(case: Case, path: PathMesh, suffix: str) -> str | bytes:
    if suffix in _SOLVER_FORMATS:
        return _lines(_SOLVER_FORMATS[suffix](case, path))
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"mesh{suffix}")
        if suffix in _PICTURES:
            from fecrack.plots.mesh_picture import draw_mesh

            draw_mesh(path, case.title or case.specimen.type, draft)
        elif suffix == ".msh":
            _write_msh(path, draft)
        else:
            _write_with_masks(path, draft)
        return draft.read_bytes()


def _write_with_masks(path: PathMesh, file: Path) -> None:
    """VTU and XDMF have no node sets, so each becomes an array of 0 and 1."""
    import meshio

    numbers = np.arange(len(path.mesh.nodes))
    arrays = {name: np.isin(numbers, nodes).astype(np.int32) for name, nodes in path.node_sets.items()}
    arrays["release_order"] = np.zeros(len(numbers), np.int32)
    arrays["release_order"][path.node_sets["release"]] = 1 + np.arange(arrays["release"].sum())
    mesh = meshio.Mesh(np.pad(path.mesh.nodes, ((0, 0), (0, 1))), [("quad", path.mesh.cells)], point_data=arrays)
    mesh.write(file, **({"data_format": "XML"} if file.suffix == ".xdmf" else {}))


def _write_msh(path: PathMesh, file: Path) -> None:
    """Format 2.2, in which each set is a named chain of lines (or a named point)."""
    import meshio

    blocks, names = [("quad", path.mesh.cells)], {"body": [1, 2]}
    for tag, (name, nodes) in enumerate(path.node_sets.items(), 2):
        chain = len(nodes) > 1
        blocks.append(("line", np.column_stack([nodes[:-1], nodes[1:]])) if chain else ("vertex", nodes[:, None]))
        names[name] = [tag, int(chain)]
    tags = [np.full(len(cells), tag) for tag, (_, cells) in enumerate(blocks, 1)]
    mesh = meshio.Mesh(
        np.pad(path.mesh.nodes, ((0, 0), (0, 1))),
        blocks,
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={name: np.array(tag) for name, tag in names.items()},
    )
    mesh.write(file, file_format="gmsh22", binary=False)
