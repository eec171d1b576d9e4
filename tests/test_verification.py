"""The verification command must fail for a wrong solver, and say what it did."""

import math
import re

import numpy as np
import pytest

from fecrack.fe import cycle, stepping
from fecrack.materials.plasticity import Law
from fecrack.stripyield.loaded import Bars
from verification import command
from verification.cases import CATALOGUE
from verification.command import main
from verification.evidence import AIM_MISSED, KNOWN_MISS, MISS, PASS, Case, Findings


@pytest.fixture
def verify(tmp_path, capsys):
    """Runs cases in this process, where a broken model stays broken."""

    def call(*arguments):
        return main([*arguments, "--workers", "1", "--out", str(tmp_path)]), capsys.readouterr().out

    return call


def flip_hardening(monkeypatch):
    sound = Law.of

    def flipped(*arguments, **keywords):
        law = sound(*arguments, **keywords)
        return law._replace(back_moduli=-law.back_moduli)

    monkeypatch.setattr(Law, "of", flipped)


def erase_fe_wake(monkeypatch):
    sound = cycle.FiniteElementCrack.prepare

    def prepare(crack, stage):
        state = crack.state()
        state["points"][:] = 0
        crack.restore(state)
        stepping.rebalance(crack.body, crack.body.faces.load, np.zeros_like(crack.body.faces.closed))
        return sound(crack, stage)

    monkeypatch.setattr(cycle.FiniteElementCrack, "prepare", prepare)


def erase_strip_wake(monkeypatch):
    sound = Bars.strip

    def strip(bars):
        kept = sound(bars)
        return kept._replace(lengths=0 * kept.lengths)

    monkeypatch.setattr(Bars, "strip", strip)


@pytest.mark.parametrize(
    ("name", "faults"),
    [("mcclung-figure-4", [flip_hardening, erase_fe_wake]), ("budiansky-hutchinson", [erase_strip_wake])],
)
def test_a_wrong_solver_fails_a_case_that_the_right_one_passes(verify, monkeypatch, tmp_path, name, faults):
    assert verify(name)[0] == 0
    for fault in faults:
        (page := tmp_path / "verification.md").unlink()
        with monkeypatch.context() as patch:
            fault(patch)
            status, printed = verify(name)
        assert status == 1 and MISS in printed, fault.__name__
        assert f"**{MISS}**" in page.read_text("utf-8")


def test_a_run_replaces_its_own_section_and_keeps_the_others(verify, tmp_path, real_pictures):
    for name in ("disk-mission", "dugdale", "dugdale"):
        status, printed = verify(name)
    page = (tmp_path / "verification.md").read_text("utf-8")
    assert status == 0 and all(word in printed for word in ("source:", "assumed:", "tolerance:", "reference", PASS))
    assert re.findall(r"^## (\S+)$", page, re.MULTILINE) == ["dugdale", "disk-mission"]
    assert (tmp_path / "figures" / "dugdale.png").stat().st_size > 20_000


def test_a_case_without_its_data_is_skipped_and_says_why(verify):
    status, printed = verify("s355-loops")
    assert status == 0 and "skipped" in printed and "--data" in printed


def test_an_unknown_name_offers_the_nearest(verify, capsys):
    with pytest.raises(SystemExit, match="2"):
        verify("dugdal")
    assert "dugdale" in capsys.readouterr().err


@pytest.mark.parametrize("wrong", [math.nan, [], [1.0, math.nan]])
def test_no_check_passes_on_nan_or_on_nothing(wrong):
    found = Findings()
    found.near("near", wrong, 1, 10)
    found.at_most("at most", wrong, 10)
    found.at_least("at least", wrong, -10)
    found.rising("rising", np.atleast_1d(wrong), -10)
    found.near("known", wrong, 1, 10, known=20)
    assert [check.verdict for check in found.checks] == [MISS] * 5


def test_a_known_miss_fails_beyond_its_bound():
    found = Findings()
    for value in (0.5, 1.5, 2.5):
        found.near("near", [0, -value], 0, 1, known=2)
        found.at_most("at most", [0, value], 1, known=2)
        found.at_least("at least", [0, -value], -1, known=-2)
    assert [check.verdict for check in found.checks] == [PASS] * 3 + [KNOWN_MISS] * 3 + [MISS] * 3


def test_a_missed_aim_shows_in_its_row_and_its_case_and_fails_nothing(verify, monkeypatch, tmp_path):
    def timing(bench, found):
        """A slow run."""
        found.at_most("memory", 1, 2)
        found.aim_at_most("seconds", 14, 15)
        found.aim_at_most("minutes", 22, 15)
        found.aim_at_least("times as fast", 35, 75)
        found.aim_at_least("times as small", 80, 75)

    monkeypatch.setattr(command, "CATALOGUE", [Case("timing", timing, "-", "-", "-", True, "benchmarks")])
    assert verify()[0] == 0
    page = (tmp_path / "benchmarks.md").read_text("utf-8")
    verdicts = [line.split("|")[-2].strip() for line in page.splitlines() if line.startswith("|")]
    assert verdicts == ["verdict", "---", AIM_MISSED, "verdict", "---", PASS, PASS, AIM_MISSED, AIM_MISSED, PASS]
    assert f"**{AIM_MISSED}**" in page


def test_a_miss_is_printed_with_the_digits_that_part_it_from_its_bound():
    found = Findings()
    found.at_least("", 1.4984, 1.5, digits=2, known=1.2)
    found.at_most("", [0.02004, 0.019], 0.02)
    found.at_most("", 0.03002, 0.02, known=0.03)
    found.aim_at_most("", 15.02, 15, digits=0)
    found.near("", 0.5203, 0.5, 0.02)
    found.close("", 1.01003, 1, 0.01)
    found.at_most("", 0.01996, 0.02)
    shown = ["1.498", "0.02004, 0.01900", "0.03002", "15.02", "0.5203", "1.01 (+1.003%)", "0.020"]
    assert [check.computed for check in found.checks] == shown
    assert [check.verdict == PASS for check in found.checks] == [False] * 6 + [True]


def test_every_case_states_its_source_assumptions_and_tolerance():
    assert all(case.source and case.assumed and case.tolerance and case.description for case in CATALOGUE)
    assert len({case.name for case in CATALOGUE}) == len(CATALOGUE)
