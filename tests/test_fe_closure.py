import collections
import re

import numpy as np
import pytest
from scipy.optimize import brentq

import fecrack as fc
from fecrack.analysis.simulation import Simulation
from fecrack.fe import stepping
from fecrack.fe.body import Body
from fecrack.problem.cover import height_of
from tests.cases import ALUMINIUM, EXAMPLES, MODELS, PLATE, count_iterations, set_numerics, small, with_model

NODE_AND_K = ["opening_first_node", "opening_second_node", "opening_contact_k"]


def test_mcclungs_figure_4(published):
    assert published.at(14)["opening_first_node"] == pytest.approx(0.48, abs=0.02)
    assert published["opening_first_node"][-1] == pytest.approx(0.64, abs=0.03)
    assert published.at(14)["delta_k"] == pytest.approx(38, abs=0.3)
    assert not published["remote_closure"].any()


def test_stored_faces_unzip_towards_the_tip_and_part_at_the_opening_levels(published):
    shot = published.snapshots[-1]
    levels, touching = shot.forces / shot.forces[-1], shot.pressures > 0
    assert np.diff(levels).max() < 0.05
    assert (np.diff(touching.sum(axis=1)) <= 0).all()
    assert len(np.unique(touching.sum(axis=1))) > 5
    assert shot.gaps.min() > -1e-12
    assert (touching[:, -3] == (levels < published["opening_second_node"][-1])).all()


def test_forward_zone_is_irwins_and_the_reversed_zone_much_smaller(published):
    row = published.at(14)
    assert row["forward_zone"] == pytest.approx((row["k_max"] / 430) ** 2 * 1000 / np.pi, rel=0.2)
    assert 0.03 < row["reversed_zone"] / row["forward_zone"] < 0.25


@pytest.mark.parametrize("ratio", [-1, 0])
def test_no_step_penetrates_or_pulls(monkeypatch, ratio):
    attempt, seen = Body.attempt, []

    def record(*arguments):
        steps = attempt(*arguments)
        seen.extend(steps.faces)
        return steps

    monkeypatch.setattr(Body, "attempt", record)
    fc.run(
        small(
            [
                fc.Constant(max_stress=130, ratio=ratio, until=11),
                fc.Overload(factor=1.5),
                fc.Constant(until=12),
            ]
        )
    )
    gaps, forces = (np.concatenate([getattr(faces, name)[: faces.tip] for faces in seen]) for name in ("gap", "force"))
    assert gaps.min() > -1e-10
    assert forces.min() > -1e-6
    assert (forces > 1).sum() > 100
    assert (gaps > 1e-4).sum() > 100


@pytest.mark.parametrize("release", ["max", "min"])
def test_levels_found_inside_steps_are_those_of_tiny_steps(release):
    simulation = Simulation(small(release=release))
    while simulation.rows < 12:
        simulation.step()
    crack = simulation._model
    cycle = simulation.schedule.cycle(0, crack.prepare(0))
    state = crack.state()
    row = crack.advance(cycle).measures
    crack.restore(state)
    body, down, up = crack.body, [], []
    if release == "max":
        stepping.release(body)
    for level in np.linspace(1, 0, 201)[1:]:
        stepping.settle(body, level * cycle.max_force)
        down.append(body.faces.closed[body.faces.tip - 2 : body.faces.tip].copy())
    if release == "min":
        stepping.release(body)
    for level in np.linspace(0, 1, 201)[1:]:
        stepping.settle(body, level * cycle.max_force)
        tip = body.faces.tip
        up.append([*body.faces.closed[tip - 2 : tip], body.faces.force[tip] > 0])
    openings = [row[f"opening_{name}"] for name in ("second_node", "first_node", "tip_stress")]
    assert openings == pytest.approx(np.mean(up, axis=0), abs=0.007)
    assert [row["closing_second_node"], row["closing_first_node"]] == pytest.approx(np.mean(down, axis=0), abs=0.015)


@pytest.mark.parametrize("ratio", [-1, 0, 0.5])
def test_an_elastic_material_has_no_closure(ratio):
    slit, elastic = PLATE.replace(notch_height=0), ALUMINIUM.replace(yield_stress=1e9)
    result = fc.run(small(fc.Constant(max_stress=100, ratio=ratio, until=11), slit, elastic))
    for name in set(result.measures) - {"opening_compliance"}:
        assert result[name] == pytest.approx(max(ratio, 0), abs=0.004), name
    assert result["opening_compliance"] == pytest.approx(max(ratio, 0), abs=0.1 if ratio < 0 else 1e-9)
    assert not result["remote_closure"].any()
    assert any("nothing yielded" in warning for warning in result.warnings)


