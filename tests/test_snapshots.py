import numpy as np
import pytest

import fecrack as fc
from fecrack.analysis.run import finish
from fecrack.analysis.simulation import Simulation
from fecrack.files.folder import ResultFolder
from fecrack.problem.numerics import RESTART_EVERY
from tests.cases import MODELS, SMALL_CASE, small, strip, with_model

FIRST = fc.ConstantK(max_k=20, ratio=0.1, until=10.8)
OVERLOADED = [FIRST, fc.Overload(factor=1.5), fc.ConstantK(until=12)]


def places(result):
    return [shot.crack_length for shot in result.snapshots]


def rows_of_single_cycles(result):
    single = [isinstance(result.case.load[int(stage) - 1], fc.Overload | fc.Underload) for stage in result.stage]
    return result.crack_length[single].tolist()


@MODELS
def test_listed_lengths_get_the_first_advance_that_reaches_them(model):
    result = fc.run(small(type=model, snapshots=["0.45 in", 10.5]))
    assert places(result) == pytest.approx([10.5, 11.5, 12])
    assert not any("snapshot" in warning for warning in result.warnings)


@MODELS
def test_the_overload_has_a_snapshot_of_its_own_cycle(model):
    result = fc.run(small(OVERLOADED, type=model, snapshots=3))
    assert max(shot.forces[-1] for shot in result.snapshots) == pytest.approx(result.max_force.max())
    assert result.max_force.max() > 1.4 * result.max_force[-1]


def test_one_snapshot_is_the_last_alone():
    assert places(fc.run(small(OVERLOADED, type="strip-yield", snapshots=1))) == pytest.approx([12], abs=0.02)


def test_only_the_first_twenty_single_cycles_get_one():
    load = [FIRST]
    for number in range(1, 26):
        single = fc.Overload(factor=1.2) if number % 2 else fc.Underload(ratio=-0.5)
        load += [single, fc.ConstantK(until=10.8 + 0.4 * number)]
    result = fc.run(small(load, type="strip-yield", snapshots=[10.5]))
    assert places(result) == pytest.approx([10.5, *rows_of_single_cycles(result)[:20], result.crack_length[-1]])


@MODELS
def test_with_stations_a_listed_length_becomes_one(model):
    load = fc.ConstantK(max_k=8, ratio=0.1, until=30)
    result = fc.run(small(load, type=model, elements_per_zone=10, stations=1, snapshots=[24.321]))
    assert places(result) == pytest.approx([24.321, 30], abs=1e-6)
    assert np.diff(result.crack_length).max() > 2


@pytest.mark.parametrize("stop", [RESTART_EVERY.plane, RESTART_EVERY.plane + 30])
@pytest.mark.parametrize("snapshots", [3, [10.3, 11.4, 11.9]])
def test_a_resumed_run_has_those_of_an_unbroken_one(tmp_path, stop, snapshots):
    case = strip(OVERLOADED, element_size=0.01, snapshots=snapshots)
    simulation = Simulation(case)

    def interrupt():
        if simulation.advances == stop:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        finish(simulation, ResultFolder.claim(tmp_path, overwrite=False), False, interrupt)
    resumed, unbroken = fc.run(case, tmp_path, resume=True), fc.run(case)
    assert places(resumed) == places(unbroken)
    assert all(np.array_equal(a.gaps, b.gaps) for a, b in zip(resumed.snapshots, unbroken.snapshots, strict=True))


def test_a_length_past_the_end_warns_and_waits_for_an_extension():
    first = fc.run(small(FIRST, type="strip-yield", snapshots=[11.5]))
    assert any("no snapshot at 11.5 mm" in warning for warning in first.warnings)
    longer = fc.extend(first, OVERLOADED[1:])
    assert places(longer) == pytest.approx([10.875, *rows_of_single_cycles(longer), 11.5, 12], abs=0.02)
    assert not any("snapshot" in warning for warning in longer.warnings)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("[9]", "9 mm is outside this test, whose crack grows from 10 to 11.6 mm"),
        ('["11 in"]', "279.4 mm is outside this test"),
        ("[]", "lists 0 crack lengths"),
        ("11.5", "give a count, or a list of crack lengths"),
        ('"11 mm"', "give a count, or a list of crack lengths"),
        ("0", "at least 1"),
        ('["11 MPa"]', "snapshots[1]"),
    ],
)
def test_bad_places_are_refused(cli, tmp_path, value, message):
    (tmp_path / "case.toml").write_text(f"{SMALL_CASE}snapshots = {value}\n")
    status, printed = cli("run", tmp_path / "case.toml", "--out", tmp_path / "out")
    assert status == 2
    assert "model.snapshots" in printed
    assert message in printed


def test_a_count_in_any_spelling_is_the_same_case():
    assert len({with_model(small(), snapshots=count).fingerprint() for count in (None, 8, 8.0, "8")}) == 1
