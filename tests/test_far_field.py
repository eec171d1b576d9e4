"""Steps pass over the parts of a plane body that a bound clears. These look at every point after every step."""

import numpy as np
import pytest

import fecrack as fc
from fecrack.analysis.simulation import Simulation
from fecrack.fe import body as body_module
from fecrack.fe import newton, steps
from fecrack.fe.body import STRESS_TOLERANCES, Body
from fecrack.solvers.substitution import ALL, substitute
from tests.cases import ALUMINIUM, PLATE, set_numerics, small, with_model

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
    excesses, slips, visited, screen = [], [], [], newton.screen

    def checked(loads, aim, guesses, continuum, solver, trial, log):
        def note_faces(step, *rest):
            whole, reaction = np.zeros((2, len(trial.displacement)))
            substitute(loads[step], ALL, solver.equations.fixed, solver.fronts, solver.bounds, whole, reaction)
            wanted = np.append(trial.face_dofs, log.gauge_dofs)
            slips.append(np.abs(whole - trial.displacement)[wanted].max() / max(np.abs(whole).max(), 1e-9))
            points, strain = continuum.points, np.empty_like(continuum.points.strain)
            continuum.elements.find_strains(np.arange(len(strain)), whole, strain)
            excesses.append(excess(continuum.law, points.state[~points.yielding], strain[~points.yielding]))
            visited.append(sum(counts[-2:]) / len(strain))
            sound(step, *rest)

        with monkeypatch.context() as patch:
            patch.setattr(steps, "_note_faces", note_faces)
            return steps.take_steps(loads, aim, guesses, continuum, solver, trial, log)

    sound, counts = steps._note_faces, []
    monkeypatch.setattr(newton, "screen", lambda cells, *rest: counts.append(len(cells)) or screen(cells, *rest))
    monkeypatch.setattr(body_module, "take_steps_compiled", checked)
    fc.run(CASES[name])
    assert max(excesses) < 1e-8
    assert max(slips) < 1e-9
    assert np.median(visited) < 0.7


@pytest.mark.parametrize("name", CASES)
def test_the_bounded_path_gives_the_levels_of_one_that_solves_every_cell(name):
    case = CASES[name]
    load = [stage for stage in case.load if not isinstance(stage, fc.Shed)]
    case = case.replace(load=load, model=fc.Model(mesh="conforming", element_size=0.2, state=case.model.state))
    tuned, plain = fc.run(case), fc.run(with_model(case, path="plain"))
    for measure in "opening_effective", "opening_first_node", "opening_last_contact", "closing_first_contact":
        assert tuned[measure] == pytest.approx(plain[measure], abs=1e-4)


def test_a_remeshing_that_passes_through_a_stronger_material_ends_within_the_true_yield_surface(monkeypatch):
    simulation = Simulation(small(fc.Constant(max_stress=172, until=12), material=ALUMINIUM.replace(tangent_modulus=0)))
    simulation.step()
    body, step, refusals = simulation._model.body, Body._step, [True, True]
    monkeypatch.setattr(Body, "_step", lambda *arguments: not (refusals and refusals.pop()) and step(*arguments))
    body.rebalance(1.6 * body.faces.load, body.faces.closed)
    strain = body.section.strains(body.elements, body.displacement)
    assert abs(excess(body.law, body.points.state, strain)) < STRESS_TOLERANCES[2]


@pytest.mark.parametrize("state", ["plane-stress", "3d"])
def test_restarts_change_no_level_and_cost_few_iterations(monkeypatch, state):
    model = {"layers": 2, "elements_per_zone": 6} if state == "3d" else {"elements_per_zone": 10}
    case = small(fc.ConstantK(max_k=15, until=11.2), specimen=PLATE.replace(thickness=0.8), state=state, **model)
    take, runs = Body._take, []

    def counted(body, *rest):
        before, path = body.iterations, take(body, *rest)
        runs[-1] += body.iterations - before
        return path

    def run(every):
        runs.append(0)
        set_numerics(monkeypatch, restart_every=every)
        return fc.run(case, threads=1)["opening_first_node"]

    monkeypatch.setattr(Body, "_take", counted)
    # Every mesh begins just after a restart.
    assert run(1) == pytest.approx(run(1000), abs=1e-3)
    assert runs[0] < 1.1 * runs[1]