@MODELS
@pytest.mark.parametrize("kind", ["M(T)", "C(T)"])
def test_levels_do_not_change_with_the_scale_of_lengths_stresses_or_thickness(model, kind):
    def levels(length, stress, thickness):
        specimen = fc.Specimen(kind, 60 * length, 15 * length, thickness)
        material = fc.Material(modulus=70_000 * stress, yield_stress=430 * stress, tangent_modulus=700 * stress)
        load = [
            fc.ConstantK(max_k=25 * stress * length**0.5, until=16 * length),
            fc.Shed(gradient=-0.4 / length, until=16.5 * length),
        ]
        result = fc.run(small(load, specimen, material, type=model, elements_per_zone=12))
        return np.array([result[name] for name in result.measures])

    reference = levels(1, 1, 1)
    assert reference[0, -1] > 0.4
    assert levels(1000, 1, 7) == pytest.approx(reference, abs=2e-4)
    assert levels(0.037, 0.01, 1) == pytest.approx(reference, abs=2e-4)


@pytest.mark.parametrize(
    "load",
    [
        [fc.Constant(max_stress=130, until=11), fc.Overload(factor=1.6), fc.Constant(until=14)],
        [
            fc.Constant(max_stress=130, ratio=-1, until=13),
            fc.Underload(ratio=-2),
            fc.Shed(gradient=-0.3, until=13.6),
        ],
    ],
    ids=["overload", "compression"],
)
def test_tuned_path_matches_the_plain_one(load):
    tuned, plain = (fc.run(small(load, path=path, elements_per_zone=12, steps=3)) for path in ("tuned", "plain"))
    assert len(tuned.snapshots[-1].fields.cells) < len(plain.snapshots[-1].fields.cells)
    for name in [*NODE_AND_K, "opening_last_contact"]:
        assert tuned[name] == pytest.approx(plain[name], abs=0.005)


def test_following_mesh_matches_the_fixed_conforming_one():
    following, fixed = (
        fc.run(small(fc.Constant(max_stress=150, until=13), mesh=mesh)) for mesh in ("following", "conforming")
    )
    assert following["crack_length"] == pytest.approx(fixed["crack_length"])
    for name in NODE_AND_K:
        assert following[name] == pytest.approx(fixed[name], abs=0.005)


def test_tip_element_follows_the_zone_without_a_step_in_the_history():
    result = fc.run(
        small(
            [fc.ConstantK(max_k=25, until=11.5), fc.Shed(gradient=-0.25, until_delta_k=13)],
            elements_per_zone=20,
        )
    )
    share = result["element_size"] * 20 / result.case.plastic_zone(result["k_max"])
    assert share.min() > 0.9
    assert share.max() < 1 + 1e-9
    assert result["delta_k"][-1] <= 13 < result["delta_k"][-2]
    for name in NODE_AND_K:
        assert np.abs(np.diff(result[name][result["crack_length"] > 12.2])).max() < 0.015


def test_resolution_can_follow_the_reversed_zone():
    fine = fc.run(small(fc.ConstantK(max_k=20, until=11), elements_per_reversed_zone=3))
    assert not fine.warnings
    assert round(fine["reversed_zone"][-1] / fine["element_size"][-1], 6) == pytest.approx(3, abs=1)


@pytest.mark.parametrize("coarse", [{"elements_per_zone": 3}, {"elements_per_zone": 8, "release": "max"}])
def test_a_resolution_warning_states_the_error_and_its_advice_reduces_it(coarse):
    load = fc.ConstantK(max_k=20, until=11)
    result = fc.run(small(load, **coarse))
    (warning,) = result.warnings
    stated, advised = map(float, re.search(r"up to about ([\d.]+) .* = (\d+) in place", warning).groups())
    assert ('release = "min"' in warning) == ("release" in coarse)
    mended, finest = (fc.run(small(load, elements_per_reversed_zone=n)) for n in (advised, 1.5 * advised))
    before, after = (abs(run["opening_effective"][-1] - finest["opening_effective"][-1]) for run in (result, mended))
    assert not mended.warnings
    assert 3 * after < before < 1.5 * stated < 4 * before


