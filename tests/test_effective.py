"""The effective level, the ranges of tip opening, and extensometers."""

import itertools

import numpy as np
import pytest

import fecrack as fc
from fecrack.elastic.section import Plane
from fecrack.fe.extensometers import Gauges
from tests.cases import ALUMINIUM, MODELS, PLATE, small, strip, with_model
from tests.pictures import panels_with_ink
from tests.test_meshes import ragged_mesh

PARIS = fc.Growth(coefficient=1e-7, exponent=3.5)
DEEP_DROP = [fc.ConstantK(max_k=30, until=12), fc.Shed(gradient=-0.45, until_delta_k=6)]
ELASTIC = fc.Material(70_000, yield_stress=60_000)


@pytest.fixture(scope="module", params=["fe", "strip-yield"])
def propped(request):
    return fc.run(small(DEEP_DROP, growth=PARIS, type=request.param, elements_per_zone=6))


def test_the_effective_level_is_contact_k_until_the_faces_stay_propped(propped):
    parted = propped["opening_last_contact"] < 1
    assert parted[0] and not parted[-1]
    assert np.array_equal(propped["opening_effective"][parted], propped["opening_contact_k"][parted])
    assert propped["opening_effective"][-1] < propped["opening_contact_k"][-1] - 0.03


def test_it_differs_from_contact_k_by_the_k_of_the_stored_pressure_at_maximum_load(propped):
    shot, tip = propped.snapshots[-1], propped["crack_length"][-1]
    x = np.linspace(0, tip, 400_001)[:-1]
    weight = 2 * np.sqrt(tip / (np.pi * (tip**2 - x**2))) / np.sqrt(np.cos(np.pi * tip / 100) * 1000)
    pressure = np.interp(x, shot.face_x, shot.pressures[-1])
    if shot.fields is None:
        edges = list(itertools.accumulate(shot.face_x[:-1], lambda edge, middle: 2 * middle - edge, initial=0.0))
        pressure = shot.pressures[-1][np.searchsorted(edges, x, side="right") - 1]
    k_propping = np.trapezoid(pressure * weight, x)
    gap = propped["opening_contact_k"][-1] - propped["opening_effective"][-1]
    assert gap * propped["k_max"][-1] == pytest.approx(k_propping, rel=0.1)


def test_it_drives_growth_unless_contact_k_is_asked_for(propped):
    assert propped["growth_rate"] == pytest.approx(PARIS.rate(propped["k_max"] * (1 - propped["opening_effective"])))
    newman = fc.run(strip(DEEP_DROP, growth=PARIS.replace(measure="contact-k"), elements_per_zone=6))
    assert newman["delta_k_eff"] == pytest.approx(newman["k_max"] * (1 - newman["opening_contact_k"]))


def test_the_effective_range_follows_the_cyclic_tip_opening_where_contact_k_does_not():
    result = fc.run(strip(DEEP_DROP))
    implied = np.sqrt(result["tip_opening_um"]) / result["k_max"]
    shed, steady = result["stage"] == 2, np.flatnonzero(result["stage"] == 1)[-1]
    implied *= (1 - result["opening_effective"][steady]) / implied[steady]
    assert (1 - result["opening_effective"])[shed][-200:] == pytest.approx(implied[shed][-200:], rel=0.1)
    assert 1 - result["opening_contact_k"][-1] < 0.7 * implied[-1]


def test_the_deepest_closure_after_an_overload_does_not_depend_on_the_advance():
    load = [fc.ConstantK(max_k=10, until=10.6), fc.Overload(factor=2), fc.ConstantK(until=11)]
    coarse, fine = (fc.run(strip(load, elements_per_zone=count))["opening_effective"].max() for count in (20, 160))
    assert coarse == pytest.approx(fine, abs=0.01)


def test_summaries_and_comparisons_lead_with_it(propped):
    assert propped.measures[0] == fc.compare([propped, propped]).measure == "opening_effective"
    assert f"{propped['opening_effective'][-1]:9.3f}" in str(propped)


