"""`fecrack opening` on whole tests."""

import csv
import json
import math

import numpy as np
import pytest

import fecrack as fc
from tests.cases import ROOT
from tests.pictures import panels_with_ink
from tests.records import joined, loops, offset_level, reading_at, write_columns

INPUTS = ROOT / "tests" / "data" / "inputs"


def levels(opening):
    return [loop.opening_ratio for loop in opening.loops]


@pytest.mark.parametrize("seed", range(30))
def test_stored_loops_keep_their_own_levels_however_they_start(tmp_path, seed):
    rng = np.random.default_rng(seed)
    count, phase, ratio = rng.integers(2, 7), rng.choice([0, 90, 180, 270]), rng.uniform(-0.1, 0.2)
    openings, cycles = rng.uniform(0.3, 0.6, count), int(rng.integers(1, 4))
    parts = [
        loops(cycles, opening, ratio, 240, 5000 * 0.9**place, 4e-5 * 1.1**place, phase=phase)
        for place, opening in enumerate(openings)
    ]
    load, gauge = joined(*parts)
    columns = {"load (N)": load, "COD (mm)": gauge}
    if numbered := seed % 3:
        columns["cycle"] = np.repeat(1000 * (1 + np.arange(count)), len(load) // count)
    opening = fc.read_opening(write_columns(tmp_path / "test.csv", columns))
    assert levels(opening) == pytest.approx([offset_level(each, ratio) for each in openings], abs=0.01)
    assert [loop.ratio for loop in opening.loops] == pytest.approx([ratio] * count, abs=1e-3)
    assert not numbered or [loop.first_cycle for loop in opening.loops] == list(1000 * (1 + np.arange(count)))


def test_a_continuous_test_is_split_where_its_loads_its_compliance_or_its_closure_change():
    parts = [loops(5), loops(4, compliance=4.1e-5), loops(3, 0.5, compliance=4.1e-5), loops(6, peak=4500)]
    opening = fc.measure_opening(*joined(*parts))
    assert [(loop.first_cycle, loop.cycles) for loop in opening.loops] == [(1, 5), (6, 4), (10, 3), (13, 6)]
    assert levels(opening) == pytest.approx([offset_level(each) for each in (0.4, 0.4, 0.5, 0.4)], abs=0.005)
    assert opening.max_load == 4500


def test_a_shed_to_a_twentieth_of_the_load_is_followed_to_its_end():
    load, gauge = loops(600, points=100)
    decay = 20 ** -np.linspace(0, 1, len(load))
    opening = fc.measure_opening(load * decay, gauge * decay)
    assert sum(loop.cycles for loop in opening.loops) >= 599
    assert levels(opening) == pytest.approx([offset_level(0.4)] * len(opening.loops), abs=0.015)


def test_ramps_pauses_and_missing_rows_are_left_out():
    def ramp(start, end):
        level = np.linspace(start, end, 60, endpoint=False)
        return 5000 * level, 0.2 * level

    three = loops(3, 0.0, 0.5)
    broken = tuple(np.delete(each, slice(230, 270)) for each in three)
    record = joined(ramp(0, 0.5), three, ramp(0.5, 0), ramp(0, 0.5), broken, loops(0.3, 0.0, 0.5))
    opening = fc.measure_opening(*record)
    assert [loop.ratio for loop in opening.loops] == levels(opening) == pytest.approx([0.5] * len(opening.loops))
    assert sum(loop.cycles for loop in opening.loops) == 3 + 1


def test_an_overload_is_a_loop_of_its_own():
    opening = fc.measure_opening(*joined(loops(3), loops(1, 0.2, 0.05, peak=10_000), loops(3)))
    assert [(loop.max_load, loop.cycles) for loop in opening.loops] == [(5000, 3), (10_000, 1), (5000, 3)]


@pytest.mark.parametrize("seed", range(10))
def test_noise_neither_splits_a_steady_test_nor_misleads_in_silence(seed):
    rng = np.random.default_rng(seed)
    noise, cycles = 10 ** rng.uniform(-3.5, -2), int(rng.choice([1, 5, 60]))
    load, gauge = (each + noise * np.ptp(each) * rng.normal(size=len(each)) for each in loops(cycles))
    opening = fc.measure_opening(load, gauge)
    assert [loop.cycles for loop in opening.loops] == [cycles]
    assert abs(opening.opening_ratio - offset_level(0.4)) < 0.04 or "noise decides" in " ".join(opening.warnings)


def test_a_hum_on_a_slow_cycle_makes_no_cycles_of_its_own():
    load, gauge = loops(2, points=4000)
    hum = 0.01 * np.sin(np.arange(len(load)) / 3)
    opening = fc.measure_opening(load + 5000 * hum, gauge + 0.2 * hum)
    assert (opening.cycles, opening.opening_ratio) == (2, pytest.approx(offset_level(0.4), abs=0.03))


@pytest.mark.parametrize("points", [20, 24, 33.3, 50])
def test_coarse_sampling_is_named_and_its_stated_error_holds(points):
    opening = fc.measure_opening(*loops(3, points=points))
    step = 0.9 * math.sin(math.pi / points)
    assert opening.opening_ratio == pytest.approx(offset_level(0.4), abs=step / 2)
    assert "coarse" in " ".join(opening.warnings) or points % 1


@pytest.mark.parametrize("lag", [-4, 2, 8])
def test_a_lag_is_measured_and_removed_beside_real_closure(lag):
    record = loops(3, lag=lag)
    assert "lag decides" in " ".join(fc.measure_opening(*record).warnings)
    opening = fc.measure_opening(*record, remove_lag=True)
    assert (opening.lag, opening.opening_ratio) == (
        pytest.approx(lag, rel=0.02),
        pytest.approx(offset_level(0.4), abs=0.01),
    )


def mts_file(path, blocks):
    lines = ["MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A"]
    for caption, times, (load, gauge) in blocks:
        lines += ["", f"Data Acquisition\t\t\tTime:\t{times[-1]}\tSec\t1/1/2020 10:00:00 AM", *caption]
        lines += [f"Points:\t{len(load)}", "Time\tAxial Displacement\tAxial Force\tAxial COD", "Sec\tmm\tN\tmm"]
        lines += [f"{t:.4f}\t{p * 1e-4:.6f}\t{p:.4f}\t{v:.8f}" for t, p, v in zip(times, load, gauge, strict=True)]
    path.write_text("\r\n".join(lines))
    return path


def test_mts_blocks_are_stored_loops_or_only_a_full_buffer(tmp_path):
    times = np.arange(800) / 200
    stored = [
        ([f"Stored at:\t{n}\tcycle\tStored for:\t2\tsegments"], n + times[:200], loops(phase=90)) for n in (100, 5000)
    ]
    opening = fc.read_opening(mts_file(tmp_path / "stored.dat", stored))
    assert [loop.first_cycle for loop in opening.loops] == [100, 5000]
    assert levels(opening) == pytest.approx([offset_level(0.4)] * 2, abs=0.005)
    load, gauge = loops(4)
    buffers = [([], times[rows], (load[rows], gauge[rows])) for rows in np.array_split(np.arange(800), 3)]
    assert [loop.cycles for loop in fc.read_opening(mts_file(tmp_path / "buffers.dat", buffers)).loops] == [4]
    head, _, tail = (tmp_path / "buffers.dat").read_text().rpartition("mm\tN")
    (tmp_path / "buffers.dat").write_text(f"{head}mm\tkN{tail}")
    with pytest.raises(fc.InputError, match="units differ"):
        fc.read_opening(tmp_path / "buffers.dat")


@pytest.mark.parametrize("caption", ["Cycle {}", "# cycle = {}", "Stored at:,{}"])
def test_captions_alone_part_stored_loops_and_count_them(tmp_path, caption):
    lines = ["Load (N),COD (mm)"]
    for count in (100, 5000):
        lines += [caption.format(count), *(f"{load},{gauge}" for load, gauge in zip(*loops(), strict=True))]
    (tmp_path / "test.csv").write_text("\n".join([*lines, "End of test"]))
    opening = fc.read_opening(tmp_path / "test.csv")
    assert [loop.first_cycle for loop in opening.loops] == [100, 5000]
    assert 'left out: "End of test"' in str(opening)


@pytest.mark.parametrize(("lowest", "highest"), [(0, 0.196), (0.04, 1)])
def test_a_gauge_at_the_end_of_its_range_is_named_and_a_coarse_one_is_not(lowest, highest):
    load, gauge = loops(3)
    assert "out of its range" in fc.measure_opening(load, gauge.clip(lowest, highest)).warnings[0]
    assert "out of its range" not in " ".join(fc.measure_opening(load, gauge.round(3)).warnings)


def test_the_actuator_does_not_stand_in_for_a_gauge_that_cannot_be_read(tmp_path):
    load, gauge = loops()
    columns = {"Force": load, "Displacement": 1e-4 * load}
    with pytest.raises(fc.InputError, match=r"column 3 .* holds"):
        fc.read_opening(write_columns(tmp_path / "a.csv", columns | {"BFS": [f"({each})" for each in gauge]}))
    assert "actuator" in fc.read_opening(write_columns(tmp_path / "b.csv", columns | {"BFS": [""] * 200})).warnings[0]


def test_the_actuator_is_read_only_with_a_warning(tmp_path):
    load, gauge = loops()
    assert (
        "actuator" in fc.read_opening(write_columns(tmp_path / "a.csv", {"Force": load, "Stroke": gauge})).warnings[0]
    )
    unknown = write_columns(tmp_path / "b.csv", {"Force": load, "Displacement": 1e-4 * load, "Ch3 (V)": gauge})
    assert "actuator" in fc.read_opening(unknown).warnings[0]
    assert not fc.read_opening(unknown, gauge_column="ch3").warnings


@pytest.mark.parametrize(
    ("heading", "published", "scale"),
    [("CMOD (mm)", (24.89, 54.76, 165.47), 1), ("Back-face strain (µε)", (4.449, 12.614, 43.928), -1e6 / 50)],
)
def test_crack_length_from_the_published_compliance_of_a_compact_specimen(cli, tmp_path, heading, published, scale):
    """E·B·v/P and E·B·W·ε/P at a/W = 0.3, 0.5 and 0.7."""
    load, gauge = joined(*(loops(compliance=scale * each / (70_000 * 8)) for each in published))
    record = write_columns(
        tmp_path / "test.csv", {"N": np.repeat([1e3, 2e5, 3e5], 200), "Load (kN)": load / 1e3, heading: gauge}
    )
    case = tmp_path / "case.toml"
    case.write_text(
        '[specimen]\ntype = "C(T)"\nwidth = 50\nnotch = 12\nthickness = 8\n[material]\npreset = "McClung aluminium"'
    )
    out = ["--out", tmp_path / "loops.csv", "--plot", tmp_path / "loops.png"]
    status, printed = cli("opening", record, "--case", case, *out)
    assert status == 0, printed
    with (tmp_path / "loops.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [float(row["crack_length"]) for row in rows] == pytest.approx([15, 25, 35], abs=0.25)
    assert float(rows[1]["k_max"]) == pytest.approx(9.659 * 5000 / 8 / math.sqrt(50e3), rel=0.02)
    assert json.loads((tmp_path / "loops.read.json").read_text())["read"]["rows"] == 600
    assert cli("opening", record, "--case", case, *out)[0] == 2
    assert panels_with_ink(fc.read_opening(record, case=case).plot()) == 4


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        (("Load", "COD (mm)"), "--load-unit"),
        (("Load (N)", "COD (V)"), "--gauge-unit"),
        (("Load (N)", "Load-line displacement (mm)"), "--gauge mouth"),
        (("Load (kN)", "COD (mm)"), "no crack in this M\\(T\\)"),
    ],
)
def test_a_crack_length_is_never_guessed(tmp_path, headings, words):
    record = write_columns(tmp_path / "test.csv", dict(zip(headings, loops(compliance=3e-6), strict=True)))
    test = {"specimen": fc.Specimen("M(T)", 100, 10, 3), "material": {"preset": "2024-T3"}}
    with pytest.raises(fc.InputError, match=words):
        fc.read_opening(record, case=test)


