"""What a user gets from a three-dimensional run: files, figures, words and studies."""

import csv
import dataclasses
import json
import pickle
import re

import numpy as np
import pytest

import fecrack as fc
from fecrack.plots.style import new_figure
from fecrack.plots.through_thickness import draw_contact
from fecrack.results.columns import FRONT_COLUMNS
from fecrack.results.snapshot import FaceMap
from fecrack.studies.converge import Convergence
from tests.cases import PLATE, small, with_model
from tests.pictures import panels_with_ink

SHEET = small(
    fc.ConstantK(max_k=15, until=10.4), PLATE.replace(thickness=1.5), state="3d", layers=2, elements_per_zone=4, steps=2
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("sheet")
    fc.run(SHEET, path)
    return path


@pytest.fixture(scope="module")
def sheet(folder):
    return fc.load_result(folder)


@pytest.fixture(scope="module")
def plane():
    return fc.run(with_model(SHEET, state="plane-stress"))


def test_front_csv_has_a_row_for_each_advance_and_plane(folder, sheet):
    with (folder / "front.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert list(rows[0]) == ["crack_length", "z", "depth", *FRONT_COLUMNS]
    table = {name: np.array([float(row[name]) for row in rows]).reshape(len(sheet), 3) for name in rows[0]}
    assert table["crack_length"][:, 1] == pytest.approx(sheet.crack_length)
    assert (table["z"][-1, [0, -1]], table["depth"][-1, [0, -1]]) == (
        pytest.approx([0, 0.75]),
        pytest.approx([0.75, 0]),
    )
    assert table["opening_first_node"][:, -1] == pytest.approx(sheet.opening_first_node_surface)
    assert table["opening_first_node"][:, 0] == pytest.approx(sheet.opening_first_node_middle)
    assert sheet.opening_first_node_surface[-1] > sheet.opening_first_node_middle[-1]


@pytest.mark.parametrize("name", ["front.csv", "front.png", "contact.png"])
def test_the_files_of_a_front_are_written_and_not_overwritten_unasked(folder, plane, tmp_path, name):
    (tmp_path / name).write_bytes((folder / name).read_bytes())
    with pytest.raises(fc.InputError, match=f"{name} already exists"):
        plane.save(tmp_path)


def test_a_plane_result_leaves_no_files_of_the_front_that_it_replaces(plane, tmp_path):
    stale = [tmp_path / name for name in ("front.csv", "front.png", "contact.png")]
    for path in stale:
        path.touch()
    dataclasses.replace(plane, snapshots=()).save(tmp_path, overwrite=True)
    assert not any(path.exists() for path in stale)


def test_the_summary_says_where_each_level_is(folder, sheet, plane):
    text, headline = str(sheet), json.loads((folder / "summary.json").read_text())["headline"]
    assert "B = 1.5 mm, with 2 layers in each half; B/r_p = 3.87." in text
    assert "means over the thickness" in text and "mesh error of up to" in text
    levels = [sheet[f"opening_first_node{place}"][-1] for place in ("_surface", "", "_middle")]
    assert re.search(r"surface +mean +middle\n.*" + " +".join(f"{level:.3f}" for level in levels) + "\n", text)
    assert (headline["layers"], headline["thickness_over_zone"]) == (2, pytest.approx(3.87, abs=0.01))
    assert headline["opening_first_node_surface"] == levels[0] and "expected_mesh_error" not in headline
    assert headline["opening_effective_middle"] == sheet.front.history["opening_effective"][-1, 0]
    assert "layers" not in plane.headline() and "means over" not in str(plane)
    assert str(pickle.loads(pickle.dumps(sheet))) == text


def test_the_front_is_drawn_against_depth(sheet):
    first_node, *_, elastic = sheet.plot(kind="front").axes
    depth, level = first_node.lines[0].get_data()
    assert level[depth == 0] == sheet.opening_first_node_surface[-1]
    assert elastic.lines[0].get_ydata() == pytest.approx(sheet.front.history["k_max"][-1] / 15)
    every_level = sheet.plot(measures="all").axes[0].lines
    assert {"first node, surface", "first node, middle"} < {line.get_label() for line in every_level}


@pytest.mark.parametrize("kind", ["front", "contact", "wake"])
def test_every_panel_of_a_figure_shows_something(sheet, kind):
    assert panels_with_ink(figure := sheet.plot(kind=kind)) == len(figure.axes)


def test_a_thin_strip_of_contact_is_drawn_in_its_place_and_large_enough_to_see(sheet):
    depth = np.append(np.geomspace(1, 4e-4, 9), 0)
    behind = np.concatenate([np.linspace(3, 0.1, 30), np.geomspace(0.05, 4e-4, 20), [0]])
    pressures = np.zeros((2, len(behind), len(depth)))
    pressures[1] = 50.0 * np.outer((behind > 1.95) & (behind < 2.55), depth < 0.01)
    pressures[..., -1] *= 1000
    shot = sheet.snapshots[-1]._replace(
        crack_length=13.0, face_x=13 - behind, face_map=FaceMap(1 - depth, 0 * pressures, pressures)
    )
    figure, (valley, peak) = new_figure(2, size=(4, 6))
    for plot, step in ((valley, 0), (peak, -1)):
        assert draw_contact(plot, shot, step).norm.vmax == 50
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3]

    def coloured(plot, *place):
        x, y = plot.transData.transform(place).astype(int)
        return np.ptp(pixels[y, x]) > 20

    assert coloured(peak, 2.2, 0.005)
    assert not any((coloured(valley, 2.2, 0.005), coloured(peak, 2.2, 0.05), coloured(peak, 1.5, 0.005)))
    surface, strip = peak.transData.transform([(2.2, 0), (2.2, 0.01)])[:, 1]
    assert surface - strip > peak.bbox.height / 4


def test_a_plane_result_has_no_front_and_says_what_would(plane):
    for kind in ("front", "contact"):
        with pytest.raises(fc.InputError, match=r'kind: .* state = "3d"'):
            plane.plot(kind=kind)
    with pytest.raises(fc.InputError, match='state = "3d"'):
        draw_contact(new_figure()[1], plane.snapshots[-1])
    with pytest.raises(KeyError, match='state = "3d"'):
        plane["opening_first_node_surface"]


def test_the_report_shows_the_front_and_names_the_means(sheet, tmp_path):
    page = fc.write_report(sheet, tmp_path / "page.html").read_text("utf-8")
    for words in ("Along the front", "Contact on the crack face", "B/r_p = 3.87", "Gaps are means", "node, surface"):
        assert words in page
    cycle = json.loads(re.search(r'id="face-data"[^>]*>(.*?)</script>', page)[1])[-1]
    # At minimum load the surface touches where the mean gap is still open.
    assert any(touches and gap > 0 for touches, gap in zip(cycle["touching"][0], cycle["gaps"][0], strict=True))


def test_compare_names_the_states_and_says_that_it_takes_the_mean(sheet, plane):
    comparison = fc.compare([plane, sheet])
    assert list(comparison.values) == ["M(T), fe, plane-stress", "M(T), fe, 3d, B = 1.5 mm"]
    assert "3D: mean over the thickness" in str(comparison)
    assert "3D: the largest anywhere" in str(fc.compare([plane, sheet], "opening_last_contact"))
    assert "3D" not in str(fc.compare([plane, sheet], "k_max"))


def test_strip_yield_does_not_call_itself_three_dimensional():
    text = str(fc.run(with_model(SHEET, type="strip-yield", constraint=2)))
    assert text.startswith("M(T), strip-yield, constraint 2 in place of 3d,") and "layers" not in text


def test_one_sweep_holds_plane_and_solid_cases(sheet):
    cases = [{"model.state": "plane-stress"}, {"model.layers": 2}, {"model.type": "strip-yield"}]
    done = fc.sweep(SHEET, cases=cases, workers=1)
    assert done.table["status"] == ["finished", "finished", "invalid"]
    assert done.table["opening_first_node_surface"] == [None, pytest.approx(sheet.opening_first_node_surface[-1]), None]
    assert done.table["layers"] == [None, 2, None]
    assert "3D: mean over the thickness" in str(done)
    assert len(done.plot(measure="opening_first_node_surface").axes[0].lines) == 1
    with pytest.raises(fc.InputError, match='did you mean "opening_first_node_surface"'):
        done.plot(measure="opening_first_node_surfac")


def test_a_convergence_study_says_what_became_of_the_layers(sheet):
    held = Convergence.of([sheet] * 3)
    assert "layers = 2, 2, 2 (held" in str(held)
    assert "first node, middle" in str(held) and "a finer run may fall outside it" in held.warnings[0]
    for middle, warned in ((0.0, True), (0.1, False)):
        history = sheet.history | {"opening_first_node_middle": np.full(len(sheet), middle)}
        study = Convergence.of([dataclasses.replace(sheet, history=history)] * 3)
        assert ("no closure in the middle" in study.warnings[-1]) == warned
    free = dataclasses.replace(sheet, case=with_model(SHEET, layers=None))
    refined = Convergence.of([dataclasses.replace(free, front=free.front._replace(z=np.arange(n))) for n in (4, 5, 6)])
    assert "layers = 3, 4, 5 (refined too" in str(refined)
    assert [each["layers"] for each in refined.summary()["resolutions"]] == [3, 4, 5]


def test_converge_refuses_at_once_a_finest_run_that_is_too_large(tmp_path, monkeypatch):
    monkeypatch.delattr("fecrack.studies.converge.solve_all")
    with pytest.raises(fc.InputError, match=r"--levels: run \d of 8.* is too fine"):
        fc.converge(with_model(SHEET, layers=None, elements_per_zone=20, path="plain"), tmp_path / "out", levels=8)
    assert not (tmp_path / "out").exists()
