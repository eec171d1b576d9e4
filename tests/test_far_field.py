"""Steps pass over the parts of a plane body that a bound clears. These look at every point after every step."""

import numpy as np
import pytest

import fecrack as fc
from fecrack.analysis.simulation import Simulation
from fecrack.elastic.gauges import gauge_vectors
from fecrack.fe import stepping
from fecrack.fe.body import Body
from fecrack.fe.equilibrium import Steps
from fecrack.fe.steps import Guesses
from tests.cases import ALUMINIUM, PLATE, count_iterations, set_numerics, small, with_model

SOFTENING = fc.Material(modulus=70_000, yield_stress=430, tangent_modulus=2000, voce_stress=-80, voce_rate=30)
CASES = {
    "a shed with remote contact": small(
        [fc.Constant(max_stress=172, until=11), fc.Shed(gradient=-1.0, until=12)], elements_per_zone=10
    ),
    "an overload and an underload": small(
        [
            fc.ConstantK(max_k=15, until=10.4),
            fc.Overload(factor=2.5),
            fc.ConstantK(max_k=15, until=10.8),
            fc.Constant(max_stress=150, ratio=-1, until=11.2),
        ],
        material=SOFTENING,
        element_size=0.04,
    ),
    "a back face that begins to yield": small(
        fc.Constant(max_force=620, ratio=0.1, until=29),
        specimen=fc.Specimen("C(T)", 50, 26, thickness=1),
        state="plane-strain",
        element_size=0.1,
    ),
}


def excess(law, state, strain):
    """How far the worst point's stress lies outside its yield surface, as a part of the yield stress."""
    modes = len(law.distortion)
    backs = state[..., law.plastic.stop :].reshape(*state.shape[:2], -1, modes).sum(axis=2)
    relative = law.moduli[:modes] * (strain - state[..., : modes + 1])[..., :modes] - backs
    p = state[..., law.accumulated]
    size = law.yield_stress + law.isotropic_modulus * p + law.voce_stress * (1 - np.exp(-law.voce_rate * p))
    return (np.linalg.norm(relative, axis=-1) - size).max() / law.yield_stress


@pytest.mark.parametrize("name", CASES)
def test_no_point_or_face_that_a_step_passed_over_has_yielded_or_moved(monkeypatch, name):
    excesses, slips, stale, attempt = [], [], [], Body.attempt

    def one_at_a_time(body, loads, guesses, commits=True):
        faces, outcomes = [], []
        for step in range(len(loads)):
            steps = attempt(body, loads[step : step + 1], guesses and guesses.after(step), commits)
            faces, outcomes = faces + steps.faces, [*outcomes, steps.outcomes]
            if not steps.faces:
                break
            if commits:
                check(body)
        return Steps(faces, Guesses.joined(outcomes))

    def check(body):
        whole, points = body.solve_displacement(), body.points
        on_faces = whole[body.section.opening_dofs(body.mesh.crack_line[: body.last_tip + 1])]
        gauges = gauge_vectors(body.mesh) @ whole
        slips.append(np.abs(on_faces - body.face_displacement()).max() / max(np.abs(whole).max(), 1e-9))
        assert body.faces.gauges == pytest.approx(gauges, rel=1e-7, abs=1e-12)
        strain = body.section.strains(body.elements, whole)
        excesses.append(excess(body.law, points.state[~points.yielding], strain[~points.yielding]))
        # A cell that was passed over still has the strain of an earlier step.
        stale.append(np.mean((strain != points.strain).any(axis=(1, 2))))

    monkeypatch.setattr(Body, "attempt", one_at_a_time)
    fc.run(CASES[name])
    assert max(excesses) < 1e-8
    assert max(slips) < 1e-9
    assert np.median(stale) > 0.3


@pytest.mark.parametrize("name", CASES)
def test_the_bounded_path_gives_the_levels_of_one_that_solves_every_cell(monkeypatch, name):
    set_numerics(monkeypatch, stress_tolerance=1e-4)
    case = CASES[name]
    load = [stage for stage in case.load if not isinstance(stage, fc.Shed)]
    case = case.replace(load=load, model=fc.Model(mesh="conforming", element_size=0.2, state=case.model.state))
    tuned, plain = fc.run(case), fc.run(with_model(case, path="plain"))
    for measure in "opening_effective", "opening_first_node", "opening_last_contact", "closing_first_contact":
        assert tuned[measure] == pytest.approx(plain[measure], abs=1e-4)


def test_a_remeshing_that_passes_through_a_stronger_material_ends_within_the_true_yield_surface(monkeypatch):
    simulation = Simulation(small(fc.Constant(max_stress=172, until=12), material=ALUMINIUM.replace(tangent_modulus=0)))
    simulation.step()
    body, attempt, refusals = simulation._model.body, Body.attempt, [0, 0]

    def refuse_twice(body, loads, *rest):
        return attempt(body, loads[: refusals.pop()] if refusals else loads, *rest)

    monkeypatch.setattr(Body, "attempt", refuse_twice)
    stepping.rebalance(body, 1.6 * body.faces.load, body.faces.closed)
    strain = body.section.strains(body.elements, body.solve_displacement())
    assert abs(excess(body.law, body.points.state, strain)) < 1e-4


@pytest.mark.parametrize("state", ["plane-stress", "3d"])
def test_restarts_change_no_level_and_cost_few_iterations(monkeypatch, state):
    model = {"layers": 2, "elements_per_zone": 6} if state == "3d" else {"elements_per_zone": 10}
    case = small(fc.ConstantK(max_k=15, until=11.2), specimen=PLATE.replace(thickness=0.8), state=state, **model)
    iterations, runs = count_iterations(monkeypatch), []

    def run(every):
        iterations.clear()
        set_numerics(monkeypatch, restart_every=every)
        levels = fc.run(case, threads=1)["opening_first_node"]
        runs.append(sum(iterations))
        return levels

    # Every mesh begins just after a restart.
    assert run(1) == pytest.approx(run(1000), abs=1e-3)
    assert runs[0] < 1.1 * runs[1]


@pytest.mark.parametrize("retired", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_a_snapshot_that_was_not_foreseen_has_the_fields_of_one_that_was(monkeypatch, name, retired):
    set_numerics(monkeypatch, stress_tolerance=1e-6)
    case = CASES[name].replace(material=CASES[name].material.replace(face_layer=1e-4))

    def fields(foreseen):
        simulation = Simulation(case)
        for _ in range(5):
            simulation.step()
        crack = simulation._model
        advance = crack.advance(simulation.schedule.cycle(0, crack.prepare(0)), foreseen)
        if retired and not foreseen:
            crack.body.retire_unloaded()
        return advance.snapshot().fields

    solved, recovered = fields(True), fields(False)
    assert recovered.displacement == pytest.approx(solved.displacement, abs=1e-6 * np.abs(solved.displacement).max())
    assert recovered.stress == pytest.approx(solved.stress, abs=1e-5 * case.material.yield_stress)