def test_the_sample_with_a_spike_gives_the_clean_level():
    clean, spike = (fc.read_opening(INPUTS / f"opening-one-gauge-spike/{name}.csv") for name in ("clean", "spike"))
    assert [clean.opening_ratio, spike.opening_ratio] == pytest.approx([0.488] * 2, abs=0.001)
    assert (clean.warnings, "gauge has a spike in 1 row(s)" in spike.warnings[0]) == ((), True)
    assert "row 37," in spike.warnings[0]


@pytest.mark.parametrize("channel", [0, 1])
@pytest.mark.parametrize(("size", "width"), [(0.003, 1), (-0.024, 1), (0.3, 2), (-50, 1), (0.05, 5)])
def test_a_spike_anywhere_in_a_loop_leaves_its_level(channel, size, width):
    for row in [1, 100, 199, *range(0, 200, 7)]:
        record = np.array(loops())
        record[channel, row : row + width] += size * np.ptp(record[channel])
        opening = fc.measure_opening(*record)
        assert (opening.ratio, opening.opening_ratio) == pytest.approx((0.1, offset_level(0.4)), abs=0.01), row


@pytest.mark.parametrize("seed", range(6))
def test_spikes_in_a_noisy_record_are_named_and_do_not_split_it(seed):
    rng = np.random.default_rng(seed)
    record = np.array([each + 5e-4 * np.ptp(each) * rng.normal(size=len(each)) for each in loops(8)])
    clean, rows = fc.measure_opening(*record), rng.integers(1600, size=2)
    record[[0, 1], rows] += np.ptp(record, axis=1) * rng.choice([-1, 1], 2) * 10 ** rng.uniform(-1.5, 1, 2)
    opening = fc.measure_opening(*record)
    assert (clean.warnings, opening.cycles) == ((), 8)
    assert opening.opening_ratio == pytest.approx(clean.opening_ratio, abs=0.002)
    assert all(f"row {row + 1:,}," in warning for row, warning in zip(rows, opening.warnings, strict=True))


