"""A complete node-release analysis for Abaqus or CalculiX, on the conforming mesh.

The crack faces rest on stiff springs that act in compression only. Each advance prints the
displacements of the two nodes behind the tip, from which their opening loads follow.
"""

from collections.abc import Iterator

from fecrack.analysis.life import Life, Progress
from fecrack.errors import InputError
from fecrack.export.solver_formats import inp_elements, inp_nodes, inp_sets
from fecrack.export.text import heading, number
from fecrack.meshing.conforming import PathMesh
from fecrack.problem.loading import SingleCycle
from fecrack.problem.material import Material
from fecrack.problem.schedule import Cycle, Schedule

SOLVERS = ("abaqus", "calculix")
_SPRING_OVER_BODY = 1e3
# The springs stay stiff up to this part of a tip element's yield stretch: a kink at zero stalls Newton.
_SPRING_KINK = 1e-6
_BRICK_OVER_TIP_ELEMENT = 0.01


class Deck:
    """The lines of one solver's input file."""

    def __init__(self, schedule: Schedule, path: PathMesh, solver: str) -> None:
        self._schedule, self._case, self._path = schedule, schedule.case, path
        self._calculix = solver == "calculix"
        material = self._case.material
        if self._calculix and material.kinematic_terms:
            raise InputError("material", "CalculiX 2.20 softens with kinematic hardening at small strain, so its "
                             'deck needs a material without: set tangent_modulus = 0, or use "abaqus"')  # fmt: skip
        if material.face_layer:
            raise InputError("material.face_layer", "is not written to decks; remove it")
        # CalculiX's CPS4 is a layer of bricks, which is stiffer than plane stress once it yields.
        self._bricks = self._calculix and not self._case.model.plane_strain
        self._thickness = _BRICK_OVER_TIP_ELEMENT * path.element_size if self._bricks else self._case.specimen.thickness
        self._faces = path.mesh.crack_line[: path.last_tip] + 1

    def cycles(self) -> list[Cycle]:
        """The cycle of each advance. Blocks take one real cycle per advance."""
        schedule = Schedule(self._case.replace(growth=None), self._schedule.k_per_force)
        life, cycles = Life(schedule, Progress(schedule.start)), list[Cycle]()
        for length in self._path.mesh.crack_x[self._path.first_tip + 1 : self._path.last_tip + 1].tolist():
            stage = schedule.next_stage(cycles[-1] if cycles else None)
            if stage is not None:
                cycles.append(life.cycle(stage, length))
                life.record(cycles[-1], {})
        return cycles

    def lines(self) -> Iterator[str]:
        """The whole deck."""
        yield from heading(self._case, "**")
        yield from inp_nodes(self._path)
        yield from self._brick_layer() if self._bricks else inp_elements(self._case, self._path)
        yield from inp_sets(self._path)
        yield from self._springs()
        yield from _material(self._case.material, self._calculix)
        yield "*SOLID SECTION, ELSET=BODY, MATERIAL=METAL"
        yield from [] if self._bricks else [number(self._thickness)]
        cycles, tip = self.cycles(), self._path.first_tip
        for advance in range(len(cycles) + 1):
            yield from (
                f"*NSET, NSET=BEHIND_{advance}",
                ", ".join(map(str, self._faces[tip + advance - 2 : tip + advance])),
            )
        force = self._schedule.cycle(0, self._schedule.start).max_force
        yield from self._step("first loading", 0, force, moves_tip=True)
        for advance, cycle in enumerate(cycles, 1):
            yield from self._advance(advance, cycle, force)
            force = cycle.max_force

    def _advance(self, advance: int, cycle: Cycle, peak: float) -> Iterator[str]:
        model = self._case.model
        if model.release == "max":
            yield from self._step("release", advance, peak, moves_tip=True)
        yield from self._step("unloading", advance, cycle.min_force)
        if model.release == "min":
            yield from self._step("release", advance, cycle.min_force, moves_tip=True)
        yield from self._step("loading", advance, cycle.max_force)
        for _ in range(0 if isinstance(self._case.load[cycle.stage], SingleCycle) else model.extra_cycles):
            yield from self._step("unloading", advance, cycle.min_force)
            yield from self._step("loading", advance, cycle.max_force)

    def _step(self, name: str, advance: int, force: float, moves_tip: bool = False) -> Iterator[str]:
        mesh, increment = self._path.mesh, 1.0 if name == "release" else 1 / self._case.model.steps
        yield f"** advance {advance}: {name}, force {force:.9g} N"
        yield from ("*STEP, INC=100000", "*STATIC", f"{number(increment)}, 1., 1.e-6, {number(increment)}")
        if moves_tip:
            yield from ("*BOUNDARY, OP=NEW", "SYMMETRY, 1, 1")
            yield from (f"{node}, 2, 2" for node in mesh.crack_line[self._path.first_tip + advance :] + 1)
            yield from ["GROUND, 1, 3"] * self._calculix + ["ALL_NODES, 3, 3"] * self._bricks
        yield "*CLOAD"
        forces = mesh.load_forces * force * self._thickness / self._case.specimen.thickness
        for node, pair in zip(mesh.load_nodes + 1, forces.tolist(), strict=True):
            yield from (f"{node}, {axis}, {number(value)}" for axis, value in enumerate(pair, 1))
        yield from (f"*NODE PRINT, NSET=BEHIND_{advance}", "U", "*END STEP")

    def _brick_layer(self) -> Iterator[str]:
        """Thin bricks, each with top nodes of its own that follow the mesh in x and y: true plane stress."""
        mesh = self._path.mesh
        below = (mesh.cells + 1).ravel().tolist()
        above = range(len(mesh.nodes) + 1, len(mesh.nodes) + 1 + len(below))
        yield f"** The layer is {self._thickness:.6g} mm thick, and the forces are scaled to it."
        yield "*NODE"
        for label, (x, y) in zip(above, mesh.nodes[mesh.cells.ravel()].tolist(), strict=True):
            yield f"{label}, {number(x)}, {number(y)}, {number(self._thickness)}"
        yield "*ELEMENT, TYPE=C3D8, ELSET=BODY"
        for cell in range(len(mesh.cells)):
            yield ", ".join(map(str, [cell + 1, *below[4 * cell : 4 * cell + 4], *above[4 * cell : 4 * cell + 4]]))
        yield "*EQUATION"
        for top, bottom in zip(above, below, strict=True):
            for axis in (1, 2):
                yield from ("2", f"{top}, {axis}, 1., {bottom}, {axis}, -1.")

    def _springs(self) -> Iterator[str]:
        mesh, material, reach = self._path.mesh, self._case.material, self._case.specimen.width
        first_element, first_node = len(mesh.cells) + 1, len(mesh.nodes) + mesh.cells.size + 1
        if self._calculix:
            yield "*NODE, NSET=GROUND"
            for label, x in enumerate(mesh.nodes[self._faces - 1, 0].tolist(), first_node):
                yield f"{label}, {number(x)}, {number(-reach)}, 0."
        yield f"*ELEMENT, TYPE={'SPRINGA' if self._calculix else 'SPRING1'}, ELSET=CONTACT"
        for spring, node in enumerate(self._faces):
            yield (f"{first_element + spring}, " + (f"{first_node + spring}, " if self._calculix else "") + str(node))
        stiffness = _SPRING_OVER_BODY * material.modulus * self._thickness
        kink = _SPRING_KINK * self._path.element_size * material.yield_stress / material.modulus
        yield from ("*SPRING, ELSET=CONTACT, NONLINEAR", "" if self._calculix else "2")
        for stretch, force in (
            (-reach / 10, -stiffness * reach / 10),
            (0.0, 0.0),
            (kink, stiffness * kink),
            (reach, 1.001 * stiffness * kink),
        ):
            yield f"{number(force)}, {number(stretch)}"


def _material(material: Material, calculix: bool) -> Iterator[str]:
    yield from (
        "*MATERIAL, NAME=METAL",
        "*ELASTIC",
        f"{number(material.modulus)}, {number(material.poisson)}",
    )
    terms, isotropic = material.kinematic_terms, bool(material.voce_stress or material.isotropic_modulus)
    if terms:
        yield f"*PLASTIC, HARDENING=COMBINED, DATA TYPE=PARAMETERS, NUMBER BACKSTRESSES={len(terms)}"
        constants = [
            material.yield_stress,
            *(value for term in terms for value in (term.modulus, term.recall)),
        ]
        yield from (", ".join(map(number, constants[start : start + 8])) for start in range(0, len(constants), 8))
    if isotropic or not terms:
        yield "*CYCLIC HARDENING" if terms else "*PLASTIC"
        for strain in [0.0, *(1e-4 * 1.25**k for k in range(62 * isotropic))]:
            yield f"{number(material.yield_stress_after(strain))}, {number(strain)}"
