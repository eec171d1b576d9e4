import csv
import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest

import fecrack as fc
from fecrack.analysis import simulation
from fecrack.fe.cycle import FiniteElementCrack
from fecrack.files.folder import ResultFolder
from fecrack.problem.numerics import RESTART_EVERY
from fecrack.problem.patterns import Pattern
from tests.cases import MODELS, ROOT, SMALL_CASE, environment, fecrack_process, set_numerics, small

LONG_CASE = (
    SMALL_CASE.replace("element_size = 0.2", "elements_per_zone = 8\nsteps = 2")
    .replace("172", "40")
    .replace("11.6", "14")
)


def same_history(first, second):
    return list(first.history) == list(second.history) and all(
        np.array_equal(first[name], second[name]) for name in first.history
    )


def wait_for(condition, process):
    deadline = time.monotonic() + 300
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_run_writes_files_that_agree_and_load_back(cli, case_file, tmp_path, real_pictures):
    out = tmp_path / "a folder"
    status, printed = cli("run", case_file, "--out", out)
    assert status == 0
    assert "contact-K" in printed
    result, summary = fc.load_result(out), json.loads((out / "summary.json").read_text())
    with (out / "history.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == len(result) == 8
    for name in result.history:
        assert [float(row[name]) for row in rows] == pytest.approx(result[name])
    assert result.case == fc.read_case(case_file)
    assert summary["headline"]["opening_contact_k"] == result.opening_contact_k[-1]
    assert (summary["inputs"]["specimen"]["height"], summary["version"]) == (200, fc.__version__)
    assert summary["warnings"] == list(result.warnings)
    direct = fc.run(case_file)
    assert same_history(result, direct)
    assert np.array_equal(result.snapshots[-1].fields.stress, direct.snapshots[-1].fields.stress)
    assert sorted(path.name for path in out.glob("*.png")) == [
        "faces.png",
        "loop.png",
        "opening.png",
        "wake.png",
    ]
    assert min(path.stat().st_size for path in out.glob("*.png")) > 20_000


def test_an_existing_result_is_replaced_only_when_asked(cli, case_file, tmp_path):
    (tmp_path / "history.csv").write_text("precious")
    for extra in ([], ["--resume"]):
        status, printed = cli("run", case_file, "--out", tmp_path, *extra)
        assert (status, (tmp_path / "history.csv").read_text()) == (2, "precious")
        assert "--overwrite" in printed
    assert cli("run", case_file, "--out", tmp_path, "--overwrite")[0] == 0
    assert cli("run", case_file, "--out", tmp_path / "history.csv" / "inside")[0] == 2


def test_a_failed_step_keeps_the_converged_history(cli, case_file, tmp_path, monkeypatch):
    whole, advance = fc.run(case_file), FiniteElementCrack.advance

    def fail_late(crack, cycle, for_snapshot=False):
        """No step can reach a load that is not a number, however often it is cut."""
        return advance(crack, cycle if cycle.crack_length < 10.9 else cycle._replace(min_force=np.nan), for_snapshot)

    monkeypatch.setattr(FiniteElementCrack, "advance", fail_late)
    status, printed = cli("run", case_file, "--out", tmp_path / "out")
    assert status == 1
    assert "no equilibrium" in printed
    kept = fc.load_result(tmp_path / "out")
    assert kept.status == "failed"
    assert np.array_equal(kept["opening_first_node"], whole["opening_first_node"][:4])


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
def test_ctrl_c_and_kills_resume_to_the_unbroken_history(case_file, tmp_path):
    case_file.write_text(LONG_CASE)
    unbroken, out = fc.run(case_file), tmp_path / "out"
    checkpoint = out / "checkpoint.h5"
    assert len(unbroken) > 3 * RESTART_EVERY.plane

    def start():
        return fecrack_process(
            "run",
            case_file,
            "--out",
            out,
            "--resume",
            "--quiet",
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def checkpoint_time():
        return checkpoint.stat().st_mtime_ns if checkpoint.exists() else None

    process = start()
    wait_for(checkpoint.exists, process)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate()[1]
    kept = fc.load_result(out)
    assert (process.returncode, kept.status) == (130, "interrupted")
    assert np.array_equal(kept["opening_contact_k"], unbroken["opening_contact_k"][: len(kept)])
    assert len(kept) >= RESTART_EVERY.plane
    # The first kill comes as a checkpoint's other files are being written, and the second in mid-advance.
    for delay in (0, 0.05):
        rows, earlier, process = len(fc.load_result(out)), checkpoint_time(), start()
        wait_for(lambda earlier=earlier: checkpoint_time() != earlier, process)
        time.sleep(delay)
        process.kill()
        process.communicate()
        assert process.returncode == -signal.SIGKILL and len(fc.load_result(out)) > rows
    resumed = fc.run(case_file, out, resume=True)
    assert same_history(resumed, unbroken)
    assert [shot.crack_length for shot in resumed.snapshots] == [shot.crack_length for shot in unbroken.snapshots]
    assert not checkpoint.exists()


@MODELS
@pytest.mark.parametrize("kind", ["M(T)", "C(T)"])
def test_every_restart_point_resumes_exactly(monkeypatch, serial_lapack, tmp_path, model, kind):
    set_numerics(monkeypatch, restart_every=5)
    load = [
        fc.Block(max_k=22, cycles=[[1, 0, 3], [0.7, 0.2, 50]], until=15.5),
        fc.Overload(factor=1.3),
        fc.Shed(gradient=-0.3, until=15.9),
    ]
    growth = fc.Growth(coefficient=1e-6, exponent=3)
    case = small(load, fc.Specimen(kind, 60, 15), growth=growth, type=model, elements_per_reversed_zone=1, steps=2)
    unbroken, stopped = fc.run(case), simulation.Simulation(case)
    for rows in (3, 7, 15):
        while stopped.rows < rows:
            stopped.step()
        ResultFolder.claim(tmp_path / str(rows), overwrite=False).write_checkpoint(stopped.result("running"))
        resumed = simulation.Simulation(case, fc.load_result(tmp_path / str(rows)))
        while resumed.step():
            pass
        assert same_history(resumed.result("finished"), unbroken)


@MODELS
def test_one_precrack_serves_many_sheds(tmp_path, model):
    precrack = small(fc.Constant(max_stress=150, until=11), type=model, elements_per_zone=15)
    fc.run(precrack, tmp_path)
    stored = fc.load_result(tmp_path)
    for gradient in (-0.1, -0.5):
        shed = fc.Shed(gradient=gradient, until=12)
        continued, whole = fc.extend(stored, shed), fc.run(precrack.replace(load=[*precrack.load, shed]))
        assert continued["crack_length"] == pytest.approx(whole["crack_length"])
        assert continued["opening_contact_k"] == pytest.approx(whole["opening_contact_k"], abs=1e-3)
    with pytest.raises(fc.InputError, match=r"load\[2\].until"):
        fc.extend(stored, fc.Constant(until=10.5))


def test_damaged_newer_or_foreign_files_get_a_message_and_stay_as_they_are(cli, case_file, tmp_path):
    out = tmp_path / "out"
    fc.run(case_file, out)
    content = (out / "result.h5").read_bytes()

    def refused(words):
        before = {path: path.read_bytes() for path in out.iterdir()}
        status, printed = cli("run", case_file, "--out", out, "--resume")
        return status == 2 and words in printed and before == {path: path.read_bytes() for path in out.iterdir()}

    for size in (0, 100, len(content) // 2, len(content) - 10):
        (out / "checkpoint.h5").write_bytes(content[:size])
        assert refused("checkpoint.h5: is truncated")
    (out / "checkpoint.h5").unlink()
    case_file.write_text(SMALL_CASE.replace("430", "440"))
    assert refused("its material changed")
    with h5py.File(out / "result.h5", "r+") as file:
        file.attrs["format_version"] = 99
    assert refused("upgrade fecrack")


def test_a_full_disk_loses_nothing_that_was_written(cli, case_file, tmp_path, monkeypatch):
    out = tmp_path / "out"
    fc.run(case_file, out)
    before = {path: path.read_bytes() for path in out.iterdir()}

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    status, printed = cli("run", case_file, "--out", out, "--overwrite")
    assert status == 1
    assert "No space left" in printed
    assert before == {path: path.read_bytes() for path in out.iterdir()}


@MODELS
def test_stored_files_of_format_1_still_open_whole_and_go_on(tmp_path, model):
    shutil.copy(ROOT / "tests" / "data" / f"format1_{model}.h5", tmp_path / "result.h5")
    stored = fc.load_result(tmp_path)
    with (ROOT / "tests" / "data" / f"format1_{model}.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert list(rows[0]) == list(stored.history)
    for name in stored.history:
        assert stored[name] == pytest.approx([float(row[name]) for row in rows])
    assert stored.case.load[0].cycles.values.tolist() == [[1, 0, 3], [0.8, 0.1, 10]]
    assert stored.snapshots[-1].gaps[-1, 0] > 0
    longer = fc.extend(stored, fc.Constant(until=12))
    assert np.array_equal(longer["opening_effective"][: len(stored)], stored["opening_contact_k"])
    assert longer["opening_effective"][-1] == pytest.approx(fc.run(longer.case)["opening_effective"][-1], abs=0.01)
    assert fc.compare([stored, longer]).measure == "opening_contact_k"
    stored.save(tmp_path / "again")
    level, page = float(rows[-1]["opening_contact_k"]), fc.write_report(tmp_path / "again").read_text("utf-8")
    assert f"{level:.3f}" in str(stored) and f"contact-K opening level is {level:.2f}" in page
    assert list(fc.load_result(tmp_path / "again").history) == list(stored.history)


@MODELS
def test_a_checkpoint_of_format_1_resumes_with_the_defaults_that_it_began_with(tmp_path, model):
    shutil.copy(ROOT / "tests" / "data" / f"format1_checkpoint_{model}.h5", tmp_path / "checkpoint.h5")
    stored = fc.load_result(tmp_path)
    load = fc.Block(cycles=[[1, 0, 1], [1, 0, 2], [0.8, 0.1, 10], [0.9, 0.2, 5]], max_stress=150, until=12.5)
    case = small(load, growth=fc.Growth(coefficient=1e-7, exponent=3), type=model, elements_per_zone=3, snapshots=1)
    for _ in range(2):
        result = fc.run(case, tmp_path, resume=True)
        assert (result.case.model.release, result.case.growth.measure) == ("max", "contact-k")
    assert np.array_equal(result["cycles"][: len(stored)], stored["cycles"])
    assert len(result) > len(stored) and result["crack_length"][-1] >= 12.5
    with pytest.raises(fc.InputError, match="different case"):
        fc.run(case.replace(growth=case.growth.replace(measure="effective")), tmp_path, resume=True)


def test_a_place_in_a_block_of_format_1_becomes_the_same_place_in_its_pattern():
    file = ROOT / "tests" / "data" / "format1_checkpoint_fe.h5"
    with h5py.File(file) as content:
        row, used = content["state/progress"][5:7]
    stored = fc.load_result(file)
    written, (new_row, new_used) = stored.case.load[0].cycles.values, stored.state["progress"][5:7]
    assert row != new_row
    assert Pattern.of(written).repeats[: int(new_row)].sum() + new_used == written[: int(row), 2].sum() + used


@MODELS
def test_stored_files_of_format_2_still_open_and_go_on(model):
    stored = fc.load_result(ROOT / "tests" / "data" / f"format2_{model}.h5")
    assert np.isfinite(stored["plastic_tip_opening_um"]).all()
    longer = fc.extend(stored, fc.Constant(until=12))
    assert longer["opening_effective"] == pytest.approx(fc.run(longer.case)["opening_effective"], abs=0.01)


def test_results_name_their_columns_and_interpolate(published):
    assert published.at("15 mm")["k_max"] == pytest.approx(published.at(14.0)["k_max"] * np.exp(-0.08), rel=1e-3)
    assert published.at(delta_k=35)["crack_length"] > 14
    with pytest.raises(AttributeError, match='did you mean "opening_contact_k"'):
        _ = published.opening_contactk
    with pytest.raises(fc.InputError, match="outside this result"):
        published.at(20)


def test_help_loads_no_numerical_library():
    code = "import sys, fecrack.cli; fecrack.cli._parser().format_help(); print({'numpy', 'numba'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], env=environment(), capture_output=True, text=True).stdout
        == "set()\n"
    )


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    from numba.core import caching

    from fecrack.kernels.decorators import compiled

    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert compiled(lambda x: 2 * x)(21) == 42
