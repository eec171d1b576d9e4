"""Equilibrium of the cracked body on one mesh: Newton's method, exact contact and step cutting."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints, compiled
from fecrack.elastic.section import Elements, Section
from fecrack.errors import AnalysisError
from fecrack.fe.contact import ContactPath, Faces
from fecrack.fe.extensometers import Gauges
from fecrack.materials.plasticity import Law, Points, commit, linearise, respond, yield_centre
from fecrack.meshing.mesh import Mesh
from fecrack.problem.case import Case
from fecrack.solvers.condensed import CondensedSolver
from fecrack.solvers.dissection import dissect
from fecrack.solvers.equations import Equations, LinearSolver

#: A step has converged when no stress differs from its linearisation by this part of the yield stress. By the number
#: of axes: a brick's iteration is dear, and the worst of its many points has little weight.
STRESS_TOLERANCES = {2: 1e-4, 3: 1e-3}
MOST_ITERATIONS = 30
MOST_CUTS = 10
_LEAD_STEPS = 4
_CONTACT_TOLERANCE = 1e-11
_MOST_STRENGTH = 100.0
_NO_CELLS = np.empty(0, np.int64)


class Guess(NamedTuple):
    """Where to start a step: the cells expected to yield, and the crack-line nodes expected to touch.

    `reach` is the strain of those cells' points, measured from the centre of their yield surface.
    """

    cells: Ints
    reach: Floats
    closed: Bools


class Body:
    """A mesh in a given plastic state, whose tip can move along a stretch of the crack line.

    Loads are forces on the whole specimen per mm of thickness. Only converged steps change the state.
    `tips` are the first and last places of the tip in `mesh.crack_line`. On the tuned path the body
    is condensed onto the cells within `zone` of that stretch. With no `state` it has never yielded.
    Through a thickness, the "cells" that yield, are watched or are guessed are the `section`'s bricks.
    """

    def __init__(
        self,
        case: Case,
        section: Section,
        mesh: Mesh,
        elements: Elements,
        tips: tuple[int, int],
        zone: float,
        state: Floats | None,
    ) -> None:
        tip, self.last_tip = tips
        self.section, self.mesh, self.elements, self.zone = section, mesh, elements, zone
        self.law = Law.of(case.material, section.moduli)
        state = self.law.virgin_state(*elements.volume.shape) if state is None else state
        if len(state) != len(elements.volume):
            raise AnalysisError("the stored state belongs to another mesh (another gmsh version?); start afresh")
        self.points = Points.of(self.law, state)
        self.centres = mesh.nodes[mesh.cells].mean(axis=1)
        self.displacement, self._reaction = np.zeros((2, len(mesh.nodes) * section.per_node))
        #: The points that have yielded since the caller last cleared this.
        self.flowed = np.zeros(elements.volume.shape, bool)
        self._face_dofs = section.opening_dofs(mesh.crack_line[: self.last_tip + 1])
        zeros, ligament = np.zeros(len(self._face_dofs)), np.arange(len(self._face_dofs)) >= tip * section.planes
        #: The last converged step, as a guess for one like it.
        self.outcome = Guess(_NO_CELLS, self.points.stress[:0], np.zeros_like(ligament))
        self.iterations = 0
        self._material, self._notch = case.material, case.specimen.notch
        self._watched, self._unwatched = _NO_CELLS, np.arange(len(state))
        self._changed = [_NO_CELLS]
        self._load_scale = 0.0
        self._equations = section.equations(mesh, elements, self.last_tip + 1)
        self._linearise(self._unwatched)
        self._solver = self._condensed_solver(tip) if case.model.path == "tuned" else self._direct_solver()
        self._factorise()
        if section.axes == 3:
            # Yielding that is found only once the watched cells have converged costs further iterations.
            self._watch(np.flatnonzero(np.repeat(self._near_path(tip), section.layers)))
        self._gauges = Gauges(section, mesh, case.model.extensometers, range(tip, self.last_tip + 1))
        self.contact = self._contact_path()
        self.faces = Faces(0.0, tip, ligament, zeros, zeros, np.zeros(len(self._gauges.at(tip))))

    def row(self, place: int) -> slice:
        """Where the arrays of `Faces` hold the nodes, through the thickness, at one place of the crack line."""
        return slice(place * self.section.planes, (place + 1) * self.section.planes)

    def move_to(self, load: float, guess: Guess | None = None) -> Iterator[Faces]:
        """Change the load, in as many converged steps as it takes. Yields the faces after each."""
        return self._advance(load, None, guess)

    def settle(self, load: float, guess: Guess | None = None) -> None:
        """Find equilibrium at a load, where the steps on the way are of no interest."""
        for _ in self.move_to(load, guess):
            pass

    def rebalance(self, load: float, closed: Bools) -> None:
        """Find equilibrium for a state that was carried over from another mesh at this load.

        Cutting the load would put a false cycle into the history. So where one step fails, the
        material is made stronger for a moment, and let down to its own yield stress in steps.
        """
        self._place_layer(self.mesh.crack_x[self.faces.tip])
        law, guess = self.law, self.elastic_guess(closed)
        held, trial = _MOST_STRENGTH, 1.0
        for _ in range(MOST_CUTS**2):
            self.law = law._replace(yield_stress=trial * law.yield_stress)
            converged = self._step(load, guess)
            self.law = law
            if converged and trial == 1:
                return
            held, trial = (trial, max(1.0, trial * (trial / held))) if converged else (held, (held * trial) ** 0.5)
        raise AnalysisError("no equilibrium was found on the new mesh; use coarser elements, or some hardening")

    def release(self, guess: Guess | None = None) -> None:
        """Let the tip node, or the row of them along the front, go at the present load."""
        tip = self.faces.tip
        self.faces = self.faces._replace(tip=tip + 1)
        holding = np.minimum(self.faces.force[self.row(tip)], 0.0)
        self.faces.closed[self.row(tip)] = holding == 0
        for _ in self._advance(self.faces.load, holding, guess):
            pass

    def elastic_guess(self, closed: Bools) -> Guess:
        """The guess for a step in which nothing yields."""
        return Guess(_NO_CELLS, self.outcome.reach[:0], closed)

    def residual_displacement(self) -> Floats:
        """The displacement left by elastic unloading, were the faces free to pass through each other."""
        self._start_from(self.elastic_guess(np.zeros_like(self.faces.closed)))
        self._factorise()
        displacement = np.zeros_like(self.displacement)
        self._solver.solve(0.0, displacement, np.zeros_like(displacement))
        return displacement

    def _direct_solver(self) -> LinearSolver:
        from fecrack.solvers.direct import DirectSolver

        return DirectSolver(self._equations)

    def _condensed_solver(self, tip: int) -> LinearSolver:
        first, last = self.mesh.crack_x[[tip, self.last_tip]]
        radius = self.zone + (last - first) / 2
        tree = dissect(self.elements.nodes, len(self.mesh.nodes), self.centres, (first + last) / 2, radius)
        return CondensedSolver(self._equations, tree, self._face_dofs)

    def _near_path(self, tip: int) -> Bools:
        """The cells of the plane mesh that lie within a zone and a half of the tip's path."""
        (x, y), (first, last) = self.centres.T, self.mesh.crack_x[[tip, self.last_tip]]
        return np.asarray(np.hypot(x - np.clip(x, first, last), y) < 1.5 * self.zone)

    def _contact_path(self) -> ContactPath:
        """The elastic response of the faces and gauges, with every face node free."""
        dofs = np.union1d(self._face_dofs, self._gauges.dofs)
        faces, gauges = np.searchsorted(dofs, self._face_dofs), np.searchsorted(dofs, self._gauges.dofs)
        flexibility = self._solver.flexibility(dofs)
        # A load that dwarfs the wake keeps rounding out of the difference.
        load = self.law.moduli[1] * self.mesh.crack_x[-1]
        self._solver.solve(load, self.displacement, self._reaction)
        loaded = self.displacement[dofs]
        self._solver.solve(0.0, self.displacement, self._reaction)
        unit = (loaded - self.displacement[dofs]) / load
        response = np.column_stack([flexibility[:, faces], unit])
        return ContactPath(response[faces], response[gauges], self._gauges.at, self.section.planes)

    def _advance(self, load: float, holding: Floats | None, guess: Guess | None) -> Iterator[Faces]:
        """Go to `load`, halving steps that fail.

        In a release, the force `holding` the old tip node fades, and the face layer follows the tip, along the way.
        """
        start, done, stride = self.faces.load, 0.0, 1.0
        tip, x = self.faces.tip, self.mesh.crack_x

        def aim(part: float) -> float:
            if holding is not None:
                self._equations.point_force[self._face_dofs[self.row(tip - 1)]] = (1 - part) * holding
                self._place_layer(x[tip] + (1 - part) * (x[tip - 1] - x[tip]))
            return load if part == 1 else start + part * (load - start)

        self._place_layer(x[tip])
        while done < 1:
            part = min(done + stride, 1.0)
            if self._step(aim(part), guess) or self._lead_up(map(aim, np.linspace(done, part, _LEAD_STEPS + 1)[1:])):
                done, guess, stride = part, None, 2 * stride
                yield self.faces
                continue
            guess, stride = self.elastic_guess(self.faces.closed), (part - done) / 2
            if stride < 0.5**MOST_CUTS:
                raise AnalysisError(
                    f"no equilibrium was found after halving the load step {MOST_CUTS} times; the ligament "
                    "may be collapsing. Lower the load, or give the material some hardening"
                )

    def _lead_up(self, loads: Iterator[float]) -> bool:
        """Take one step to the last of these loads, with the solution at each of the others as the next guess.

        Cutting the step would change its answer a little, which would show as a spike in the history.
        """
        guess = self.elastic_guess(self.faces.closed)
        for load in loads:
            if not self._converge(load, guess):
                return False
            guess = self._reached()
        self._accept(load)
        return True

    def _place_layer(self, tip_x: float) -> None:
        if self._material.face_layer:
            x = np.repeat(self.mesh.crack_x[: self.last_tip + 1], self.section.planes)
            self._equations.prescribed[self._face_dofs] = self._material.layer_at(x, self._notch, tip_x)

    def _step(self, load: float, guess: Guess | None) -> bool:
        converged = self._converge(load, guess)
        if converged:
            self._accept(load)
        return converged

    def _converge(self, load: float, guess: Guess | None) -> bool:
        """One Newton solution, which changes no state. With no guess it continues along the last tangent."""
        points, tip = self.points, self.faces.tip
        self._load_scale = max(self._load_scale, abs(load))
        tolerance, allowed = _CONTACT_TOLERANCE * self._load_scale, STRESS_TOLERANCES[self.section.axes]
        self._start_from(guess)
        for _ in range(MOST_ITERATIONS):
            self.iterations += 1
            if not self._factorise():
                return False
            self._solver.solve(load, self.displacement, self._reaction, everywhere=False)
            switches = _switch_contact(
                self._face_dofs[: tip * self.section.planes],
                self._equations,
                self.displacement,
                self._reaction,
                tolerance,
                self.law.moduli[1],
            )
            error = self._respond(self._watched)
            if error < allowed and not switches:
                self._solver.solve_rest(load, self.displacement, self._reaction)
                error = self._respond(self._unwatched)
                self._watch(np.flatnonzero(points.yielding))
                if error < allowed:
                    return True
            if not error < 1e6:
                return False
            self._linearise(np.flatnonzero(points.yielding | points.nonlinear))
        return False

    def _start_from(self, guess: Guess | None) -> None:
        points, fixed = self.points, self._equations.fixed
        fixed[self._face_dofs] = self.faces.closed if guess is None else guess.closed
        fixed[self._face_dofs[self.faces.tip * self.section.planes :]] = True
        previous = points.yielding | points.nonlinear
        if guess is not None:
            self._watch(guess.cells)
            points.yielding[:] = False
            points.strain[guess.cells, :, :-1] = yield_centre(guess.cells, self.law, points.state) + guess.reach
            respond(guess.cells, self.law, points)
        self._linearise(np.flatnonzero(previous | points.yielding))

    def _respond(self, cells: Ints) -> float:
        self.elements.find_strains(cells, self.displacement, self.points.strain)
        return respond(cells, self.law, self.points)

    def _linearise(self, cells: Ints) -> None:
        linearise(cells, self.law, self.points)
        stress_law = self.points.intercept, self.points.slope, self.law.moduli[-1]
        self.elements.integrate(cells, stress_law, self._equations.stiffness, self._equations.offset)
        self._changed.append(cells)

    def _factorise(self) -> bool:
        changed, self._changed = self._changed, [_NO_CELLS]
        return self._solver.factorise(np.concatenate(changed))

    def _watch(self, cells: Ints) -> None:
        watched = np.zeros(len(self.flowed), bool)
        watched[self._watched] = watched[cells] = True
        if np.count_nonzero(watched) > len(self._watched):
            self._watched, self._unwatched = np.flatnonzero(watched), np.flatnonzero(~watched)
            self._solver.watch(cells)

    def _reached(self) -> Guess:
        points, cells = self.points, np.flatnonzero(self.points.yielding)
        reach = points.strain[cells, :, :-1] - yield_centre(cells, self.law, points.state)
        return Guess(cells, reach, self._equations.fixed[self._face_dofs])

    def _accept(self, load: float) -> None:
        self.outcome = self._reached()
        points, cells, closed = self.points, self.outcome.cells, self.outcome.closed.copy()
        self.flowed[cells] |= points.flow[cells] > 0
        commit(cells, self.law, points)
        force = np.where(closed, self._reaction[self._face_dofs], 0.0)
        gap = self.displacement[self._face_dofs] - self._equations.prescribed[self._face_dofs]
        readings = self._gauges.at(self.faces.tip) @ self.displacement[self._gauges.dofs]
        self.faces = Faces(load, self.faces.tip, closed, gap, force, readings)


@compiled
def _switch_contact(
    dofs: Ints, equations: Equations, displacement: Floats, reaction: Floats, tolerance: float, modulus: float
) -> int:
    """Open the nodes that pull and close those that penetrate (a primal-dual active set)."""
    fixed, switches = equations.fixed, 0
    for dof in dofs:
        if (reaction[dof] if fixed[dof] else modulus * (displacement[dof] - equations.prescribed[dof])) < -tolerance:
            fixed[dof] = not fixed[dof]
            switches += 1
    return switches
