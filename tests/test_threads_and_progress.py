import gc
import io
import itertools
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

import fecrack as fc
from fecrack import progress
from fecrack.analysis import cores
from fecrack.analysis.simulation import Simulation
from fecrack.fe.remesh import WINDOW
from fecrack.kernels.compiling import _REHEARSAL, compiling
from fecrack.kernels.team import Team
from fecrack.studies import pool
from tests.cases import ALUMINIUM, PLATE, set_numerics, small
from tests.test_run_files import same_history

SOLID = small(
    fc.ConstantK(max_k=15, until=10.6),
    specimen=PLATE.replace(thickness=1.5),
    material=ALUMINIUM.replace(face_layer=1e-4),
    state="3d",
    layers=4,
    elements_per_zone=6,
)


@pytest.fixture
def eight_cores(monkeypatch):
    monkeypatch.setattr(cores, "usable_cores", lambda: 8)


def test_any_number_of_threads_gives_the_same_bits_and_resumes_another_numbers_run(
    monkeypatch, serial_lapack, eight_cores, tmp_path
):
    set_numerics(monkeypatch, restart_every=4)
    alone, counts, run = fc.run(SOLID, threads=1), set(), Team.run
    monkeypatch.setattr(Team, "run", lambda team, job, count: counts.add(count) or run(team, job, count))
    begun = Simulation(SOLID, threads=3)
    for _ in range(4):
        begun.step()
    begun.result("interrupted").save(tmp_path)
    resumed = fc.run(SOLID, tmp_path, resume=True, threads=2)
    assert counts == {1, 2, 3}
    assert len(alone) > 8
    assert same_history(resumed, alone)
    assert np.array_equal(resumed.snapshots[-1].fields.stress, alone.snapshots[-1].fields.stress)


def test_a_new_process_runs_lapack_on_one_thread_though_it_loads_it_late(case_file):
    script = """
import sys, threadpoolctl, fecrack as fc
from fecrack.analysis.simulation import Simulation
step, counts = Simulation.step, set()
Simulation.step = lambda run: step(run) and not counts.update(x["num_threads"] for x in threadpoolctl.threadpool_info())
fc.run(sys.argv[1])
print(counts)
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", script, case_file], env=environment).strip() == b"{1}"


def test_an_error_in_a_helper_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        Team(2).run(lambda number: 1 / (1 - number), 2)


@pytest.mark.parametrize(
    ("cases", "workers", "threads", "expected"),
    [
        (40, None, None, (8, 1)),
        (3, None, None, (3, 2)),
        (1, None, None, (1, 4)),
        (40, 2, None, (2, 1)),
        (40, None, 3, (2, 3)),
        (40, 4, 4, (4, 2)),
        (40, None, 64, (1, 8)),
        (40, 16, 2, (16, 1)),
    ],
)
def test_workers_share_the_cores_with_their_threads(monkeypatch, eight_cores, cases, workers, threads, expected):
    monkeypatch.setattr(pool, "_on_processes", lambda cases, count, each, notice: iter([(0, (count, each))]))
    monkeypatch.setattr(pool, "solve", lambda case, each, notice: (1, each))
    assert next(pool.solve_all([SOLID] * cases, workers, threads=threads))[1] == expected


@pytest.mark.parametrize("command", ["run", "converge"])
def test_a_bad_number_of_threads_is_named_before_anything_is_written(cli, case_file, tmp_path, command):
    status, printed = cli(command, case_file, "--out", tmp_path / "out", "--threads", 0)
    assert status == 2
    assert "--threads: is 0; it must be at least 1" in printed
    assert not (tmp_path / "out").exists()


def test_a_log_gets_a_few_lines_and_no_redrawn_bar(monkeypatch, capsys):
    monkeypatch.setattr(progress.time, "monotonic", itertools.count().__next__)
    assert list(progress.counted(range(7200), 7000, "advances", True)) == list(range(7200))
    printed = capsys.readouterr().err
    assert "\r" not in printed
    assert printed.startswith("fecrack: 10 of 7,000 advances after 00:10\n")
    assert 15 < len(printed.splitlines()) < 40


def test_a_run_reports_where_its_crack_is_unless_it_is_quiet(monkeypatch, cli, case_file, tmp_path):
    monkeypatch.setattr(progress, "_SOONEST", 0.0)
    assert "fecrack: 1 of 8 advances after 00:" in (printed := cli("run", case_file, "--out", tmp_path / "a")[1])
    assert "a = 10.2 mm, Kmax = " in printed
    assert "fecrack:" not in cli("run", case_file, "--out", tmp_path / "b", "--quiet")[1]


def test_a_terminal_gets_a_bar(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    list(progress.counted(range(5), 5, "cases", True))
    assert "\r" in terminal.getvalue()
    assert "0/5" in terminal.getvalue()


@pytest.mark.parametrize("shown", [True, False])
def test_compiling_is_announced_once_and_only_when_it_happens(capsys, shown):
    def kernel(value):
        return 2 * value

    kernel.__module__ = "fecrack.arrays"
    kernel = numba.njit(kernel)
    for expected in int(shown), 0:
        with compiling(shown):
            assert kernel(1) + kernel(1.0) == 4
        assert capsys.readouterr().err.count("compiling") == expected
        assert gc.isenabled()


@pytest.mark.parametrize("state", ["plane-stress", "3d"])
def test_the_rehearsal_that_fills_the_cache_is_a_case_that_runs(monkeypatch, state):
    results, run = [], fc.run
    monkeypatch.setattr(sys, "argv", ["", sys.path[0], state])
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(fc, "run", lambda *case, **options: results.append(run(*case, **options)))
    exec(_REHEARSAL, {})
    # It must outlast its first mesh, to reach the kernels that carry the state to another.
    assert len(results[0]) > WINDOW