@MODELS
def test_an_elastic_cracks_opening_range_is_the_ellipse_and_has_no_plastic_part(model):
    load = fc.Constant(max_stress=100, ratio=0.3, until=10.1)
    case = small(load, fc.Specimen("M(T)", 1000, 10), ELASTIC, type=model, element_size=0.02, tip_opening_distance=0.5)
    last = fc.run(case).at(10.1)
    assert last["cyclic_tip_opening_um"] == pytest.approx(4e3 * 70 / 70_000 * np.sqrt(10.1**2 - 9.6**2), rel=0.03)
    assert abs(last["plastic_tip_opening_um"]) < 1e-3 * last["cyclic_tip_opening_um"]


@pytest.mark.parametrize("behind", [0.01, 0.03, 0.2])
def test_strip_yield_opening_ranges_are_dugdales_at_twice_the_flow_stress(behind):
    # The closed form has no wake, and any wake touches next to the tip, even at this R.
    load, zone = fc.ConstantK(max_k=40, ratio=0.8, until=300.00001), 1000 * np.pi / 8 * (8 / 860) ** 2
    last = fc.run(strip(load, fc.Specimen("M(T)", 3000, 300), tip_opening_distance=behind)).at(load.until)
    root = np.sqrt(1 + behind / zone)
    total = 8e3 * 860 * zone / (np.pi * 70_000) * (root + behind / zone * np.arctanh(1 / root))
    elastic = 1e3 * 8 / 70_000 * np.sqrt(32_000 * behind / np.pi)
    assert last["cyclic_tip_opening_um"] == pytest.approx(total, rel=0.03)
    assert last["plastic_tip_opening_um"] == pytest.approx(total - elastic, abs=0.03 * total)


def test_the_plastic_range_is_what_stands_off_the_elastic_line_of_the_loop():
    gauge = fc.Extensometer(behind=0.0625, height=0)
    load = fc.Constant(max_stress=172, ratio=0.3, until=10.5)
    result = fc.run(small(load, element_size=0.03125, tip_opening_distance=0.0625, extensometers=[gauge], steps=24))
    force, reading = result.snapshots[-1].loop.loading[:, [0, 3]].T
    assert 1e3 * np.ptp(reading) == pytest.approx(result["cyclic_tip_opening_um"][-1])
    # Just after the faces part, nothing yields yet.
    opened = np.searchsorted(force, result["opening_last_contact"][-1] * force[-1] * (1 - 1e-9))
    slope = (np.interp(force[opened] + 50, force, reading) - reading[opened]) / 50
    off_the_line = 1e3 * (reading[-1] - reading[opened] - slope * (force[-1] - force[opened]))
    assert off_the_line > 0.1 * result["cyclic_tip_opening_um"][-1]
    assert result["plastic_tip_opening_um"][-1] == pytest.approx(off_the_line, rel=0.1)


def test_an_elastic_extensometer_reads_westergaards_field():
    places = [(0.3, 0.2), (1.0, 0.05), (0.1, 1.0), (5.0, 3.0)]
    gauges = [{"behind": behind, "height": height} for behind, height in places]
    load = fc.Constant(max_stress=100, until=10.2)
    result = fc.run(small(load, fc.Specimen("M(T)", 1000, 10), ELASTIC, element_size=0.02, extensometers=gauges))
    tip = result["crack_length"][-1]
    for number, (behind, y) in enumerate(places, 1):
        z = tip - behind + 1j * y
        root = np.sqrt(z - tip) * np.sqrt(z + tip)
        lift = 100 / 70_000 * (2 * root.imag - 1.3 * y * (z / root).real + 0.3 * y)
        assert result[f"extensometer_{number}_um"] == pytest.approx(2e3 * lift, rel=0.025)
        assert result[f"opening_extensometer_{number}"] == pytest.approx(0)


