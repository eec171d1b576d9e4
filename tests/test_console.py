"""Printing on consoles that lack the field's symbols."""

import contextlib
import io
import json
import pickle
import subprocess
import sys

import pytest

import fecrack as fc
from fecrack.console import notify, printable, soften_streams
from fecrack.studies.planner import ShedPlan, ShedTest
from tests.cases import ALUMINIUM, PLATE, environment, strip

CASE = strip(fc.Constant(max_stress=300, until=11), constraint=2, element_size=0.125).replace(title="Prüfung 試")


def console(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding, newline="\n", write_through=True)


def shown(encoding, action):
    with contextlib.redirect_stdout(stream := console(encoding)), contextlib.redirect_stderr(stream):
        action()
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("ascii", "dK 3 MPa*sqrt(m), alpha 2 +/- 1, 5 um, 10^-7, sqrt(a/W), e, \\u8a66"),
        ("cp1252", "dK 3 MPa*sqrt(m), alpha 2 ± 1, 5 µm, 10^-7, sqrt(a/W), é, \\u8a66"),
        ("utf-8", "ΔK 3 MPa√m, α 2 ± 1, 5 µm, 10⁻⁷, √(a/W), é, 試"),
    ],
)
def test_only_what_a_stream_lacks_is_spelled_out(encoding, expected):
    text = "ΔK 3 MPa√m, α 2 ± 1, 5 µm, 10⁻⁷, √(a/W), é, 試"
    assert shown(encoding, lambda: print(printable(text), end="")) == expected
    assert shown(encoding, lambda: (soften_streams(), print(text, end=""))) == expected
    assert shown(encoding, lambda: notify(text)) == f"fecrack: {expected}\n"


@pytest.fixture(scope="module")
def things():
    result = fc.run(CASE)
    sweep = fc.sweep(CASE, {"load[1].max_stress": [300, 900]}, workers=1)
    test = ShedTest(PLATE, ALUMINIUM, 20, 5, 0.1, CASE.model)
    return {
        "result": result,
        "warning": result.warnings[-1],
        "warnings": result.warnings,
        "summary": result.summary()["units"],
        "sweep": sweep,
        "rows": sweep.rows,
        "comparison": fc.compare({"α = 2": result, "σ": result}),
        "convergence": fc.converge(CASE, workers=1),
        "plan": ShedPlan(-0.1, 0.01, 0.02, CASE, test, ((-0.1, 0.01),)),
    }


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_everything_prints_with_no_question_marks(things, encoding):
    things["rows"][0]["title"] = things["rows"][1]["title"] = ""
    for name, thing in things.items():
        assert not shown("utf-8", lambda thing=thing: print(thing)).isascii(), name
        assert "?" not in shown(encoding, lambda thing=thing: print(thing, f"{thing}")), name


def test_a_console_changes_nothing_that_is_stored(tmp_path):
    shown("ascii", lambda: pickle.loads(pickle.dumps(fc.run(CASE))).save(tmp_path))
    assert "σys" in fc.load_result(tmp_path).warnings[-1]
    assert json.loads((tmp_path / "summary.json").read_text())["units"]["stress_intensity"] == "MPa√m"


def test_a_script_prints_a_result_on_a_cp1252_console(things, tmp_path):
    things["result"].save(tmp_path)
    code = "import sys, fecrack; print(fecrack.load_result(sys.argv[1]))"
    done = subprocess.run(
        [sys.executable, "-c", code, tmp_path], env=environment(PYTHONIOENCODING="cp1252"), capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert all(word in done.stdout.decode("cp1252") for word in ("Prüfung", "dK", "sigmays"))
