import csv
import json
import os
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import fecrack as fc
from fecrack.studies import pool
from fecrack.studies.extrapolation import ERROR_FLOOR, extrapolate
from tests.cases import ALUMINIUM, PLATE, environment, strip
from tests.pictures import panels_with_ink

BASE = strip([fc.Constant(max_stress=100, until=11), fc.Shed(gradient=-0.1, until=13)], elements_per_zone=3)
GRID = {
    "load[2].gradient": [-0.05, -0.1, -0.2, -0.4],
    "material.yield_stress": [400, 550],
    "model.constraint": [1, 2],
}


@pytest.mark.parametrize("order", [0.5, 1, 2])
def test_extrapolation_recovers_the_limit_and_order(order):
    limit = np.linspace(0.3, 0.6, 40)
    estimate = extrapolate(*(limit + 0.08 * size**order for size in (1, 0.5, 0.25)))
    assert estimate.value == pytest.approx(limit)
    assert estimate.order == pytest.approx(order)
    assert (estimate.error > np.abs(estimate.finest - limit)).all()


@pytest.mark.parametrize("levels", [(0.4, 0.42, 0.46), (0.4, 0.42, 0.44), (0.4, 0.42, 0.39)])
def test_a_sequence_that_does_not_converge_is_not_extrapolated(levels):
    assert not extrapolate(*np.repeat(levels, 5).reshape(3, 5)).converges.any()


def test_settled_and_alternating_sequences_keep_the_finest_value():
    for levels, error in (((0.5, 0.5, 0.5), ERROR_FLOOR), ((0.5, 0.56, 0.55), ERROR_FLOOR + 0.06)):
        estimate = extrapolate(*np.repeat(levels, 5).reshape(3, 5))
        assert (estimate.value[0], estimate.error[0]) == pytest.approx((levels[2], error))
        assert np.isnan(estimate.order).all()


def test_the_band_holds_the_next_run_of_a_sequence_that_is_about_to_turn():
    levels = [0.4 + 0.1 * size**0.5 - 0.095 * size for size in (1, 0.5, 0.25, 0.125)]
    estimate = extrapolate(*np.repeat(levels[:3], 5).reshape(3, 5))
    assert 0 < levels[2] - levels[1] < (levels[1] - levels[0]) / 5 and levels[3] < levels[2]
    assert abs(levels[3] - estimate.value[0]) < estimate.error[0] > (levels[1] - levels[0]) / 2


def test_converge_command(cli, case_file, tmp_path):
    out = tmp_path / "out"
    status, printed = cli("converge", case_file, "--out", out, "--workers", 1)
    assert status == 0
    assert "element_size = 0.2, 0.1, 0.05" in printed
    with (out / "convergence.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert float(rows[-1]["opening_contact_k_finest"]) == pytest.approx(
        fc.load_result(out / "level2")["opening_contact_k"][-1]
    )
    assert len(json.loads((out / "summary.json").read_text())["stage_ends"]) == 2
    assert cli("converge", case_file, "--out", out)[0] == 2
    assert cli("converge", case_file, "--out", tmp_path / "other", "--levels", 2)[0] == 2
    assert cli("report", out)[0] == 0


def test_compare_on_the_shared_span():
    one, other = fc.run(BASE), fc.run(BASE.replace(specimen=PLATE.replace(notch=10.5)))
    comparison = fc.compare([one, other], "k_max")
    assert comparison.x[0] > 10.5
    assert comparison.largest_difference < 1e-3
    by_load = fc.compare({"long": one, "short": other}, against="delta_k")
    assert by_load.values["long"][0] == pytest.approx(one["opening_contact_k"][-1])
    assert by_load.differences["short"].mean() < 0
    assert panels_with_ink(by_load.plot()) == 2
    with pytest.raises(fc.InputError, match="opening_first_node"):
        fc.compare([one, other], "opening_first_node")


@pytest.fixture(scope="module")
def serial():
    return fc.sweep(BASE, GRID, workers=1)


def test_a_sweep_names_its_cases_by_what_differs():
    grid = {"specimen.notch": [10.2], "load[1].ratio": [0, 0.1], "load[2].ratio": [0.2, 2]}
    done = fc.sweep(BASE, grid, workers=1)
    assert list(fc.compare(done.named).differences) == ["3: load[1].ratio = 0.1, load[2].ratio = 0.2"]
    assert f"{done.results[0]['opening_contact_k'][-1]:.3f}  1: load[1].ratio = 0," in str(done)
    assert panels_with_ink(done.plot()) == 1
    with pytest.raises(fc.InputError, match="named"):
        fc.compare(done.results)


def test_sweep_rows_are_the_single_runs(serial):
    assert len(serial.rows) == 16
    load = [BASE.load[0], BASE.load[1].replace(gradient=-0.4)]
    single = fc.run(strip(load, material=ALUMINIUM.replace(yield_stress=550), constraint=2, elements_per_zone=3))
    assert serial.table["opening_contact_k"][-1] == single["opening_contact_k"][-1]


