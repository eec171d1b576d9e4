"""gmsh beside a caller's own use of it, and runs that go on under another version."""

import csv
import dataclasses
import functools
import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import fecrack as fc
from fecrack.analysis import simulation
from fecrack.elastic import solution
from fecrack.files.folder import ResultFolder
from fecrack.meshing.conforming import conforming_mesh
from fecrack.meshing.gmsh_process import GMSH
from tests.cases import ROOT, environment, set_numerics, small
from tests.test_run_files import same_history

POSIX = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
COMPACT = fc.Specimen("C(T)", 50, 15, 5)
OTHER_STATIONS = functools.cache(solution._station.__wrapped__)
PREAMBLE = """
import os, signal, threading, time
import fecrack as fc
from fecrack.meshing.conforming import conforming_mesh
from fecrack.meshing.layout import Layout
specimen = fc.Specimen("C(T)", 50, 15, 5)
def cells():
    return len(conforming_mesh(specimen, 0.25, 16).mesh.cells)
def slow_mesh():
    Layout(specimen, 0.01, 16, fineness=8)._surround
"""


def cells():
    return len(conforming_mesh(COMPACT, 0.25, 16).mesh.cells)


def script(folder, code):
    """A user's script, with no main guard, in which every warning is an error."""
    (folder / "script.py").write_text(PREAMBLE + textwrap.dedent(code))
    command = [sys.executable, "-X", "dev", "-W", "error", folder / "script.py"]
    return subprocess.Popen(command, env=environment(), text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def printed_by(folder, code):
    with script(folder, code) as process:
        out, errors = process.communicate(timeout=120)
    assert (process.returncode, errors) == (0, "")
    return out.split()


def test_a_callers_session_and_size_callback_survive(tmp_path):
    before, after, model = printed_by(
        tmp_path,
        """
        import gc, gmsh
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.model.add("theirs")
        gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.setSizeCallback(lambda *_: 0.05)
        for _ in range(2):
            gmsh.model.mesh.clear()
            gmsh.model.mesh.generate(2)
            print(len(gmsh.model.mesh.getNodes()[0]))
            cells()
            gc.collect()
        print(gmsh.model.getCurrent())
        gmsh.finalize()
        """,
    )
    assert (after, model) == (before, "theirs")
    assert int(before) > 400


def test_a_callers_options_do_not_reach_the_mesh(tmp_path):
    code = """
        import gmsh
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        gmsh.option.setNumber("Mesh.MeshSizeMin", 0.2)
        gmsh.option.setNumber("Mesh.SubdivisionAlgorithm", 1)
        print(cells(), gmsh.option.getNumber("Mesh.MeshSizeMin"))
        gmsh.finalize()
        """
    assert printed_by(tmp_path, code) == [str(cells()), "0.2"]


@POSIX
def test_ctrl_c_stops_a_mesh_and_the_next_one_is_right(tmp_path):
    code = """
        signal.signal(signal.SIGINT, signal.default_int_handler)
        cells()
        for seconds in (0.02, 0.05, 0.15):
            try:
                threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT)).start()
                slow_mesh()
            except KeyboardInterrupt:
                print("interrupted")
        print(cells())
        """
    assert printed_by(tmp_path, code) == ["interrupted"] * 3 + [str(cells())]


@POSIX
def test_a_broken_pipe_is_still_an_exception_after_meshing_off_the_main_thread(tmp_path):
    code = """
        thread = threading.Thread(target=cells)
        thread.start()
        thread.join()
        reader, writer = os.pipe()
        os.close(reader)
        try:
            os.write(writer, b"x")
        except BrokenPipeError:
            print("survived")
        """
    assert printed_by(tmp_path, code) == ["survived"]


@pytest.mark.parametrize("ending", ["", "print(flush=True); slow_mesh()"], ids=["returns", "is killed in mid-mesh"])
def test_no_process_outlives_a_script_that(tmp_path, ending):
    with script(tmp_path, f"print(cells(), flush=True); time.sleep(0.3); {ending}") as process:
        process.stdout.readline()
        children = psutil.Process(process.pid).children(recursive=True)
        if ending:
            process.stdout.readline()
            psutil.wait_procs(children, timeout=0.3)
            process.kill()
        assert process.communicate()[1] == ""
    assert children
    # Where nothing reaps orphans, as in a container, one that has ended stays in the list.
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=1)[1])


@POSIX
def test_a_forked_child_has_a_process_of_its_own(tmp_path):
    code = """
        import warnings
        warnings.filterwarnings("ignore", ".*multi-threaded")
        cells()
        child = os.fork()
        os.write(1, f"{[cells() for _ in range(3)]}\\n".replace(" ", "").encode())
        if child:
            os.waitpid(child, 0)
        """
    assert printed_by(tmp_path, code) == [str([cells()] * 3).replace(" ", "")] * 2


