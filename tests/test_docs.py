"""The README and the manual: their examples run, their links hold, and their references are complete."""

import dataclasses
import re
import shlex
import shutil
from pathlib import Path

import pytest

import fecrack as fc
from fecrack.problem.loading import STAGES
from fecrack.problem.presets import PRESETS
from fecrack.results.columns import UNITS
from tests.cases import ROOT
from verification.cases import CATALOGUE

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def examples_in(page):
    return [example for example in FENCE.findall(page.read_text("utf-8")) if example[0] != "text"]


@pytest.mark.parametrize("page", [page for page in PAGES if examples_in(page)], ids=lambda page: page.name)
def test_examples_run_in_the_order_of_their_page(page, cli, tmp_path, monkeypatch, capsys):
    for folder in ("examples", "meshes"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    before, names = set(tmp_path.iterdir()), {}
    for language, code in examples_in(page):
        if language == "python":
            # A gallery script must run on its own; elsewhere an example goes on from those before it.
            exec(compile(code, page.name, "exec"), {} if page.name == "gallery.md" else names)
        elif language == "toml":
            Path(code.splitlines()[0].removeprefix("# ")).write_text(code, "utf-8")
        elif language == "sh":
            # The installing half of a command is run by .ci/run.
            for arguments in re.findall(r"(?:^|/)fecrack (.*)", code, re.MULTILINE):
                status, printed = cli(*shlex.split(arguments, comments=True))
                assert status == 0, printed
    assert set(tmp_path.iterdir()) > before or capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", FENCE.sub("", page.read_text("utf-8"))):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_gallery_shows_each_script_as_it_is_with_the_figure_that_it_draws():
    # So the page's examples, which are run above, are the scripts themselves.
    page = text_of("gallery.md")
    scripts = {path.stem: path.read_text("utf-8") for path in (ROOT / "examples" / "gallery").glob("*.py")}
    assert sorted(code for language, code in FENCE.findall(page) if language == "python") == sorted(scripts.values())
    for name, code in scripts.items():
        assert f'"gallery-{name}.png"' in code
        assert f"](figures/gallery-{name}.png)" in page
        assert f"](../examples/gallery/{name}.py)" in page


def test_the_references_name_every_key_column_and_public_name():
    tables = (fc.Specimen, fc.Material, fc.Model, fc.Growth, fc.Life, fc.StrainLife, fc.ShortCracks, *STAGES.values())
    keys = [field.name for table in tables for field in dataclasses.fields(table)]
    for page, names in (
        ("case-files.md", [*keys, *(f'"{name}"' for name in (*STAGES, *PRESETS))]),
        ("results.md", UNITS),
        ("python.md", [name for name in fc.__all__ if not name.startswith("_")]),
    ):
        assert [name for name in names if not re.search(rf"`{re.escape(name)}(?!\w)", text_of(page))] == []


def test_the_generated_pages_hold_every_case_as_it_now_reads():
    for case in CATALOGUE:
        page = text_of(f"{case.page}.md")
        assert all(part in page for part in (case.description, case.source, case.assumed, case.tolerance)), case.name
    assert "**MISS**" not in text_of("verification.md") + text_of("benchmarks.md")


def test_a_case_that_states_an_aim_is_held_to_it():
    for case in CATALOGUE:
        section = text_of(f"{case.page}.md").split(f"\n## {case.name}\n")[1].split("\n## ")[0]
        states_one = re.search(r"\baims?\b", f"{case.source} {case.tolerance} {case.description}") is not None
        assert states_one == ("| aim: " in section), case.name