@pytest.mark.parametrize("row", [198, 199, 200, 201])
def test_a_spike_beside_the_jump_to_another_loop_does_not_join_the_two(row):
    load, gauge = joined(loops(phase=90), loops(phase=90, peak=4000, compliance=5e-5))
    load[row] -= 2000
    opening = fc.measure_opening(load, gauge)
    assert levels(opening) == pytest.approx([offset_level(0.4)] * len(opening.loops), abs=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_corners_rounding_and_uneven_sampling_are_neither_spikes_nor_slips(seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.uniform(0.2, 1.8, 600) if seed % 2 else np.ones(600)) / 200
    level = 0.1 + 1.8 * np.abs(times - times.round())
    gauge = (0.2 * reading_at(level, rng.uniform(0.15, 0.6))).round(rng.choice([4, 8]))
    warnings = " ".join(fc.measure_opening(5000 * level, gauge).warnings)
    assert ("spike" in warnings, "slips" in warnings) == (False, False)


@pytest.mark.parametrize(("size", "width"), [(0.01, 1), (-0.02, 2), (0.1, 3)])
def test_a_gauge_that_slips_between_the_turns_is_named_and_leaves_its_level(size, width):
    for row in [*range(8, 95, 7), *range(106, 192, 7)]:
        load, gauge = loops()
        gauge += size * np.ptp(gauge) * np.clip((np.arange(200) + 1 - row) / width, 0, 1)
        opening = fc.measure_opening(load, gauge)
        assert opening.opening_ratio == pytest.approx(offset_level(0.4), abs=0.01), row
        (warning,) = opening.warnings
        assert ("gauge slips 1 time(s)" in warning, f"row {row + width}," in warning) == (True, True)


@pytest.mark.parametrize("growth", [0.005, 0.02, 0.05])
@pytest.mark.parametrize("count", [2, 5])
def test_loops_stored_from_mid_load_are_told_apart_by_a_small_jump(count, growth):
    openings = np.linspace(0.3, 0.45, count)
    parts = [
        loops(1, opening, compliance=4e-5 * (1 + growth * place), phase=90) for place, opening in enumerate(openings)
    ]
    opening = fc.measure_opening(*joined(*parts))
    assert levels(opening) == pytest.approx([offset_level(each) for each in openings], abs=0.005)
    assert "slips" not in " ".join(opening.warnings)


def test_the_sample_of_a_models_own_loop_keeps_its_peak():
    opening = fc.read_opening(INPUTS / "opening-own-loop/loop.csv")
    assert (opening.min_load, opening.max_load) == pytest.approx((22.125, 221.25), abs=0.001)
    assert (opening.ratio, opening.opening_ratio, opening.warnings) == (pytest.approx(0.1), pytest.approx(0.1), ())


@pytest.mark.parametrize("top", [[1], [0.7, 1], [0.6, 0.85, 1]])
@pytest.mark.parametrize("order", ["up down", "down up", "up down up down up down"])
def test_a_loop_with_few_points_above_its_opening_load_is_read_whole(top, order):
    up = np.append(np.linspace(0.1, 0.42, 60), top)
    level = np.concatenate([up if way == "up" else up[::-1] for way in order.split()])
    opening = fc.measure_opening(5000 * level, 0.2 * reading_at(level, 0.4))
    assert (opening.max_load, opening.cycles, opening.warnings) == (5000, order.count("up"), ())
    assert (opening.ratio, opening.opening_ratio) == pytest.approx((0.1, offset_level(0.4)), abs=0.005)


def test_a_sparse_top_in_which_the_crack_opens_is_warned_of():
    level = np.append(np.linspace(0.1, 0.4, 60), 1)
    level = np.append(level, level[::-1])
    assert "top of the loop is sparse" in " ".join(fc.measure_opening(level, reading_at(level, 0.6)).warnings)


@pytest.mark.parametrize("phase", range(0, 360, 60))
@pytest.mark.parametrize("harmonic", [5, 6, 10])
def test_hum_that_moves_a_level_is_warned_of(harmonic, phase):
    load, gauge = loops(3)
    gauge += 0.003 * np.ptp(gauge) * np.sin(2 * np.pi * harmonic * np.arange(600) / 200 + math.radians(phase))
    assert "decides the answer" in " ".join(fc.measure_opening(load, gauge).warnings)


@pytest.mark.parametrize("seed", range(6))
def test_pooling_coarse_cycles_puts_no_kink_in_their_curve(seed):
    # With 60 points in a cycle, rows fall at exactly a quarter and three quarters of the range.
    load, gauge = loops(5, opening=0.45, points=60)
    noise = 1e-5 * np.random.default_rng(seed).normal(size=(2, 300))
    pooled = fc.measure_opening(load + 5000 * noise[0], gauge + 0.2 * noise[1])
    single = fc.measure_opening(load[:60], gauge[:60])
    assert pooled.offsets.offsets == pytest.approx(single.offsets.offsets, abs=0.3)
