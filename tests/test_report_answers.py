"""What each kind of page opens with, and the folders that it is made from."""

import contextlib
import dataclasses
import html
import io
import json
import math
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import fecrack as fc
from fecrack.results.wording import figures
from tests.cases import ALUMINIUM, EXAMPLES, small, strip
from tests.tables import INPUTS

DATA = Path(__file__).parent / "data"
TITLE = "<b>bold</b> & `fecrack <i>`"
LAW = fc.Growth(coefficient=1e-7, exponent=3)
STEADY = fc.ConstantK(max_k=20, ratio=0.1, until=11.5)
CASE = strip(STEADY, growth=LAW, elements_per_zone=5, snapshots=1).replace(title=TITLE)
LIFE = CASE.replace(
    material=fc.Material(modulus=70_000, yield_stress=430, ultimate_stress=550),
    load=fc.Constant(max_stress=120, ratio=0.1, until=11),
    life={"kf": 3, "kt": 3.5, "curve": {"reduction_of_area": 55}},
)
RECORD = INPUTS / "baseline-same-stem"


def saved(subject, path):
    subject.save(path, overwrite=True)
    return subject


#: Each writes a folder, and returns what it wrote there.
WRITERS = {
    "run": lambda out: fc.run(CASE, out, overwrite=True),
    "sweep": lambda out: fc.sweep(CASE, {"material.yield_stress": [400, 500]}, out=out, workers=1),
    "life": lambda out: fc.predict_life(LIFE, out, overwrite=True),
    "converge": lambda out: fc.converge(CASE, out, workers=1, overwrite=True),
    "at": lambda out: fc.converge(CASE, out, at="end", workers=1, overwrite=True),
    "rates": lambda out: saved(fc.read_rates(RECORD / "record.csv", case=RECORD / "case.toml"), out / "rates.csv"),
    "baseline": lambda out: saved(fc.fit_baseline(EXAMPLES / "hudson_rates.csv"), out / "law.toml"),
    "opening": lambda out: saved(fc.read_opening(INPUTS / "opening-mts-blocks/record.dat"), out / "loops.csv"),
}
#: What the answer must say, worked out from the object in memory.
EXPECTED = {
    "run": lambda run: f"effective opening level is {run.opening_effective[-1]:.2f} of the maximum load",
    "sweep": lambda sweep: f"{sweep.rows[0]['opening_effective']:.2f} (case 1, material yield stress 400 MPa)",
    "life": lambda life: life.verdict,
    "converge": lambda study: f"converges to {study.estimates['opening_effective'].value[-1]:.3f} ± ",
    "at": lambda study: "converges to {:.3f} ± {:.3f}".format(*study.stations[0].opening_effective[:2]),
    "rates": lambda rates: f"ΔK = {rates.delta_k.min():.3g} to {rates.delta_k.max():.3g} MPa√m and R = 0.1",
    "baseline": lambda baseline: f"α = {baseline.constraint:.2f}",
    "opening": lambda opening: f"opens at {opening.opening_ratio:.2f} of the maximum load",
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    base = tmp_path_factory.mktemp("kinds")
    return {kind: (base / kind, write(base / kind)) for kind, write in WRITERS.items()}


@pytest.fixture
def copy(written, tmp_path):
    return lambda kind: shutil.copytree(written[kind][0], tmp_path / kind)


@pytest.fixture
def opening_words(tmp_path):
    """The text of a source's page, as far as its first section."""

    def words(source):
        page = fc.write_report(source, tmp_path / "page.html", overwrite=True).read_text("utf-8")
        return text_of(page[page.index("</h1>") :].split("<h2>")[0])

    return words


def text_of(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup.replace("</p>", " ")))


@pytest.mark.parametrize("kind", WRITERS)
def test_every_kind_opens_with_its_answer_from_its_folder_and_from_memory(written, opening_words, tmp_path, kind):
    folder, subject = written[kind]
    in_memory, stored = opening_words(subject), opening_words(folder)
    assert EXPECTED[kind](subject) in stored
    assert stored == in_memory
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "<b>" not in page and "<i>" not in page
    assert not [heading for heading in re.findall("<th>(.*?)</th>", page) if "_" in heading]
    assert not re.search(r"<td>[^<]*(\de[-+]\d|\.\d{7})", page.split("<details>")[0])


def test_a_runs_answer_has_the_share_the_life_and_the_error(opening_words):
    result = fc.run(small(STEADY, growth=LAW))
    words = opening_words(result)
    lost = 1 - result.delta_k_eff[-1] / result.delta_k[-1]
    assert f"Closure takes {lost:.0%} of the load range, and leaves ΔKeff = {result.delta_k_eff[-1]:.3g} MPa√m" in words
    cycles = float(re.search(r"from 10 to 11.5 mm in ([\d,]+) cycles", words)[1].replace(",", ""))
    assert cycles == pytest.approx(result.cycles[-1], rel=1e-3)
    assert re.search(r"Expect a mesh error of up to 0\.\d\d", str(result))[0] in words
    assert "M(T), 100 mm wide" in words and "finite elements in plane stress" in words
    assert all(warning[1:] in words for warning in result.warnings)


