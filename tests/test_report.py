import html
import os
import re
import shutil
import subprocess

import pytest

import fecrack as fc
from tests.cases import small

TITLE = '</title></script><img src=x onerror="console.error(1)"> $x^$ & <b>bold</b>'
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    case, base = (
        small(growth=fc.Growth(coefficient=1e-7, exponent=3)).replace(title=TITLE),
        tmp_path_factory.mktemp("reports"),
    )
    fc.run(case, base / "run")
    fc.sweep(case, {"model.type": ["strip-yield", TITLE], "title": [TITLE]}, out=base / "sweep", workers=1)
    return base


@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_page_is_self_contained_and_keeps_text_as_text(cli, folders, kind):
    assert cli("report", folders / kind)[0] == 0
    page = (folders / kind / "report.html").read_text("utf-8")
    assert f"<h1>{html.escape(TITLE)}</h1>" in page
    assert "<b>" not in page
    assert {source[:5] for source in re.findall(r'(?:src|href)="([^"]*)"', page)} == {"data:"}
    assert "yield_stress" in page


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_page_draws_in_chromium_with_no_console_error(folders, tmp_path, kind):
    page = fc.write_report(folders / kind, tmp_path / "page.html")
    flags = "--headless --disable-gpu --disable-quic --no-first-run"
    flags += " --disable-background-networking --disable-component-update --disable-sync"
    command = [
        CHROMIUM,
        *flags.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--enable-logging=stderr",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run([*command, "--dump-dom", page.as_uri()], capture_output=True, encoding="utf-8", timeout=180)
    assert re.search(r'<p id="readout">Load 0\.50 of the maximum\. The view is 1\d\.\d mm', done.stdout)
    assert "CONSOLE" not in done.stderr
    assert "<b>" not in re.sub(r'"[^"]*"', "", done.stdout)


def test_results_show_themselves_in_a_notebook(folders, real_pictures):
    for shown in (fc.load_result(folders / "run"), fc.load_sweep(folders / "sweep")):
        assert "data:image/png" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()
        assert shown.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_folder_with_no_result(cli, tmp_path):
    status, printed = cli("report", tmp_path)
    assert status == 2
    assert "holds no result.h5" in printed
