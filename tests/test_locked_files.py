"""Files that another program holds open, which Windows will neither replace nor delete."""

import csv
import errno
import os
from pathlib import Path

import pytest

import fecrack as fc
from fecrack.files import locked
from tests.cases import set_numerics, small, strip

CASE = strip(fc.Constant(max_stress=150, until=11), element_size=0.125)
LONGER = CASE.replace(load=fc.Constant(max_stress=150, until=12))


@pytest.fixture
def held(monkeypatch):
    """The patterns of the names that are held open. As on Windows, a file that does not exist is not."""
    patterns = set()

    def guarded(call, target):
        def refusing(*paths, **options):
            path = Path(paths[target])
            if path.exists() and any(map(path.match, patterns)):
                raise PermissionError(errno.EACCES, "Access is denied", str(path))
            return call(*paths, **options)

        return refusing

    monkeypatch.setattr(os, "replace", guarded(os.replace, 1))
    monkeypatch.setattr(os, "unlink", guarded(os.unlink, 0))
    yield patterns
    patterns.clear()


def column(path, name):
    with path.open(encoding="utf-8") as stream:
        return [float(row[name]) for row in csv.DictReader(stream)]


def names(folder, pattern="*"):
    return sorted(path.name for path in folder.glob(pattern))


def test_a_history_opened_during_a_run_does_not_end_it(held, monkeypatch, capsys, tmp_path):
    set_numerics(monkeypatch, restart_every=4)
    monkeypatch.setattr("fecrack.analysis.run._CHECKPOINT_SECONDS", 0.0)
    monkeypatch.setattr("fecrack.analysis.run._CHECKPOINT_SHARE", 1e9)
    held.add("history.csv")
    result = fc.run(LONGER, tmp_path)
    assert (result.status, len(result), len(column(tmp_path / "history.csv", "k_max"))) == ("finished", 16, 4)
    assert column(tmp_path / "history.new.csv", "k_max") == pytest.approx(result["k_max"])
    assert "history.new.csv" in (tmp_path / "history.csv.out-of-date.txt").read_text()
    # Once at the first checkpoint that meets it, and once at the end.
    assert capsys.readouterr().err.count("OUT OF DATE; the new content is in history.new.csv") == 2
    held.clear()
    fc.run(LONGER, tmp_path, resume=True)
    assert names(tmp_path, "*history*") == ["history.csv"]
    assert column(tmp_path / "history.csv", "k_max") == pytest.approx(result["k_max"])
    assert capsys.readouterr().err == ""


def test_every_file_of_a_run_may_be_held_at_its_end(held, capsys, tmp_path):
    earlier = fc.run(CASE.replace(growth=fc.Growth(coefficient=1e-7, exponent=3)), tmp_path)
    (tmp_path / "checkpoint.h5").write_bytes((tmp_path / "result.h5").read_bytes())
    files = names(tmp_path)
    held.update(files)
    result, said = fc.run(LONGER, tmp_path, overwrite=True), capsys.readouterr().err
    assert names(tmp_path, "*.txt") == [f"{name}.out-of-date.txt" for name in files]
    assert all(f"{tmp_path / name} is open" in said for name in files)
    assert {"growth.png", "checkpoint.h5"} == {
        name for name in files if not names(tmp_path, name.replace(".", ".new."))
    }
    assert len(fc.load_result(tmp_path)) == len(fc.load_result(tmp_path / "result.h5")) == len(result) > len(earlier)
    held.clear()
    fc.run(LONGER, tmp_path, resume=True)
    assert set(names(tmp_path)) == set(files) - {"growth.png", "checkpoint.h5"}
    assert len(fc.load_result(tmp_path)) == len(result)


def test_a_stand_in_or_a_note_that_is_held_is_marked_in_its_turn(held, tmp_path):
    path = tmp_path / "table.csv"
    steps = [[], ["table.csv"], ["*.csv"], ["table.new.csv"], ["table.csv"], ["*.txt"], ["table.csv"], []]
    for number, patterns in enumerate(steps):
        held.clear()
        held.update(patterns)
        locked.refresh(path, str(number))
        assert locked.current(path).read_text() == str(number)
        for table in tmp_path.glob("*.csv"):
            assert table.read_text() == str(number) or Path(f"{table}.out-of-date.txt").exists()
    assert names(tmp_path) == ["table.csv"]


def test_a_result_that_can_be_written_nowhere_is_an_error_that_carries_it(monkeypatch, tmp_path):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(fc.AnalysisError, match=r"result\.h5.*close the program") as error:
        fc.run(CASE, tmp_path)
    assert error.value.result.complete


def test_the_tables_of_a_sweep_and_a_convergence_study_may_be_held(held, capsys, tmp_path):
    fc.sweep(CASE, {"material.yield_stress": [400]}, out=tmp_path / "sweep", workers=1)
    (tmp_path / "study").mkdir()
    (tmp_path / "study/convergence.csv").write_text("old")
    held.update(["table.csv", "sweep.json", "*.png", "convergence.csv"])
    fc.sweep(CASE, {"material.yield_stress": [400, 500]}, out=tmp_path / "sweep", workers=1)
    assert column(tmp_path / "sweep/table.new.csv", "material.yield_stress") == [400, 500]
    assert len(fc.load_sweep(tmp_path / "sweep").rows) == 2
    study = fc.converge(CASE, tmp_path / "study", workers=1, overwrite=True)
    assert column(tmp_path / "study/convergence.new.csv", "crack_length") == pytest.approx(study.crack_length)
    said = capsys.readouterr().err
    assert "table.new.csv" in said and "convergence.new.csv" in said


def test_an_export_that_is_held_says_to_close_it(held, tmp_path):
    (tmp_path / "mesh.inp").write_text("old")
    held.add("mesh.inp")
    with pytest.raises(fc.AnalysisError, match="close the program that holds it open"):
        fc.export_mesh(small(), tmp_path / "mesh.inp", overwrite=True)
    assert names(tmp_path) == ["mesh.inp"]
