"""Jobs that meet in one folder, files that share a name, locks, files left from an earlier result, and memory."""

import errno
import importlib
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import fecrack as fc
from fecrack.analysis import memory, simulation
from fecrack.files import holding as holds
from fecrack.files.folder import ResultFolder
from fecrack.files.holding import holding
from fecrack.lab.outputs import check_outputs
from fecrack.plots.style import finish, new_figure, png_bytes
from tests.cases import EXAMPLES, ROOT, fecrack_process, set_numerics, small, strip

INPUTS = ROOT / "tests" / "data" / "inputs"
CASE = strip(fc.Constant(max_stress=150, until=11), element_size=0.25)
OTHER = CASE.replace(load=fc.Constant(max_stress=120, until=11.5))
LAW = fc.Growth(coefficient=1e-7, exponent=3)
LIFE = CASE.replace(
    material=fc.Material(modulus=70_000, yield_stress=430, ultimate_stress=550),
    growth=LAW,
    life={"kf": 3, "kt": 3.5, "curve": {"reduction_of_area": 55}},
)
UNIX = pytest.mark.skipif(sys.platform == "win32", reason="needs Unix's signals, locks or limits")


@pytest.fixture(autouse=True)
def quick_pictures(monkeypatch):
    """Drawing would take most of these tests' time. Each picture differs from the last."""
    # These bind the drawing functions as they load, and must not keep the stand-ins.
    for module in ("fecrack.conveniences", "fecrack.report.page"):
        importlib.import_module(module)
    monkeypatch.setattr("fecrack.plots.style.png_bytes", lambda figure: os.urandom(8))
    monkeypatch.setattr("fecrack.plots.drawings.draw", lambda result, kind: None)
    monkeypatch.setattr("fecrack.studies.converge.Convergence.plot", lambda study: None)
    monkeypatch.setattr(holds, "_LONGEST_PAUSE", 0.001)


@pytest.fixture(scope="module")
def result():
    return fc.run(CASE)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@UNIX
def test_a_suspended_run_keeps_its_folder_and_a_killed_one_does_not(cli, tmp_path):
    inputs, out = INPUTS / "two-runs-one-folder", tmp_path / "two"
    with fecrack_process("run", inputs / "a.toml", "--out", out) as first:
        try:
            while first.poll() is None and not any(out.glob(".*.lock")):
                time.sleep(0.002)
            first.send_signal(signal.SIGSTOP)
            for flags in ([], ["--overwrite"], ["--resume"]):
                status, printed = cli("run", inputs / "b.toml", "--out", out, *flags)
                assert status == 2 and f"in use by another fecrack job (process {first.pid} " in printed
        finally:
            first.kill()
    fc.run(CASE, out, overwrite=True)
    assert not list(out.glob(".*"))


JOBS = {
    "run": lambda result, out: fc.run(CASE, out, overwrite=True),
    "resume": lambda result, out: fc.run(CASE, out, resume=True),
    "extend": lambda result, out: fc.extend(result, fc.Constant(until=12), out),
    "save": lambda result, out: result.save(out, overwrite=True),
    "life": lambda result, out: fc.predict_life(LIFE, out, overwrite=True),
    "converge": lambda result, out: fc.converge(CASE, out, workers=1),
    "converge at": lambda result, out: fc.converge(CASE, out, at="end", workers=1),
    "sweep": lambda result, out: fc.sweep(CASE, {"material.yield_stress": [400]}, out=out, workers=1),
}