def test_an_overload_a_threshold_and_an_arrest_are_in_the_answer(opening_words):
    overloaded = fc.run(CASE.replace(load=[STEADY, fc.Overload(factor=1.5), fc.ConstantK(until=14)]))
    assert f"further on, at {overloaded.opening_effective.max():.2f}." in opening_words(overloaded)
    shed = [fc.ConstantK(delta_k=4, ratio=0.1, until=10.1), fc.Shed(gradient=-1, until_rate=9e-8)]
    result = fc.run(CASE.replace(load=shed, model=CASE.model.replace(elements_per_zone=2)))
    assert f"Apparent threshold: {result.threshold:.3f} MPa√m" in opening_words(result)
    arrested = fc.run(CASE.replace(growth=LAW.replace(law="newman", threshold=11)))
    assert opening_words(arrested).strip().startswith("The crack arrested at a = 10.")


@pytest.mark.parametrize("status", ["interrupted", "failed", "running"])
def test_an_unfinished_run_says_so_first(written, opening_words, status):
    result = dataclasses.replace(written["run"][1], status=status, reason="a step would not converge")
    words = opening_words(result).strip()
    assert words.startswith("This run") and "short of the end of the test" in words
    assert "At the end" not in words
    assert ("would not converge" in words) == (status == "failed") == ("--resume" not in words)


def test_a_run_with_no_rows_and_a_life_with_no_crack(opening_words, tmp_path):
    broken = fc.run(CASE.replace(growth=LAW.replace(law="newman", toughness=15)))
    assert not len(broken) and "Kmax reached the toughness" in opening_words(broken)
    life = fc.predict_life(LIFE.replace(life=LIFE.life.replace(fatigue_limit=450)), tmp_path / "life")
    assert life.growth is None and life.verdict in opening_words(tmp_path / "life")
    assert "endless" in (tmp_path / "page.html").read_text("utf-8")


def test_a_level_that_does_not_converge_is_given_no_band(copy, opening_words):
    folder = copy("converge")
    summary = json.loads((folder / "summary.json").read_text())
    summary["stage_ends"][-1]["opening_effective"] |= {"value": None, "error": None, "finest": 0.456}
    summary["cycles"] = {"value": None, "band": None}
    (folder / "summary.json").write_text(json.dumps(summary))
    words = opening_words(folder)
    assert "does not converge. The finest run gives 0.456" in words and "Life: does not converge" in words


def test_studies_that_have_no_folder(written, opening_words):
    comparison = fc.compare(written["sweep"][1].named)
    assert f"by up to {comparison.largest_difference:.2g}" in opening_words(comparison)
    curve = fc.resistance_curve(CASE.specimen, ALUMINIUM, 3, model=CASE.model)
    assert f"from 3 to {curve.long_crack_threshold:.3g} MPa√m" in opening_words(curve)
    plan = fc.plan_shed(CASE.specimen, ALUMINIUM, 20, 16, tolerance=0.2)
    assert f"Fastest gradient: {plan.gradient:.3g}/mm" in opening_words(plan)


@pytest.mark.parametrize("commit", ["279ad25", "5d41cb5"])
def test_folders_that_earlier_versions_wrote(opening_words, tmp_path, commit):
    with zipfile.ZipFile(DATA / f"folders_{commit}.zip") as archive:
        archive.extractall(tmp_path)
    end = json.loads((tmp_path / "converge/summary.json").read_text())["stage_ends"][-1]["opening_effective"]
    row = json.loads((tmp_path / "sweep/sweep.json").read_text())["rows"][0]
    expected = {
        "converge": f"{end['value'] or end['finest']:.3f}",
        "sweep": f"is {row['opening_effective']:.2f} in case 1",
        "life": "The run ends after",
        "rates": "gives 18 rates from 1 specimen",
        "baseline": "α = 2.00",
        "opening": "2% compliance offset",
    }
    for kind, words in expected.items():
        assert words in opening_words(tmp_path / kind)


@pytest.mark.parametrize("name", ["format1_checkpoint_fe", "format2_3d"])
def test_results_of_earlier_formats(opening_words, name):
    result = fc.load_result(DATA / f"{name}.h5")
    assert f"opening level is {result.known_effective[-1]:.2f}" in opening_words(DATA / f"{name}.h5")


