"""The fatigue cycle of the finite-element model: release, unload, reload, measure."""

import numpy as np

from fecrack.elastic.solution import ElasticSolution
from fecrack.fe import measures
from fecrack.fe.contact import Faces
from fecrack.fe.plasticity import Law
from fecrack.fe.remesh import FollowingMesh
from fecrack.fe.warmstart import WarmStarts
from fecrack.meshing.layout import Layout
from fecrack.meshing.sizes import TipSizes
from fecrack.problem.loading import GrowthStage
from fecrack.problem.schedule import Cycle, Schedule


class GrowingCrack:
    """A specimen whose crack advances one node per call of `advance`."""

    def __init__(self, schedule: Schedule, solution: ElasticSolution) -> None:
        self._schedule, self._solution = schedule, solution
        self._case = case = schedule.case
        self._sizes = TipSizes(schedule)
        layout = Layout(case.specimen, self._sizes.first, schedule.end)
        law = Law.of(case.material, case.model.plane_strain)
        self._mesh = FollowingMesh(layout, law, tuned=case.model.path == "tuned")
        self._warm = WarmStarts()
        first = schedule.cycle(0, schedule.start)
        self.body = self._mesh.body(self._core_radius(first))
        self.body.settle(0.0)
        self._load(first.max_force)

    def advance(self, stage: int) -> tuple[Cycle, dict[str, float]]:
        """Grow the crack by one node under a stage's load. Returns the cycle and its measures."""
        model = self._case.model
        cycle = self._next_cycle(stage)
        self.body.flowed[:] = False
        if model.release == "max":
            self._release()
        row = self._unload(cycle.min_force)
        if model.release == "min":
            self._release()
        row |= self._reload(cycle)
        for _ in range(model.extra_cycles if isinstance(self._case.load[stage], GrowthStage) else 0):
            row = self._unload(cycle.min_force) | self._reload(cycle)
        return cycle, row | {"element_size": self._tip_element()}

    def _next_cycle(self, stage: int) -> Cycle:
        """Make the mesh ready for the next advance, and return the loads that will follow it."""
        length = float(self.body.mesh.crack_x[self.body.faces.tip])
        size = self._sizes.at(stage, length)
        ahead = self._sizes.at(stage, length + size)
        zone = self._core_radius(self._schedule.cycle(stage, length))
        self.body = body = self._mesh.prepare(self.body, min(size, ahead), ahead / size - 1, zone)
        return self._schedule.cycle(stage, float(body.mesh.crack_x[body.faces.tip + 1]))

    def _core_radius(self, cycle: Cycle) -> float:
        return self._case.material.plastic_zone(cycle.k_max)

    def _tip_element(self) -> float:
        x, tip = self.body.mesh.crack_x, self.body.faces.tip
        return float(x[tip] - x[tip - 1])

    def _release(self) -> None:
        self.body.release(self._warm.guess("release", self.body, advance=1))
        self._warm.remember("release", self.body)

    def _unload(self, force: float) -> dict[str, float]:
        body = self.body
        # What a release at maximum load yields belongs to the forward zone.
        forward, body.flowed = body.flowed, np.zeros_like(body.flowed)
        path = [body.faces, *self._steps("down", force)]
        reversed_zone, body.flowed = measures.plastic_zone(body, body.flowed), forward
        return measures.closing_levels(body, path) | {"reversed_zone": reversed_zone}

    def _reload(self, cycle: Cycle) -> dict[str, float]:
        body = self.body
        path = self._load(cycle.max_force)
        contact = measures.contact_at_minimum(body, path[0], cycle, self._solution)
        return measures.opening_levels(body, path) | contact | {"forward_zone": measures.plastic_zone(body, body.flowed)}

    def _load(self, force: float) -> list[Faces]:
        """Little yields until the tip opens, so one step goes there and the others share the rest."""
        body, path = self.body, [self.body.faces]
        peak = force / self._case.specimen.thickness
        if body.faces.closed[body.faces.tip - 1]:
            lift_off, closed = body.contact.elastic_lift_off(body.faces, (body.faces.load + 3 * peak) / 4)
            path += body.move_to(lift_off, body.elastic_guess(closed))
        return [*path, *self._steps("up", force)]

    def _steps(self, direction: str, force: float) -> list[Faces]:
        body, path = self.body, []
        loads = np.linspace(body.faces.load, force / self._case.specimen.thickness, self._case.model.steps + 1)
        for number, load in enumerate(loads[1:]):
            guess = self._warm.guess((direction, number), body)
            if guess is None and number == 0:
                guess = body.elastic_guess(body.faces.closed)
            path += body.move_to(float(load), guess)
            self._warm.remember((direction, number), body)
        return path