@pytest.mark.parametrize("release", ["max", "min"])
def test_the_error_expected_of_a_strongly_hardening_steel_is_near_the_true_one(release):
    load, steel = fc.ConstantK(max_k=10, ratio=0.1, until=10.7), fc.Material(preset="S355J2")
    coarse, fine = (fc.run(small(load, PLATE, steel, elements_per_zone=n, release=release)) for n in (20, 80))
    error = abs(coarse["opening_effective"][-1] - fine["opening_effective"][-1])
    assert 0.5 < coarse.headline()["expected_mesh_error"] / error < 2


def test_release_is_at_minimum_load_where_plane_stress_elements_follow_the_zone():
    models = (
        fc.Model(),
        fc.Model(elements_per_reversed_zone=2),
        fc.Model(element_size=1),
        fc.Model(state="plane-strain"),
    )
    assert [model.release for model in models] == ["min", "min", "max", "max"]
    assert fc.Model(extra_cycles=1).release == "max"
    assert fc.Model().replace(element_size=1).release == fc.Model(release="max").refined(2).release == "max"


def test_in_a_shed_the_default_mesh_is_on_the_trend_of_finer_ones_and_does_not_warn():
    case = fc.read_case(EXAMPLES / "whole_shed.toml")
    case = case.replace(load=[case.load[0], case.load[1].replace(until_delta_k=23)])
    runs = [fc.run(case.replace(model=case.model.refined(factor))) for factor in (1, 2, 4)]
    first, second = np.diff([run.at(delta_k=24)["opening_effective"] for run in runs])
    assert first < second < 0
    assert "resolved" not in " ".join(runs[0].warnings)


def test_a_short_wake_is_flagged(published):
    assert any("too short" in warning for warning in fc.run(small(fc.Constant(max_stress=172, until=10.5))).warnings)
    assert not any("too short" in warning for warning in published.warnings)


@MODELS
def test_a_deep_drop_in_load_leaves_remote_contact(model):
    result = fc.run(
        small(
            [fc.ConstantK(max_k=30, until=12), fc.ConstantK(max_k=11, until=15)],
            type=model,
            elements_per_zone=10,
        )
    )
    last = result.at(15)
    assert last["remote_closure"] == 1
    assert last["opening_last_contact"] > last["opening_contact_k"] + 0.1
    assert last["contact_reach"] > 3 > last["contact_length"]


def test_extra_cycles_change_the_cycling_but_not_the_rows():
    once, thrice = (fc.run(small(fc.Constant(max_stress=172, until=11), extra_cycles=extra)) for extra in (0, 2))
    assert once["crack_length"] == pytest.approx(thrice["crack_length"])
    assert 0.002 < abs(once["opening_first_node"][-1] - thrice["opening_first_node"][-1]) < 0.1


def test_three_specimens_agree_in_small_scale_yielding():
    results = [
        fc.run(small(fc.ConstantK(max_k=12, until=15.6), fc.Specimen(kind, width, 15), elements_per_zone=20))
        for kind, width in (("M(T)", 100), ("C(T)", 50), ("ESE(T)", 50))
    ]
    for name in NODE_AND_K:
        assert np.ptp([result[name][-1] for result in results]) < 0.015


@pytest.mark.parametrize(
    "material",
    [ALUMINIUM.replace(tangent_modulus=0), fc.Material(preset="S355J2")],
    ids=["perfect", "Chaboche"],
)
def test_plane_strain_closes_less_with_a_smooth_pressure(material):
    case = small(fc.ConstantK(max_k=material.yield_stress / 25, until=10.5), material=material, elements_per_zone=60)
    stress, strain = fc.run(case), fc.run(with_model(case, state="plane-strain"))
    assert 0 < strain["opening_contact_k"][-1] < stress["opening_contact_k"][-1] - 0.1
    shot, size = strain.snapshots[-1], strain["element_size"][-1]
    column, row = (
        np.floor((shot.fields.nodes[shot.fields.cells].mean(axis=1) - (shot.crack_length, 0)) / size).astype(int).T
    )
    pressure = np.zeros((8, 8))
    ahead = (column >= 1) & (column < 9) & (row < 8)
    pressure[column[ahead] - 1, row[ahead]] = shot.fields.stress[1, ahead, :3].mean(axis=1) / material.yield_stress
    checkerboard = np.diff(np.diff(pressure, axis=0), axis=1) / 4
    assert pressure.min() > 0.3
    assert np.abs(checkerboard).mean() < 0.02
    # Prandtl's field has a mean stress of 2.39σ0; a locked element overshoots it by far.
    assert pressure.max() < 2.39 * 1.5