@pytest.mark.parametrize(
    ("kind", "summary"), [("life", "life.json"), ("converge", "summary.json"), ("at", "summary.json")]
)
def test_a_study_that_was_killed_shows_the_run_that_it_has(copy, opening_words, kind, summary):
    folder = copy(kind)
    (folder / summary).unlink()
    words = opening_words(folder)
    assert "has not finished" in words and "effective opening level is" in words


def test_one_folder_with_several_tables_or_one_of_them(cli, copy):
    folder = copy("rates")
    fc.fit_baseline(EXAMPLES / "hudson_rates.csv").save(folder / "rates.toml")
    for source, titles in ((folder, 2), (folder / "rates.toml", 1), (folder / "rates.csv", 1)):
        assert cli("report", source)[0] == 0
        page = (folder / "report.html").read_text("utf-8")
        assert page.count("<h1>") == titles
        assert ("A baseline" in page) == (source.suffix != ".csv")


def test_a_specimen_whose_name_looks_like_a_comment(copy, opening_words):
    table = copy("rates") / "rates.csv"
    table.write_text(table.read_text().replace("\nrecord,", "\n# 4,", 5))
    assert "18 rates from 2 specimens" in opening_words(table)


def test_a_table_that_a_spreadsheet_saved_again(copy, opening_words):
    table = copy("rates") / "rates.csv"
    before = opening_words(table)
    table.write_text(table.read_text().replace(",", ";").replace(".", ","), "utf-8-sig", newline="\r\n")
    assert opening_words(table) == before


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("run", "result.h5"),
        ("sweep", "sweep.json"),
        ("life", "life.json"),
        ("life", "growth/result.h5"),
        ("converge", "summary.json"),
        ("converge", "convergence.csv"),
        ("at", "summary.json"),
        ("rates", "rates.read.json"),
        ("rates", "rates.csv"),
        ("baseline", "law.toml"),
        ("opening", "loops.csv"),
    ],
)
def test_a_damaged_file_is_named(cli, copy, kind, name):
    folder = copy(kind)
    whole = (folder / name).read_bytes()
    keys_alone = b'{"format_version": 1, "resolutions": 3, "method": 1, "stations": []}'
    for content in (whole[:40], b"", b"[1]", keys_alone):
        (folder / name).write_bytes(content)
        status, printed = cli("report", folder)
        assert status == 2 and str(folder / name) in printed
    assert not (folder / "report.html").exists()


def test_what_is_no_result_is_refused(cli, case_file, copy, tmp_path):
    (copy("sweep") / "sweep.json").unlink()
    refusals = {
        tmp_path / "nowhere": "does not exist",
        case_file: "is not a result",
        tmp_path / "sweep": "not finished",
    }
    for source, words in refusals.items():
        status, printed = cli("report", source)
        assert status == 2 and words in printed
    with pytest.raises(fc.InputError, match="is a Case"):
        fc.write_report(CASE, tmp_path / "page.html")


@pytest.mark.parametrize("kind", ["life", "converge", "at", "rates"])
def test_a_page_goes_when_its_result_is_replaced(copy, kind):
    folder = copy(kind)
    page = fc.write_report(folder)
    if kind == "life":
        fc.predict_life(LIFE.replace(life=LIFE.life.replace(kf=3.2)), folder, overwrite=True)
    else:
        WRITERS[kind](folder)
    assert not page.exists()


def test_another_results_page_stays_when_a_table_is_written_beside_it(written, tmp_path):
    page = fc.write_report(written["baseline"][0], tmp_path / "report.html")
    WRITERS["rates"](tmp_path)
    assert page.exists()


def test_a_page_keeps_its_symbols_under_a_console_that_lacks_them(written, opening_words):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")):
        result = dataclasses.replace(written["run"][1], status="failed", reason="ΔK is too high")
        assert "ΔK is too high" in opening_words(result)


def test_inputs_have_their_units(written, tmp_path):
    page = fc.write_report(written["run"][0], tmp_path / "page.html").read_text("utf-8")
    inputs = dict(re.findall(r"<tr><td>([a-z][\w.\[\]]+)</td><td>(.*?)</td></tr>", page))
    assert inputs["material.modulus"] == "70,000 MPa"
    assert inputs["load[1].max_k"] == "20 MPa√m"
    assert inputs["growth.coefficient"] == "1×10⁻⁷ mm/cycle"
    assert inputs["load[1].ratio"] == "0.1"


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0.00047651, "4.77×10⁻⁴"),
        (0.04768, "0.0477"),
        (999.6, "1,000"),
        (1234567.0, "1,230,000"),
        (-2.5e11, "-2.5×10¹¹"),
        (np.float64(100), "100"),
        (0.0, "0"),
        (math.inf, "inf"),
    ],
)
def test_numbers_have_three_figures(number, text):
    assert figures(number) == text
