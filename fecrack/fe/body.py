"""Equilibrium of the cracked body on one mesh: load steps, their cutting, and the release of the tip."""

from collections.abc import Iterator

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.elastic.section import Elements, Section
from fecrack.errors import AnalysisError
from fecrack.fe.contact import ContactPath, Faces
from fecrack.fe.extensometers import Gauges
from fecrack.fe.focus import Focus
from fecrack.fe.newton import Aim, Continuum, Trial
from fecrack.fe.steps import Guesses, Log, take_steps, take_steps_compiled
from fecrack.kernels.team import Team
from fecrack.materials.plasticity import Law, Points, commit, screen
from fecrack.meshing.mesh import Mesh
from fecrack.problem.case import Case
from fecrack.solvers.equations import LinearSolver

#: A step has converged when no stress differs from its linearisation by this part of the yield stress. By the number
#: of axes: a brick's iteration is dear, and the worst of its many points has little weight.
STRESS_TOLERANCES = {2: 1e-4, 3: 1e-3}
MOST_ITERATIONS = 30
MOST_CUTS = 10
# Bricks that are this long in settling seldom do, and `_lead_up` costs less than the wait.
_PATIENCE = {2: MOST_ITERATIONS, 3: 5}
_LEAD_STEPS = 4
_CONTACT_TOLERANCE = 1e-11
_MOST_STRENGTH = 100.0
_NO_CELLS, _ONE_EMPTY_STEP = np.empty(0, np.int64), np.zeros(2, np.int64)