def refuse_attempts(monkeypatch, refuses):
    """Make a body fail the attempts that `refuses` picks. Returns the load of each failure, whatever its cause."""
    attempt, failed = Body.attempt, []

    def refusing(body, loads, guesses, commits=True):
        steps = attempt(body, loads[:0] if len(loads) and refuses(body, loads, commits) else loads, guesses, commits)
        failed.extend(loads[len(steps.faces) :][:1])
        return steps

    monkeypatch.setattr(Body, "attempt", refusing)
    return failed


def test_steps_that_do_not_converge_are_cut_to_the_same_answer(monkeypatch):
    reference = fc.run(small())
    set_numerics(monkeypatch, most_iterations=4, stress_tolerance=1e-4)
    failed = refuse_attempts(monkeypatch, lambda *attempt: False)
    assert fc.run(small())["opening_first_node"] == pytest.approx(reference["opening_first_node"], abs=0.005)
    assert len(failed) > 5


def test_a_release_that_needs_leading_up_to_gives_the_same_levels(monkeypatch):
    set_numerics(monkeypatch, stress_tolerance=1e-4)
    case = small(fc.ConstantK(max_k=15, until=10.2), state="plane-strain", elements_per_zone=20)
    reference, tips = fc.run(case), set()

    def is_first_of_a_release(body, loads, commits):
        is_new = body.mesh.crack_x[body.faces.tip] not in tips
        tips.add(body.mesh.crack_x[body.faces.tip])
        return is_new and loads[0] == body.faces.load > 0

    failed = refuse_attempts(monkeypatch, is_first_of_a_release)
    assert fc.run(case)["opening_first_node"] == pytest.approx(reference["opening_first_node"], abs=1e-4)
    assert len(failed) >= len(reference)


def test_a_step_that_cannot_be_led_up_to_is_halved_and_one_that_never_converges_stops_the_run(monkeypatch):
    simulation = Simulation(small())
    simulation.step()
    body = simulation._model.body
    peak = body.faces.load
    refuse_attempts(monkeypatch, lambda body, loads, commits: abs(loads[0] - body.faces.load) > 0.3 * peak)
    loads = [faces.load / peak for faces in stepping.ramp(body, np.array([0.0])).faces]
    assert loads == pytest.approx([0.75, 0.5, 0.25, 0])
    refuse_attempts(monkeypatch, lambda *attempt: True)
    with pytest.raises(fc.AnalysisError, match="no equilibrium was found after halving"):
        stepping.settle(body, peak)
    assert body.faces.load == 0


def test_a_remeshing_that_does_not_converge_at_once_adds_no_false_cycle(monkeypatch):
    case = small(fc.Constant(max_stress=172, until=11.5), elements_per_zone=40)
    reference, tried = fc.run(case), collections.defaultdict(list)

    def is_among_the_first_on_a_new_mesh(body, loads, commits):
        if len(tried[body]) == 3 or body.mesh.crack_x[body.last_tip] < 10.5:
            return False
        tried[body].append(loads[0])
        return True

    refuse_attempts(monkeypatch, is_among_the_first_on_a_new_mesh)
    assert fc.run(case)["opening_first_node"] == pytest.approx(reference["opening_first_node"], abs=0.002)
    loads = [load for each in tried.values() for load in each]
    assert len(loads) > 5
    assert loads == pytest.approx([172 * 100] * len(loads))


def test_fine_elements_converge_with_almost_no_hardening():
    material = ALUMINIUM.replace(tangent_modulus=70)
    simulation = Simulation(small(fc.Constant(max_stress=172, until=14), material=material, elements_per_zone=320))
    assert all(simulation.step() for _ in range(20))