@pytest.mark.parametrize("job", JOBS)
def test_no_job_enters_a_folder_that_is_held(job, result, tmp_path):
    with holding(tmp_path), pytest.raises(fc.InputError, match=r"--out: .* is in use by another fecrack job"):
        JOBS[job](result, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("job", [job for job in JOBS if job != "save"])
def test_every_job_holds_its_folder_while_it_solves(job, result, tmp_path, monkeypatch):
    def intrude(_):
        with pytest.raises(fc.InputError, match="in use"):
            result.save(tmp_path / "out", overwrite=True)
        raise KeyboardInterrupt

    monkeypatch.setattr(simulation.Simulation, "step", intrude)
    with pytest.raises(KeyboardInterrupt):
        JOBS[job](result, tmp_path / "out")
    assert not list(tmp_path.rglob("*.lock"))


def test_only_exports_of_one_name_keep_each_other_out(tmp_path):
    with holding(tmp_path), holding(tmp_path, "one.inp"):
        fc.export_mesh(small(), tmp_path / "two.inp")
        with pytest.raises(fc.InputError, match=r"one\.inp is in use"):
            fc.export_mesh(small(), tmp_path / "one.inp")


@pytest.mark.parametrize("system", ["no locks", "windows"])
def test_without_locks_a_job_is_known_by_its_process_or_its_touch(system, tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    if system == "windows":
        monkeypatch.setattr(holds, "sys", type("Windows", (), {"platform": "win32"}))
    else:
        monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)

    def is_free():
        try:
            with holding(tmp_path):
                return True
        except fc.InputError:
            return False

    with holding(tmp_path):
        assert not is_free()
        (marker,) = tmp_path.iterdir()
    start, rest = marker.name.split(f"-{os.getpid()}-", 1)
    born, host = rest.split("-", 1)
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    for dead in (f"{ended.pid}-{born}", f"{os.getpid()}-{int(born) - 1000}"):
        (tmp_path / f"{start}-{dead}-{host}").touch()
        assert is_free() and not list(tmp_path.iterdir())
    (remote := tmp_path / f"{start}-1-1-another-node.lock").touch()
    assert not is_free()
    os.utime(remote, (time.time() - 100,) * 2)
    assert is_free()


@pytest.fixture
def lab(cli, tmp_path, monkeypatch):
    """Runs a command that writes steel.csv or steel.toml in an empty folder, and returns its exit status."""
    inputs, out = INPUTS / "baseline-same-stem", tmp_path / "out"
    for kind in ("rates.Rates", "baseline.Baseline"):
        monkeypatch.setattr(f"fecrack.lab.{kind}.plot", lambda self: None)
    rates = ["rates", inputs / "record.csv", "--case", inputs / "case.toml", "--out"]
    assert cli(*rates, tmp_path / "rates.csv")[0] == 0
    angle = np.linspace(0, 2 * np.pi, 201)
    load = 5500 - 4500 * np.cos(angle)
    np.savetxt(tmp_path / "loop.csv", np.c_[load, load * 2e-5], delimiter=",", header="Load (N),COD (mm)", comments="")
    commands = {
        "rates": [*rates, out / "steel.csv"],
        "opening": ["opening", tmp_path / "loop.csv", "--out", out / "steel.csv"],
        "baseline": ["baseline", tmp_path / "rates.csv", "--case", inputs / "case.toml", "--out", out / "steel.toml"],
    }
    out.mkdir()
    return lambda name, *flags: cli(*commands[name], *flags)[0]


@pytest.mark.parametrize(
    ("first", "second", "added"),
    [
        ("rates", "baseline", {"steel.toml", "steel.toml.read.json", "steel.toml.png"}),
        ("opening", "baseline", {"steel.toml", "steel.toml.read.json", "steel.toml.png"}),
        ("baseline", "rates", {"steel.csv", "steel.csv.read.json", "steel.csv.png"}),
        ("baseline", "opening", {"steel.csv", "steel.csv.read.json"}),
    ],
)
@pytest.mark.parametrize("older", [False, True])
def test_outputs_that_share_a_stem_leave_each_other_alone(lab, tmp_path, first, second, added, older):
    out = tmp_path / "out"
    assert lab(first) == 0
    account = json.loads((out / "steel.read.json").read_text())
    if older:
        del account["outputs"]
        (out / "steel.read.json").write_text(json.dumps(account))
    before = contents(out)
    assert (lab(second), lab(second), lab(second, "--overwrite")) == (0, 2, 0)
    after = contents(out)
    assert set(after) - set(before) == added and before.items() <= after.items()
    assert lab(first, "--overwrite") == 0
    assert set(contents(out)) == set(after) and all(contents(out)[name] == after[name] for name in added)


def test_a_users_picture_stays_and_the_plot_of_a_replaced_table_goes(lab, tmp_path):
    out = tmp_path / "out"
    (out / "steel.png").write_bytes(b"a photograph")
    assert lab("rates") == 0 and (out / "steel.csv.png").exists()
    assert lab("opening", "--overwrite") == 0
    assert set(contents(out)) == {"steel.csv", "steel.csv.read.json", "steel.png"}
    assert (out / "steel.png").read_bytes() == b"a photograph"


def test_a_plot_replaces_only_a_plot_and_nothing_replaces_an_input(tmp_path):
    drawn, other, case = (str(tmp_path / name) for name in ("drawn.png", "steel.png", "steel.toml"))
    figure = finish(new_figure()[0], drawn)
    figure.savefig(other, metadata={"Software": None})
    Path(case).touch()
    check_outputs(None, drawn, [case], overwrite=False)
    check_outputs(None, other, [case], overwrite=True)
    with pytest.raises(fc.InputError, match=r"--plot: .*already exists"):
        check_outputs(None, other, [case], overwrite=False)
    with pytest.raises(fc.InputError, match=r"--out: .*is the file that was read"):
        check_outputs(case, None, [None, case], overwrite=True)


@UNIX
@pytest.mark.parametrize("name", ["result.h5", "checkpoint.h5"])
def test_a_locked_result_is_read(name, tmp_path):
    import fcntl

    case = fc.read_case(INPUTS / "result-file-locked" / "case.toml")
    stored = fc.run(case, tmp_path)
    (tmp_path / "result.h5").rename(tmp_path / name)
    with h5py.File(tmp_path / name, "r+"):
        assert np.array_equal(fc.load_result(tmp_path)["opening_effective"], stored["opening_effective"])
    with (tmp_path / name).open("rb") as stream:
        fcntl.flock(stream, fcntl.LOCK_EX)
        assert len(fc.load_result(tmp_path / name)) == len(fc.run(case, tmp_path, resume=True)) == len(stored)


@pytest.mark.parametrize(("call", "name"), [("open", "*.h5"), ("open", "sweep.json"), ("stat", "*.*")])
def test_a_file_that_may_not_be_read_is_not_called_damaged(call, name, cli, tmp_path, monkeypatch):
    JOBS["sweep"](None, tmp_path)
    allowed = getattr(Path, call)

    def denied(path, *arguments, **options):
        if path.is_relative_to(tmp_path) and path.match(name):
            raise PermissionError(errno.EACCES, "Permission denied")
        return allowed(path, *arguments, **options)

    monkeypatch.setattr(Path, call, denied)
    status, printed = cli("report", tmp_path)
    assert status == 2 and "cannot be read (Permission denied)" in printed and "damaged" not in printed


@pytest.mark.parametrize("change", ["overwrite", "resume", "extend", "save", "sweep"])
def test_a_report_goes_with_its_result_but_a_users_page_stays(change, result, tmp_path, capsys):
    partial = simulation.Simulation(CASE)
    partial.step()
    partial.store_state()
    changes = {
        "overwrite": lambda out: fc.run(OTHER, out, overwrite=True),
        "resume": lambda out: fc.run(CASE, out, resume=True),
        "extend": lambda out: fc.extend(result, fc.Constant(until=12), out, overwrite=True),
        "save": lambda out: fc.run(OTHER).save(out, overwrite=True),
        "sweep": lambda out: fc.sweep(CASE, {"material.yield_stress": [500]}, out=out, workers=1),
    }
    for out in (tmp_path / "ours", tmp_path / "theirs"):
        if change == "resume":
            ResultFolder.claim(out, overwrite=False).write_checkpoint(partial.result("running"))
        else:
            JOBS["sweep" if change == "sweep" else "save"](result, out)
    page = fc.write_report(tmp_path / "ours")
    changes[change](tmp_path / "ours")
    assert not page.exists() and f"removed {page}" in capsys.readouterr().err
    (own := tmp_path / "theirs" / "report.html").write_text("<!doctype html>my notes")
    changes[change](tmp_path / "theirs")
    with pytest.raises(fc.InputError, match="already exists"):
        fc.write_report(tmp_path / "theirs")
    assert own.read_text() == "<!doctype html>my notes"


@pytest.mark.parametrize("job", ["resume", "sweep"])
def test_a_report_stays_while_its_result_does(job, tmp_path):
    JOBS[job](None, tmp_path)
    page = fc.write_report(tmp_path)
    JOBS[job](None, tmp_path)
    assert page.exists()


def test_a_file_that_only_has_the_name_of_an_output_is_not_deleted(tmp_path):
    fc.run(CASE.replace(growth=LAW), tmp_path / "run")
    JOBS["sweep"](None, tmp_path / "sweep")
    own = [tmp_path / name for name in ("run/front.png", "run/front.csv", "sweep/lives.png")]
    for path in own:
        path.write_text("mine")
    fc.run(CASE, tmp_path / "run", overwrite=True)
    JOBS["sweep"](None, tmp_path / "sweep")
    assert not (tmp_path / "run/growth.png").exists()
    assert [path.read_text() for path in own] == ["mine"] * 3


def test_where_the_result_is_damaged_its_plots_are_known_by_their_content(result, tmp_path):
    (tmp_path / "result.h5").write_text("damaged")
    figure = new_figure(size=(1, 1))[0]
    (tmp_path / "growth.png").write_bytes(png_bytes(figure))
    figure.savefig(tmp_path / "front.png")
    result.save(tmp_path, overwrite=True)
    assert (tmp_path / "front.png").exists() and not (tmp_path / "growth.png").exists()


def test_a_life_that_dies_while_it_replaces_another_leaves_nothing_that_shows_the_old_one(tmp_path, monkeypatch):
    fc.predict_life(LIFE, tmp_path)
    fc.write_report(tmp_path / "growth")
    step = simulation.Simulation.step

    def dying(self):
        if (tmp_path / "growth/checkpoint.h5").exists():
            raise SystemExit
        return step(self)

    set_numerics(monkeypatch, restart_every=2)
    monkeypatch.setattr(simulation.Simulation, "step", dying)
    with pytest.raises(SystemExit):
        fc.predict_life(LIFE.replace(load=OTHER.load), tmp_path, overwrite=True)
    assert set(contents(tmp_path)) == {"growth/checkpoint.h5", "growth/history.csv", "growth/result.h5"}


def test_a_convergence_study_leaves_nothing_of_the_one_that_it_replaces(tmp_path):
    def names():
        return {path.name for path in tmp_path.iterdir()} - {"summary.json"}

    along = {"level0", "level1", "level2", "convergence.csv", "convergence.png"}
    fc.converge(CASE, tmp_path, levels=4, workers=1)
    fc.converge(CASE, tmp_path, workers=1, overwrite=True)
    assert names() == along
    (tmp_path / "level1/notes.txt").write_text("mine")
    fc.converge(CASE, tmp_path, at="end", workers=1, overwrite=True)
    assert names() == {"run", "levels.csv", "level1"} and set(contents(tmp_path / "level1")) == {"notes.txt"}
    fc.converge(CASE, tmp_path, workers=1, overwrite=True)
    assert names() == along and all(len(fc.load_result(tmp_path / f"level{level}")) for level in range(3))


def test_a_shorter_series_of_fields_leaves_no_frame_of_the_last(tmp_path):
    solved = fc.run(small(fc.Constant(max_stress=172, until=11), element_size=0.25))
    longer = fc.export_fields(solved, tmp_path / "a.pvd")
    (own := tmp_path / "a_9999_min.vtu").touch()
    shorter = fc.export_fields(replace(solved, snapshots=solved.snapshots[:1]), tmp_path / "a.pvd", overwrite=True)
    assert len(longer) > len(shorter) and set(tmp_path.glob("*.vtu")) == {*shorter, own}


V1 = "40 36 0:36 {} /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory\n"
V2 = "30 27 0:26 {} /sys/fs/cgroup rw - cgroup2 cgroup2 rw,nsdelegate\n"
HALF, MORE, ENDLESS = "500000000\n", "700000000\n", "9223372036854771712\n"


@pytest.mark.parametrize(
    ("groups", "mounts", "files"),
    [
        ("0::/", V2.format("/"), {"memory.max": HALF}),
        ("0::/a/b", V2.format("/"), {"a/b/memory.max": HALF, "a/memory.max": "max\n", "c/memory.max": "1\n"}),
        ("0::/a/b/c", V2.format("/"), {"a/b/c/memory.max": MORE, "a/memory.max": HALF}),
        ("0::/a", V2.format("/"), {"a/memory.max": MORE, "a/memory.high": HALF}),
        ("0::/pod/a", V2.format("/pod"), {"a/memory.max": HALF}),
        ("0::/a", "", {"a/memory.max": HALF}),
        ("", "", {"memory/memory.limit_in_bytes": HALF}),
        ("5:cpu:/c\n4:memory:/job/step\n0::/", V1.format("/"),
         {"memory/job/step/memory.limit_in_bytes": ENDLESS, "memory/job/memory.limit_in_bytes": HALF,
          "memory/c/memory.limit_in_bytes": "1\n"}),
        ("4:memory:/docker/x", V1.format("/docker/x"),
         {"memory/memory.limit_in_bytes": ENDLESS, "memory/memory.stat": f"rss 1\nhierarchical_memory_limit {HALF}"}),
    ],
)  # fmt: skip
def test_the_least_limit_of_the_control_groups_counts(groups, mounts, files, tmp_path):
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    assert memory.shared_limit(tmp_path).gigabytes > 0.7
    for name, text in (tree | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.shared_limit(tmp_path).gigabytes == 0.5


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kind", "words"), [("RLIMIT_AS", "ulimit -v"), ("RLIMIT_DATA", "ulimit -d")])
def test_a_limit_on_the_process_refuses_a_case_that_would_pass_it(kind, words, monkeypatch):
    import resource

    case = fc.read_case(EXAMPLES / "sheet_3d.toml")
    needed = simulation.Simulation(case).workload.gigabytes * 1e9
    limits = {getattr(resource, kind): int(0.9 * needed)}
    monkeypatch.setattr(resource, "getrlimit", lambda which: (limits.get(which, resource.RLIM_INFINITY),) * 2)
    with pytest.raises(fc.InputError, match=f"raise the limit on memory that {words} sets"):
        fc.run(case)
