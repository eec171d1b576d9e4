"""A mesh with its named sets, as input for Abaqus or CalculiX, ANSYS and Nastran."""

from collections.abc import Iterator

from fecrack.export.text import heading, in_rows, number
from fecrack.meshing.conforming import PathMesh
from fecrack.problem.case import Case


def inp_nodes(path: PathMesh) -> Iterator[str]:
    """The nodes, numbered from 1."""
    yield "*NODE, NSET=ALL_NODES"
    for label, (x, y) in enumerate(path.mesh.nodes.tolist(), 1):
        yield f"{label}, {number(x)}, {number(y)}, 0."


def inp_sets(path: PathMesh) -> Iterator[str]:
    """The node sets. RELEASE is listed in order, which is also that of its node numbers."""
    for name, nodes in path.node_sets.items():
        yield f"*NSET, NSET={name.upper()}"
        yield from (", ".join(row) for row in in_rows(nodes + 1, 12))


def inp_elements(case: Case, path: PathMesh) -> Iterator[str]:
    """The plane elements."""
    yield f"*ELEMENT, TYPE={'CPE4' if case.model.plane_strain else 'CPS4'}, ELSET=BODY"
    for label, corners in enumerate((path.mesh.cells + 1).tolist(), 1):
        yield ", ".join(map(str, [label, *corners]))


def inp_mesh(case: Case, path: PathMesh) -> Iterator[str]:
    """Nodes, elements and sets, to *INCLUDE in a model of one's own."""
    yield from heading(case, "**")
    yield from inp_nodes(path)
    yield from inp_elements(case, path)
    yield from inp_sets(path)


def apdl_mesh(case: Case, path: PathMesh) -> Iterator[str]:
    """Commands for /INPUT: PLANE182 elements, the elastic constants and a component for each set."""
    yield from heading(case, "!")
    yield from ("/PREP7", "ET,1,PLANE182")
    if case.model.plane_strain:
        yield "KEYOPT,1,3,2"
    else:
        yield from ("KEYOPT,1,3,3", f"R,1,{number(case.specimen.thickness)}")
    yield from (f"MP,EX,1,{number(case.material.modulus)}", f"MP,PRXY,1,{number(case.material.poisson)}")
    for label, (x, y) in enumerate(path.mesh.nodes.tolist(), 1):
        yield f"N,{label},{number(x)},{number(y)},0"
    for label, corners in enumerate((path.mesh.cells + 1).tolist(), 1):
        yield ",".join(map(str, ["EN", label, *corners]))
    for name, nodes in path.node_sets.items():
        yield "NSEL,NONE"
        yield from (f"NSEL,A,NODE,,{node}" for node in nodes + 1)
        yield f"CM,{name.upper()},NODE"
    yield from ("ALLSEL", "FINISH")


def nastran_mesh(case: Case, path: PathMesh) -> Iterator[str]:
    """Bulk data with large-field grids, membrane CQUAD4 elements and a SET1 for each set."""
    yield from heading(case, "$")
    yield "BEGIN BULK"
    for label, (x, y) in enumerate(path.mesh.nodes.tolist(), 1):
        yield f"{'GRID*':<8}{label:>16}{'':>16}{x:>16.9E}{y:>16.9E}"
        yield f"{'*':<8}{0.0:>16.1f}"
    for label, corners in enumerate((path.mesh.cells + 1).tolist(), 1):
        yield _small_fields("CQUAD4", label, 1, *corners)
    # A bending material of −1 asks for plane strain.
    yield f"{'PSHELL*':<8}{1:>16}{1:>16}{case.specimen.thickness:>16.9E}{-1 if case.model.plane_strain else '':>16}"
    yield "*"
    yield f"{'MAT1*':<8}{1:>16}{case.material.modulus:>16.9E}{'':>16}{case.material.poisson:>16.9E}"
    yield "*"
    for label, (name, nodes) in enumerate(path.node_sets.items(), 1):
        yield f"$ {name.upper()}"
        for row, fields in enumerate(in_rows([label, *nodes + 1], 8)):
            yield _small_fields("+" if row else "SET1", *fields)
    yield "ENDDATA"


def _small_fields(card: str, *fields: object) -> str:
    return f"{card:<8}" + "".join(f"{field!s:>8}" for field in fields)