def test_warm_starts_change_only_the_cost(monkeypatch):
    iterations = count_iterations(monkeypatch)
    warm, with_guesses = fc.run(small()), sum(iterations)
    iterations.clear()
    monkeypatch.setattr("fecrack.fe.warmstart.WarmStarts.guess", lambda *arguments, **keys: None)
    assert fc.run(small())["opening_second_node"] == pytest.approx(warm["opening_second_node"], abs=1e-3)
    assert with_guesses < 0.9 * sum(iterations)


@MODELS
def test_a_face_layer_raises_closure(model):
    def level(layer):
        material = ALUMINIUM.replace(face_layer=layer)
        return fc.run(
            small(
                fc.ConstantK(max_k=8, ratio=0.3, until=10.3),
                PLATE,
                material,
                type=model,
                elements_per_zone=20,
            )
        )["opening_contact_k"][-1]

    bare, thin, thick, crushed = (level(layer) for layer in (0, "0.01 um", "0.04 um", "1 um"))
    assert bare + 0.005 < thin < thick - 0.005 < crushed


def layered(model, layer, elements):
    load = fc.ConstantK(max_k=8, until=10.2)
    return fc.run(small(load, PLATE, ALUMINIUM.replace(face_layer=layer), type=model, elements_per_zone=elements))


@MODELS
def test_a_face_layer_in_an_elastic_plate_acts_as_barenblatts_wedge(model):
    material = fc.Material(70_000, yield_stress=20_000, face_layer="0.5 um", face_layer_length=0.1)
    result = fc.run(small(fc.ConstantK(max_k=1.7, until=12), PLATE, material, type=model, element_size=0.0125))
    wedge_k = material.face_layer * material.modulus / np.sqrt(2 * np.pi * material.face_layer_length * 1000)
    # The faces also rest on the thick end of the ramp, and leave it smoothly at sech²(u) of its length.
    u = brentq(lambda u: np.tanh(u) + u / np.cosh(u) ** 2 - 1, 0, 1)
    # The closed form is for a wedge without end; this one is 19 times as long as the gap ahead of it.
    assert 1.7 * result["opening_contact_k"][-1] == pytest.approx(wedge_k * 2 * u / np.cosh(u), rel=0.05)


def test_the_effect_of_a_face_layer_has_a_limit_as_the_advances_shrink():
    coarse, fine = (layered("strip-yield", "0.02 um", elements)["opening_contact_k"][-1] for elements in (20, 80))
    assert coarse == pytest.approx(fine, abs=0.002)
    assert fine > layered("strip-yield", 0, 80)["opening_contact_k"][-1] + 0.04


@MODELS
def test_a_thick_face_layer_is_crushed_and_a_coarse_one_is_flagged(model):
    bare, thin, thick = (layered(model, layer, 10) for layer in (0, "0.04 um", "1 um"))
    rises = [run["opening_contact_k"][-1] - bare["opening_contact_k"][-1] for run in (thin, thick)]
    assert 0 < rises[0] < rises[1] < 0.6 * 25 * rises[0]
    assert ["face layer" in " ".join(run.warnings) for run in (bare, thick)] == [False, True]


def test_a_face_layer_stays_in_place_on_a_new_mesh():
    material = ALUMINIUM.replace(face_layer="5 um")
    simulation = Simulation(
        small(fc.ConstantK(max_k=8, until=10.3), PLATE, material, elements_per_zone=10, release="max")
    )
    touching = 0
    for _ in range(20):
        simulation.step()
        simulation._model.prepare(0)
        body = simulation._model.body
        x, lift = body.mesh.crack_x, body.solve_displacement()[2 * body.mesh.crack_line + 1]
        assert (lift > height_of(simulation.case.cover, x, x[body.faces.tip]) - 1e-9).all()
        touching += body.faces.closed[: body.faces.tip].any()
    assert touching


def test_coarsening_leaves_a_steady_wake_smooth_and_its_mesh_small():
    simulation = Simulation(small(fc.ConstantK(max_k=10, until=20), elements_per_zone=20))
    for _ in range(300):
        simulation.step()
    body = simulation._model.body
    x = body.mesh.crack_x[: body.faces.tip]
    wake = body.retire_unloaded()[2 * body.mesh.crack_line + 1][: body.faces.tip][x > 10.5]
    # Elastic unloading draws a wake of constant stretch in ever more towards the tip, with no ripple.
    assert np.diff(wake).min() > -0.005 * np.abs(wake).max()
    assert np.diff(x[x > 10]).max() > simulation.case.plastic_zone(10)