def test_two_processes_give_the_same_sweep_to_a_script_with_no_main_guard(serial, tmp_path):
    (tmp_path / "script.py").write_text(
        f"import fecrack as fc\ndone = fc.sweep(fc.Case(**{BASE.to_dict()!r}), {GRID!r}, workers=2)\n"
        "print(done)\nprint(done.table)\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment(), capture_output=True, text=True
    )
    assert done.stdout.startswith("16 cases: 16 done (0 reused), 0 not\n") and not done.stderr
    assert done.stdout == f"{serial}\n{serial.table}\n"


def test_sweep_on_dask_survives_a_killed_worker(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        distributed.Client(cluster) as client,
    ):
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            "--host=127.0.0.1",
        ]
        workers = [
            subprocess.Popen(command, env=environment(), cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        done_at_kill = []

        def kill_midway():
            while len(stored := list((tmp_path / "out").glob("cases/*.h5"))) < 3:
                time.sleep(0.01)
            workers[0].kill()
            done_at_kill.append(len(stored))

        try:
            client.wait_for_workers(2, timeout=120)
            threading.Thread(target=kill_midway, daemon=True).start()
            table = fc.sweep(BASE, GRID, out=tmp_path / "out", scheduler=cluster.scheduler_address).table
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert done_at_kill[0] < len(serial.rows)
    assert table == serial.table


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pool, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(fc.InputError, match="no Dask scheduler answers"):
            fc.sweep(BASE, GRID, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


class Fatal(fc.Case):
    """Kills the worker that takes it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_dead_local_worker_costs_only_its_own_case():
    outcomes = dict(pool.solve_all([BASE, Fatal(**BASE.to_dict()), BASE, BASE], workers=2))
    assert [outcomes[index].status for index in range(4)] == ["finished", "failed", "finished", "finished"]


def test_sweep_command_records_failures_and_reruns_only_what_changed(cli, case_file, tmp_path):
    study, out = tmp_path / "study.toml", tmp_path / "out"

    def run(stresses):
        study.write_text(
            f'base = "case.toml"\ntitle = "=1+1"\nat_delta_k = 32\n[grid]\n"load[1].max_stress" = {stresses}\n'
            '[[cases]]\nmodel.type = "strip-yield"\nmodel.elements_per_zone = 20\n'
        )
        status, printed = cli("sweep", study, "--out", out, "--workers", 1)
        with (out / "table.csv").open(encoding="utf-8") as stream:
            return status, printed, list(csv.DictReader(stream))

    status, printed, rows = run([172, 900, -1, 150])
    assert (status, [row["status"] for row in rows]) == (1, ["finished", "invalid", "invalid", "finished"])
    assert "net section" in rows[1]["reason"]
    assert (rows[0]["title"], rows[2]["load[1].max_stress"]) == ("'=1+1", "-1")
    assert float(rows[0]["opening_contact_k_at_delta_k"]) == pytest.approx(
        fc.load_sweep(out).results[0].at(delta_k=32)["opening_contact_k"]
    )
    status, printed, again = run([172, 160, 150])
    assert (status, again[0]) == (0, rows[0])
    assert "(2 reused)" in printed
    case_file.write_text(case_file.read_text().replace("430", "431"))
    assert "(0 reused)" in run([172, 160, 150])[1]


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({"specimen.widht": [1]}, 'did you mean "width"'),
        ({"load[0].ratio": [0]}, "counted from 1"),
        ({"specimen.width": 3}, "list"),
        ({}, "is missing"),
    ],
)
def test_a_bad_key_stops_the_sweep_before_it_starts(grid, words):
    with pytest.raises(fc.InputError, match=words):
        fc.sweep(BASE, grid)


def test_planned_gradient_meets_the_tolerance_and_a_quarter_faster_does_not():
    plan = fc.plan_shed(
        PLATE,
        ALUMINIUM,
        delta_k=10,
        target_delta_k=5,
        ratio=0.1,
        tolerance=0.03,
        confirm=fc.Model(elements_per_zone=4, steps=2),
    )
    steady = fc.run(strip(fc.ConstantK(delta_k=5, ratio=0.1, until=11)))["opening_contact_k"][-1]
    precrack, shed = plan.case.load
    planned, faster = (
        fc.run(strip([precrack, shed.replace(gradient=factor * plan.gradient)]))["opening_contact_k"][-1] - steady
        for factor in (1, 1.25)
    )
    assert planned < 0.03 + 5e-4
    assert faster > 0.033
    assert abs(plan.fe_artefact) < 0.1
    with pytest.raises(fc.InputError, match="cannot be met"):
        fc.plan_shed(PLATE.replace(width=40), ALUMINIUM, 20, 8, tolerance=0.005)
