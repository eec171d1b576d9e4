"""The README and the manual: their examples run, their links hold, and their references are complete."""

import dataclasses
import re

import pytest

import fecrack as fc
from fecrack.problem.loading import STAGES
from fecrack.problem.presets import PRESETS
from fecrack.results.columns import UNITS
from verification.cases import CATALOGUE
from verification.manual import FENCE, PAGES, ROOT, SLOW_PAGES, examples_of, run_examples

QUICK_PAGES = [page for page in PAGES if examples_of(page) and page.name not in SLOW_PAGES]


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def section_of(page, name):
    return text_of(page).split(f"\n## {name}\n")[1].split("\n## ")[0]


@pytest.mark.parametrize("page", QUICK_PAGES, ids=lambda page: page.name)
def test_examples_print_what_their_page_shows(page, tmp_path):
    assert [each for each in run_examples(page, tmp_path) if not each.agrees] == []


@pytest.mark.parametrize(
    ("code", "output", "agreements"),
    [
        ("print(0.4876, 87712.3)  # 0.488 and 87,700", "", [True, True]),
        ("print(0.4876, -2)  # 0.486 and 2", "", [False, False]),
        ("print(0.4876, '3d'[1])  # 0.486", "", [True]),
        ("print(0.4876, '3d'[1])  # 0.485", "", [False]),
        ("print(float('nan'))  # 0.5", "", [False]),
        ("print(1, 2)  # 1", "", [False]),
        ("print(0.5)", "", [False]),
        ("print('60 advances in 9.1 s; a level of  0.23')", "60 advances in 2.0 s; ... of 0.25", [True, False]),
        ("print('a = 16, a = 17, N = 9')", "a = 17 ... N = 9", [True, True]),
        ("print(-0.5)", "0.5", [False]),
        ("print('the crack arrests at 3 mm')", "the crack breaks at 3 mm", [False]),
    ],
)
def test_a_page_that_shows_other_output_is_found_out(tmp_path, code, output, agreements):
    page = tmp_path / "page.md"
    page.write_text(f"```python\n{code}\n```\n\n```output\n{output}\n```\n" if output else f"```python\n{code}\n```\n")
    assert [each.agrees for each in run_examples(page, tmp_path)] == agreements


def test_a_command_that_fails_is_found_out(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```sh\nfecrack run missing.toml --out out\n```\n")
    (comparison,) = run_examples(page, tmp_path)
    assert not comparison.agrees and "missing.toml" in comparison.printed


def test_each_headline_figure_stands_in_the_section_that_it_links_to():
    headlines = (ROOT / "README.md").read_text("utf-8").split("## Headline figures")[1].split("\n## ")[0]
    rows = [line.split("|")[1:3] for line in headlines.splitlines() if line.startswith("|")][2:]
    assert rows
    for what, figure in rows:
        links = re.findall(r"\]\(docs/(\w+\.md)#([\w-]+)\)", what)
        recorded = numbers_in(" ".join(section_of(*link) for link in links))
        for shown in numbers_in(figure):
            decimals = len(shown.partition(".")[2])
            assert any(round(float(each), decimals) == float(shown) for each in recorded), (what, shown)


def numbers_in(text):
    return [each.replace(",", "") for each in re.findall(r"\b\d+(?:,\d{3})*(?:\.\d+)?\b", text)]


def test_the_readme_lists_every_page():
    manual = (ROOT / "README.md").read_text("utf-8").split("## Manual")[1]
    assert sorted(re.findall(r"\]\(docs/([\w-]+\.md)\)", manual)) == sorted(page.name for page in PAGES[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", FENCE.sub("", page.read_text("utf-8"))):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_gallery_shows_each_script_as_it_is_with_the_figure_that_it_draws():
    # So the page's examples, which the quick verification set runs, are the scripts themselves.
    page = text_of("gallery.md")
    scripts = {path.stem: path.read_text("utf-8") for path in (ROOT / "examples" / "gallery").glob("*.py")}
    assert sorted(code for language, code in FENCE.findall(page) if language == "python") == sorted(scripts.values())
    for name, code in scripts.items():
        assert f'"gallery-{name}.png"' in code
        assert f"](figures/gallery-{name}.png)" in page
        assert f"](../examples/gallery/{name}.py)" in page


def test_the_references_name_every_key_column_and_public_name():
    tables = (fc.Specimen, fc.Material, fc.Model, fc.Growth, fc.Life, fc.StrainLife, fc.ShortCracks, fc.ResidualStress)
    tables += tuple(STAGES.values())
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
    assert "**MISS**" not in "".join(map(text_of, ("verification.md", "validation.md", "benchmarks.md")))


def test_a_case_that_states_an_aim_is_held_to_it():
    for case in CATALOGUE:
        section = section_of(f"{case.page}.md", case.name)
        states_one = re.search(r"\baims?\b", f"{case.source} {case.tolerance} {case.description}") is not None
        assert states_one == ("| aim: " in section), case.name