def test_threads_and_daemonic_workers_get_their_own_meshes():
    def count(size):
        return len(conforming_mesh(COMPACT, size, 16).mesh.cells)

    sizes = [0.1, 0.17, 0.25, 0.33]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(count, sizes)) == list(map(count, sizes))
    with multiprocessing.get_context("spawn").Pool(1) as daemons:
        assert daemons.apply(cells) == cells()


@POSIX
def test_a_gmsh_that_was_killed_is_started_again():
    expected = cells()
    GMSH._process.send_signal(signal.SIGTERM)
    assert cells() == expected


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("raise OSError('libGLU.so.1: cannot open')", r"libGLU.*pip install gmsh.*libglu1-mesa"),
        ("import os; os._exit(11)", "gmsh crashed"),
    ],
)
def test_a_gmsh_that_does_not_load_or_crashes_gets_a_message(monkeypatch, tmp_path, source, words):
    (tmp_path / "gmsh.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    GMSH.stop()
    with pytest.raises(fc.AnalysisError, match=words):
        cells()


def test_without_gmsh_the_message_says_what_to_install_and_the_centre_crack_still_runs(monkeypatch):
    monkeypatch.setitem(sys.modules, "gmsh", None)
    with pytest.raises(fc.AnalysisError, match=r"pip install gmsh.*libglu1-mesa"):
        fc.run(small(fc.ConstantK(max_k=20, until=15.5), COMPACT))
    assert fc.run(small(fc.Constant(max_stress=150, until=10.5))).complete


@pytest.fixture
def change_gmsh(monkeypatch):
    """Call it to get other meshes from then on, as from another version."""

    def change():
        before, ask = cells(), GMSH.ask
        monkeypatch.setattr(GMSH, "ask", lambda request: ask(request | {"algorithm": 5}))
        monkeypatch.setattr(solution, "_station", OTHER_STATIONS)
        assert cells() != before

    return change


def without_gmshs_part(result):
    """As earlier versions stored it."""
    kept = {name: value for name, value in result.state.items() if not name.startswith(("surround", "elastic"))}
    return dataclasses.replace(result, state=kept)


@pytest.mark.parametrize(
    ("specimen", "model"),
    [
        (COMPACT, {}),
        (COMPACT, {"mesh": "conforming"}),
        (COMPACT, {"state": "3d", "layers": 2}),
        (COMPACT, {"type": "strip-yield"}),
        (fc.Specimen("ESE(T)", 50, 15, hole_offset=60), {}),
    ],
    ids=["following", "conforming", "3d", "strip-yield", "K from gmsh"],
)
def test_a_checkpoint_resumes_to_the_last_bit_under_another_gmsh(
    monkeypatch, serial_lapack, change_gmsh, tmp_path, specimen, model
):
    set_numerics(monkeypatch, restart_every=3)
    case = small(fc.ConstantK(max_k=25, ratio=0.1, until=15.75), specimen, steps=2, snapshots=10, **model)
    unbroken, stopped = fc.run(case), simulation.Simulation(case)
    while stopped.rows < 3:
        stopped.step()
    ResultFolder.claim(tmp_path, overwrite=False).write_checkpoint(stopped.result("running"))
    older = simulation.Simulation(case, without_gmshs_part(fc.load_result(tmp_path)))
    change_gmsh()
    assert same_history(fc.run(case, tmp_path, resume=True), unbroken)
    while older.step():
        pass
    # Its mesh comes from a snapshot, but its elastic solutions from the other gmsh.
    assert older.result("finished")["opening_effective"] == pytest.approx(unbroken["opening_effective"], abs=1e-4)


def test_the_released_compact_specimen_opens_and_extends_under_either_gmsh(change_gmsh):
    stored, shed = fc.load_result(ROOT / "tests/data/format1_ct_fe.h5"), fc.Shed(gradient=-0.2, until=16.8)
    with (ROOT / "tests/data/format1_ct_fe.csv").open() as stream:
        written = [float(row["opening_contact_k"]) for row in csv.DictReader(stream)]
    assert stored["opening_contact_k"] == pytest.approx(written)
    longer = fc.extend(stored, shed)
    assert longer["opening_contact_k"] == pytest.approx(fc.run(longer.case)["opening_contact_k"], abs=0.01)
    change_gmsh()
    other = fc.extend(stored, shed)
    assert np.array_equal(other.snapshots[-1].fields.nodes, longer.snapshots[-1].fields.nodes)
    assert other["opening_effective"] == pytest.approx(longer["opening_effective"], abs=1e-3)
    assert fc.extend(other, fc.Constant(until=17)).complete
    with pytest.raises(fc.AnalysisError, match="go on with the gmsh that began the run"):
        fc.extend(without_gmshs_part(dataclasses.replace(stored, snapshots=())), shed)