@pytest.mark.parametrize("seed", range(5))
def test_an_extensometer_reads_a_linear_field_exactly_beside_hanging_nodes(seed):
    mesh = ragged_mesh(seed)
    tip = len(mesh.crack_line) // 2
    places = np.random.default_rng(seed).uniform(0.001, 1, (30, 2)) ** 3 * mesh.crack_x[tip]
    gauges = Gauges(Plane(ALUMINIUM, False), mesh, [fc.Extensometer(*place) for place in places], range(tip, tip + 1))
    field = np.repeat(mesh.nodes @ (3, 5), 2)
    field[2 * mesh.hanging[:, 0] + 1] = np.nan
    expected = 2 * (3 * (mesh.crack_x[tip] - places[:, 0]) + 5 * places[:, 1])
    assert gauges.at(tip)[2:] @ field[gauges.dofs] == pytest.approx(expected)


@pytest.mark.parametrize("release", ["max", "min"])
@pytest.mark.parametrize("kind", ["M(T)", "C(T)"])
def test_extensometers_see_closure_and_change_nothing_else(kind, release):
    gauges = [fc.Extensometer("250 um", "20 um"), fc.Extensometer(4, 4)]
    case = small(fc.ConstantK(max_k=25, until=16.5), fc.Specimen(kind, 100, 15), release=release, element_size=0.05)
    bare, result = fc.run(case), fc.run(with_model(case, extensometers=gauges))
    assert result["opening_effective"] == pytest.approx(bare["opening_effective"], abs=1e-9)
    near, far = (result[f"opening_extensometer_{number}"][-1] for number in (1, 2))
    assert near == pytest.approx(result["opening_last_contact"][-1], abs=0.1)
    assert 0.1 < far < near


def test_extensometers_are_stored_and_go_on(tmp_path):
    case = small(fc.Constant(max_stress=172, until=11), extensometers=[{"behind": 0.5, "height": 0.1}])
    fc.run(case, tmp_path)
    assert (tmp_path / "extensometers.png").exists()
    longer = fc.extend(fc.load_result(tmp_path), fc.Constant(until=11.5))
    assert longer["extensometer_1_um"] == pytest.approx(fc.run(longer.case)["extensometer_1_um"], rel=1e-3)
    assert "Extensometer 1, 0.5 mm behind" in str(longer)
    assert panels_with_ink(longer.plot(kind="extensometers")) == 2
    (tmp_path / "page.html").write_text("")
    assert "Extensometers" in fc.write_report(longer, tmp_path / "page.html", overwrite=True).read_text("utf-8")


def test_places_that_cannot_be_read_are_refused_or_flagged():
    load, compact = fc.ConstantK(max_k=20, until=15.5), fc.Specimen("C(T)", 50, 15)
    with pytest.raises(fc.InputError, match=r"extensometers\[1\].behind.*microns"):
        small(extensometers=[{"behind": 50, "height": 20}])
    with pytest.raises(fc.InputError, match=r"extensometers\[1\].height.*missing"):
        small(extensometers=[{"behind": 1}])
    with pytest.raises(fc.InputError, match=r"tip_opening_distance.*microns"):
        small(tip_opening_distance=50)
    with pytest.raises(fc.InputError, match=r"extensometers\[1\].*in the notch"):
        fc.run(small(load, compact, extensometers=[{"behind": 8, "height": 0.1}]))
    assert "within 2 elements" in " ".join(fc.run(small(load, compact, tip_opening_distance=0.05)).warnings)
    gauges = [{"behind": 1, "height": 1}]
    result = fc.run(strip(load, compact, material=ALUMINIUM, tip_opening_distance=0.25, extensometers=gauges))
    assert np.array_equal(np.isnan(result["plastic_tip_opening_um"]), result["crack_length"] < 15.25)
    assert all(words in " ".join(result.warnings) for words in ("are empty", 'need type = "fe"'))


@MODELS
def test_an_overloads_row_has_its_own_ranges(model):
    load = [fc.Constant(max_stress=100, until=11), fc.Overload(factor=1.5), fc.Constant(until=11.2)]
    result = fc.run(small(load, PLATE, type=model, element_size=0.05, tip_opening_distance=0.2))
    row = np.flatnonzero(result["stage"] == 2)[0]
    total, plastic = result["cyclic_tip_opening_um"], result["plastic_tip_opening_um"]
    assert total[row] > plastic[row] > 3 * plastic[row - 1] > 0