class Body:
    """A mesh in a given plastic state, whose tip can move along a stretch of the crack line.

    Loads are forces on the whole specimen per mm of thickness. Only converged steps change the state.
    With no `state` it has never yielded.
    Through a thickness, the "cells" that yield, are watched or are guessed are the `section`'s bricks.
    """

    def __init__(
        self,
        case: Case,
        section: Section,
        mesh: Mesh,
        elements: Elements,
        focus: Focus,
        state: Floats | None,
        team: Team,
    ) -> None:
        tip, self.last_tip, self.zone = focus.first, focus.last, focus.zone
        self.section, self.mesh, self.elements = section, mesh, elements
        self.law = Law.of(case.material, section.moduli)
        state = self.law.virgin_state(*elements.volume.shape) if state is None else state
        if len(state) != len(elements.volume):
            raise AnalysisError("the stored state holds no mesh, and this version of gmsh makes another; go on with "
                                "the gmsh that began the run, or start afresh with --overwrite")  # fmt: skip
        self.points = Points.of(self.law, state)
        #: The points that have yielded since the caller last cleared this.
        self.flowed = np.zeros(elements.volume.shape, bool)
        self._face_dofs = section.opening_dofs(mesh.crack_line[: self.last_tip + 1])
        zeros, ligament = np.zeros(len(self._face_dofs)), np.arange(len(self._face_dofs)) >= tip * section.planes
        #: The last converged steps, as guesses for others like them.
        self.outcomes = self._room = self.elastic_guess(ligament)
        self._changed = np.zeros(len(state), bool)
        self._marked: Floats | None = None
        #: The nodes of the crack line that have been closed at the end of any series of steps.
        self.touched = np.zeros_like(ligament)
        self.iterations = 0
        self._material, self._notch = case.material, case.specimen.notch
        self._load_scale = 0.0
        self._equations = equations = section.equations(mesh, elements, self.last_tip + 1)
        self._gauges = Gauges(section, mesh, case.model.extensometers, range(tip, self.last_tip + 1))
        self._wanted_dofs = np.union1d(self._face_dofs, self._gauges.dofs)
        everything = np.arange(len(state))
        displacement, reaction = np.zeros((2, len(equations.fixed)))
        self._trial = Trial(displacement, reaction, self._face_dofs, everything.copy())
        self._whole = True
        tuned, layered = case.model.path == "tuned", section.axes == 3
        self._take_steps = take_steps_compiled if tuned and not layered else take_steps
        self._team = team
        self._continuum = self._continuum_of(self.law)
        self._continuum.linearise(everything)
        self._solver: LinearSolver
        if tuned:
            dofs = self._face_dofs, self._wanted_dofs
            self._solver = focus.solver(mesh, section, self._continuum, equations, dofs, team)
        else:
            from fecrack.solvers.direct import DirectSolver

            self._solver = DirectSolver(equations)
        self._solver.factorise(everything)
        # Yielding that is found only once the watched cells have converged costs further iterations.
        self._solver.watch_only(focus.expected_to_yield(mesh, section, state[..., self.law.accumulated]))
        self.contact = self._contact_path()
        self.faces = Faces(0.0, tip, ligament, zeros, zeros, np.zeros(len(self._gauges.at(tip))))

    @property
    def displacement(self) -> Floats:
        """That of the last converged step. The step itself leaves out the parts that cannot have yielded."""
        if not self._whole:
            self._solver.solve(self.faces.load, self._trial.displacement, self._trial.reaction)
            self._whole = True
        return self._trial.displacement

    @property
    def face_displacement(self) -> Floats:
        """That of the nodes in `Faces`, across the crack plane."""
        return self._trial.displacement[self._face_dofs]

    def row(self, place: int) -> slice:
        """Where the arrays of `Faces` hold the nodes, through the thickness, at one place of the crack line."""
        return slice(place * self.section.planes, (place + 1) * self.section.planes)

    def ramp(self, loads: Floats, guesses: Guesses | None = None) -> list[Faces]:
        """Go to each load in turn, in as many converged steps as it takes. Returns the faces after each step.

        `outcomes` then has the last step to each load. With no guess, a step continues along the last tangent.
        """
        guesses = guesses or self.elastic_guess(self.faces.closed).after(1)
        self._place_layer(self.mesh.crack_x[self.faces.tip])
        path = self._take(loads, guesses)
        parts, done = [self.outcomes], len(path)
        while done < len(loads):
            path += self._advance(loads[done], None, None, failed=True)
            parts.append(self.outcomes)
            path += (steps := self._take(loads[done + 1 :], guesses.after(done + 1)))
            parts.append(self.outcomes)
            done += 1 + len(steps)
            self.outcomes = Guesses.joined(parts)
        return path

    def settle(self, load: float) -> None:
        """Find equilibrium at a load, where the steps on the way are of no interest."""
        self.ramp(np.array([float(load)]))

    def marked_state(self) -> Floats:
        """A copy of the points' state, which stays as it is until the next call."""
        if self._marked is None:
            self._marked = self.points.state.copy()
        (cells,) = self._changed.nonzero()
        self._marked[cells], self._changed[cells] = self.points.state[cells], False
        return self._marked

    def rebalance(self, load: float, closed: Bools) -> None:
        """Find equilibrium for a state that was carried over from another mesh at this load.

        Cutting the load would put a false cycle into the history. So where one step fails, the
        material is made stronger for a moment, and let down to its own yield stress in steps.
        """
        self._place_layer(self.mesh.crack_x[self.faces.tip])
        law, guess = self.law, self.elastic_guess(closed)
        held, trial = _MOST_STRENGTH, 1.0
        for _ in range(MOST_CUTS**2):
            self._continuum = self._continuum_of(law._replace(yield_stress=trial * law.yield_stress))
            converged = self._step(load, guess)
            if converged and trial == 1:
                return
            guess = self.elastic_guess(self.faces.closed) if converged else guess
            # Cells are screened by the size of their elastic range, which must stay that of the true material.
            self.points.flow[:] = 0.0
            commit(np.arange(len(self.flowed)), law, self.points)
            held, trial = (trial, max(1.0, trial * (trial / held))) if converged else (held, (held * trial) ** 0.5)
        raise AnalysisError("no equilibrium was found on the new mesh; use coarser elements, or some hardening")

    def release(self, guess: Guesses | None = None) -> None:
        """Let the tip node, or the row of them along the front, go at the present load."""
        tip = self.faces.tip
        self.faces = self.faces._replace(tip=tip + 1)
        holding = np.minimum(self.faces.force[self.row(tip)], 0.0)
        self.faces.closed[self.row(tip)] = holding == 0
        self._advance(self.faces.load, holding, guess)

    def elastic_guess(self, closed: Bools) -> Guesses:
        """The guess for a step in which nothing yields."""
        return Guesses(_ONE_EMPTY_STEP, _NO_CELLS, self.points.stress[:0], closed[None])

    def unload_for_good(self) -> Floats:
        """The displacement left by elastic unloading, were the faces free to pass through each other. It retires."""
        residual, reaction = np.zeros((2, len(self.displacement)))
        points = self.points
        self._equations.fixed[self._face_dofs] = np.arange(len(self._face_dofs)) >= self.row(self.faces.tip).start
        changed = np.flatnonzero(points.yielding | points.nonlinear)
        points.yielding[:] = False
        self._continuum.linearise(changed)
        self._solver.factorise(changed)
        self._solver.solve(0.0, residual, reaction)
        self.retire()
        return residual

    def retire(self) -> None:
        """Take no more steps, and leave the solver's memory to the next body. A snapshot can still be taken."""
        self._trial = self._trial._replace(displacement=self.displacement)
        del self._solver, self._continuum, self._equations

    def _continuum_of(self, law: Law) -> Continuum:
        parts = law, self.points, self.elements, self._equations.stiffness, self._equations.offset
        if self.section.axes == 2:
            return Continuum(*parts)
        from fecrack.fe.shared import SharedContinuum

        shared = SharedContinuum(*parts)
        shared.team = self._team
        return shared

    def _contact_path(self) -> ContactPath:
        """The elastic response of the faces and gauges, with every face node free."""
        dofs = self._wanted_dofs
        faces, gauges = np.searchsorted(dofs, self._face_dofs), np.searchsorted(dofs, self._gauges.dofs)
        # A load that dwarfs the wake keeps rounding out of the difference.
        flexibility, (unloaded, per_load) = self._solver.survey(dofs, self.law.moduli[1] * self.mesh.crack_x[-1])
        self._note_margins(unloaded)
        response = np.column_stack([flexibility[:, faces], per_load[dofs]])
        return ContactPath(response[faces], response[gauges], self._gauges.at, self.section.planes)

    def _note_margins(self, unloaded: Floats) -> None:
        """With the margins at no load, the first unloading on a mesh already lies between two known states."""
        cells = np.arange(len(self.flowed))
        self.elements.find_strains(cells, unloaded, self.points.strain)
        screen(cells, self.law, self.points)
        self._solver.note_margins(0.0, unloaded, self.points.margin)

    def _advance(self, load: float, holding: Floats | None, guess: Guesses | None, failed: bool = False) -> list[Faces]:
        """Go to `load`, halving steps that fail. One step for the whole way may have `failed` already.

        In a release, the force `holding` the old tip node fades, and the face layer follows the tip, along the way.
        """
        start, done, stride, path = self.faces.load, 0.0, 1.0, []
        tip, x = self.faces.tip, self.mesh.crack_x

        def aim(part: float) -> float:
            if holding is not None:
                self._equations.point_force[self._face_dofs[self.row(tip - 1)]] = (1 - part) * holding
                self._place_layer(x[tip] + (1 - part) * (x[tip - 1] - x[tip]))
            return load if part == 1 else start + part * (load - start)

        while done < 1:
            part = min(done + stride, 1.0)
            direct, failed = not failed and self._step(aim(part), guess), False
            if direct or self._lead_up(map(aim, np.linspace(done, part, _LEAD_STEPS + 1)[1:])):
                done, guess, stride = part, None, 2 * stride
                path.append(self.faces)
                continue
            guess, stride = self.elastic_guess(self.faces.closed), (part - done) / 2
            if stride < 0.5**MOST_CUTS:
                raise AnalysisError(
                    f"no equilibrium was found after halving the load step {MOST_CUTS} times; the ligament "
                    "may be collapsing. Lower the load, or give the material some hardening"
                )
        return path

    def _lead_up(self, loads: Iterator[float]) -> bool:
        """Take one step to the last of these loads, with the solution at each of the others as the next guess.

        Cutting the step would change its answer a little, which would show as a spike in the history.
        """
        guess = self.elastic_guess(self.faces.closed)
        for number, load in enumerate(loads, 1):
            if not self._step(load, guess, keep=number == _LEAD_STEPS):
                return False
            guess = self.outcomes
        return True

    def _place_layer(self, tip_x: float) -> None:
        if self._material.face_layer:
            x = np.repeat(self.mesh.crack_x[: self.last_tip + 1], self.section.planes)
            self._equations.prescribed[self._face_dofs] = self._material.layer_at(x, self._notch, tip_x)

    def _step(self, load: float, guess: Guesses | None, keep: bool = True) -> bool:
        guess = guess or self.elastic_guess(self.faces.closed).after(1)
        return bool(self._take(np.array([load]), guess, keep))

    def _take(self, loads: Floats, guesses: Guesses, keep: bool = True) -> list[Faces]:
        """Step to each load until one fails. Only steps that have converged, and are to be kept, change the state."""
        tip, nodes, axes, listed = self.faces.tip, len(self._face_dofs), self.section.axes, loads.tolist()
        self._load_scale, self._whole = max([self._load_scale, *map(abs, listed)]), False
        tolerances = STRESS_TOLERANCES[axes], _CONTACT_TOLERANCE * self._load_scale
        aim = Aim(tip * self.section.planes, keep, *tolerances, MOST_ITERATIONS, _PATIENCE[axes])
        room, gauges = self._room_for(len(loads)), self._gauges.at(tip)
        # The first step finds the last contact where every other does: in the row before its own.
        room.closed[-1] = self.faces.closed
        values = np.empty((len(loads), 2 * nodes + len(gauges)))
        log = Log(room, values, gauges, self._gauges.dofs, self.flowed, self._changed)
        done, iterations = self._take_steps(loads, aim, guesses, self._continuum, self._solver, self._trial, log)
        self.iterations += iterations
        self.outcomes = room.first(done)
        columns = self.outcomes.closed.copy(), values[:, :nodes], values[:, nodes : 2 * nodes], values[:, 2 * nodes :]
        path = [Faces(load, tip, *row) for load, *row in zip(listed[:done], *columns, strict=False)]
        if keep and done:
            self.faces = path[-1]
            self.touched |= self.faces.closed
        return path

    def _room_for(self, steps: int) -> Guesses:
        if len(self._room.closed) <= steps:
            stress, closed = self.points.stress, np.empty((steps + 1, len(self._face_dofs)), bool)
            cells = np.empty(steps * len(stress), np.int64)
            reach = np.empty((len(cells), *stress.shape[1:]))
            self._room = Guesses(np.zeros(steps + 1, np.int64), cells, reach, closed)
        return self._room
