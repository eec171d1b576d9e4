import json

import numpy as np
import pytest

import fecrack as fc
from fecrack.reading import sources, table_parts


def record(opening, ratio=0.1, points=400, cycles=1, noise=0.0, seed=0, closed=0.4):
    """Sinusoidal cycles of a crack whose compliance jumps from `closed` to 1 at the opening level."""
    level = ratio + (1 - ratio) * (1 - np.cos(np.linspace(0, 2 * np.pi * cycles, points * cycles + 1))) / 2
    gauge = closed * np.minimum(level, opening) + np.maximum(level - opening, 0)
    rng = np.random.default_rng(seed)
    return 5000 * (level + noise * rng.normal(size=len(level))), 0.2 * (gauge + noise * rng.normal(size=len(level)))


LOAD, GAUGE = record(0.45)


def sequence_in(path, **keys):
    return fc.Sequence(file=path, max_stress=100, until=12, **keys).cycles.values.tolist()


def text(header="load,displacement", row="{0:.3f},{1:.7f}", change=lambda line: line):
    return (
        "\n".join([header] * bool(header) + [change(row.format(*pair)) for pair in zip(LOAD, GAUGE, strict=True)])
        + "\n"
    )


def comma(line):
    return line.replace(".", ",")


SAVED_AS = {
    "bom": text().encode("utf-8-sig"),
    "excel unicode": text("Load (N)\tCOD (µm)", "{0:.3f}\t{1:.7f}").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": text("Kraft [N];Weg [µm]", "{0:.3f};{1:.7f}", comma).encode("cp1252"),
    "old mac": text().replace("\n", "\r").encode(),
    "no header": text("").encode(),
    "spaces": text("  LOAD (N)   CMOD (mm)", "  {0:10.3f}  {1:.7E}").encode(),
    "spaces and commas": text("load disp", "{0:.3f} {1:.7f}", comma).encode(),
    "comment header": text("# made by a script\n# disp load", "{1:.7f} {0:.3f}").encode(),
    "titles and units": text("Test 12\nRate,10\n\nTime,Clip gauge,Force\ns,mm,N", "12:00:01,{1:.7f},{0:.3f}").encode(),
    "blank rows": text(row="{0:.3f},{1:.7f},\n,,\n").encode(),
    "quoted commas": text(
        '"load","displacement"', '"{0:.3f}";"{1:.7f}"', lambda line: comma(line).replace(";", ",")
    ).encode(),
    "thousands": text(row='"{0:,.3f}",{1:.7f}').encode(),
    "thousands points": text(
        "sep=;\nload;cod", "{0:_.3f};{1:.7f}", lambda line: comma(line).replace("_", ".")
    ).encode(),
    "negative strain": text("Load,Back face strain", "{0:.3f},−{1:.7f}").encode(),
    "load-line": text("Load-line displacement,Load,Note", "{1:.7f},{0:.3f},ok").encode(),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_every_way_of_saving_a_record_gives_the_clean_result(tmp_path, content):
    (tmp_path / "record.csv").write_bytes(content)
    opening = fc.read_opening(tmp_path / "record.csv")
    assert opening.load == pytest.approx(LOAD, abs=1e-3)
    assert opening.opening_ratio == pytest.approx(fc.measure_opening(LOAD, GAUGE).opening_ratio, abs=1e-4)


def with_row(number, new, **keys):
    lines = text(**keys).split("\n")
    lines[number] = new
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no rows of numbers"),
        ("load,displacement\n", "no rows of numbers"),
        ("PK\x03\x04", "workbook"),
        (with_row(1, "n/a,0.1"), "line 2"),
        (with_row(1, "about 500,0.1"), "line 2"),
        (with_row(7, "#DIV/0!,0.1"), "line 8"),
        (with_row(7, "nan,0.1"), "line 8"),
        (with_row(7, "500,"), "is empty"),
        (with_row(7, "1,500.0,0.1"), "3 cells"),
        (with_row(7, "500,5;0.01", header="load;cod", row="{0:.3f};{1:.7f}"), "mixes decimal"),
        (text(change=comma), "4 cells under 2 headings"),
        (text("a,b"), "--load-column"),
        (text("load,cod,back-face strain", "{0},{1},{1}"), "--gauge-column"),
        (text("", "{1:.7f},{0:.3f}"), "swapped"),
        (text(row="{0},1.0"), "does not follow the load"),
        ("load,cod\n0,0\n5,1.5\n10,3\n0,0\n", "too few points"),
    ],
    ids=lambda value: value[:20],
)
def test_a_record_that_could_be_misread_is_refused(cli, tmp_path, content, words):
    (tmp_path / "record.csv").write_text(content)
    status, printed = cli("opening", tmp_path / "record.csv")
    assert status == 2
    assert words in printed


def test_size_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(sources.LARGEST_TABLE + 1)
    with pytest.raises(fc.InputError, match="limit of 512 MiB"):
        fc.read_opening(tmp_path / "huge.csv")
    monkeypatch.setattr(table_parts, "MOST_ROWS", 10)
    (tmp_path / "long.csv").write_text(text() * 2)
    with pytest.raises(fc.InputError, match="limit of 10 rows"):
        fc.read_opening(tmp_path / "long.csv")


@pytest.mark.parametrize("noise", [0, 0.001])
@pytest.mark.parametrize("seed", range(20))
def test_offset_method_lands_within_one_segment(seed, noise):
    rng = np.random.default_rng(seed)
    ratio = rng.uniform(-0.5, 0.3)
    opening = ratio + (1 - ratio) * rng.uniform(0.15, 0.7)
    found = fc.measure_opening(
        *record(opening, ratio, 1000, int(rng.integers(1, 4)), noise, seed, rng.uniform(0.2, 0.8))
    )
    assert found.opening_ratio == pytest.approx(opening, abs=0.1 * (1 - ratio))
    assert found.level(4) < found.level(2) < found.level(1)


def test_an_open_crack_a_drifting_gauge_and_heavy_noise():
    assert fc.measure_opening(*record(0.0, 0.5)).opening_ratio == pytest.approx(0.5)
    load, gauge = record(0.45, cycles=30)
    assert fc.measure_opening(load, gauge + np.linspace(0, 0.03, len(load))).opening_ratio == pytest.approx(
        0.45, abs=0.09
    )
    assert "scatters" in fc.measure_opening(*record(0.45, noise=0.01)).warnings[0]


def test_command_gives_json_with_the_corrections_and_a_plot(cli, tmp_path, real_pictures):
    (tmp_path / "record.csv").write_text(text("a,b"))
    options = [
        "--load-column",
        "A",
        "--gauge-column",
        2,
        "--initial-compliance",
        1e-5,
        "--plot",
        tmp_path / "offset.png",
    ]
    status, printed = cli("opening", tmp_path / "record.csv", "--json", *options)
    values = json.loads(printed)
    assert status == 0
    assert values["opening_ratio"] == pytest.approx(0.45, abs=0.09)
    assert values["partial_closure_ratio"] == pytest.approx(2 / np.pi * values["opening_ratio"])
    secant = 4e-5 * (0.4 * 0.35 + 0.55) / 0.9
    assert values["adjusted_compliance_ratio"] == pytest.approx((secant - 1e-5) / (4e-5 - 1e-5), rel=1e-4)
    assert (tmp_path / "offset.png").stat().st_size > 5000


@pytest.mark.parametrize(
    "content",
    [
        "0\n0.75\n0.25\n1\n",
        "0\n0.3\n0.75\n0.75\n0.25\n1\n0.5\n0\n",
        "Spectrum A\r\nload\r\n0\r\n0,75\r\n0,25\r\n1\r\n",
        "time,Load\n1,0\n2,0.75\n3,0.25\n4,1\n",
        "0.75 0 1\n1 0.25 1\n",
        "Cycles;MIN;Max\n1;0;0,75\n1;0,25;1\n",
        "max,min\n0.75,0\n1,0.25\n",
    ],
)
def test_sequence_forms(tmp_path, content):
    (tmp_path / "sequence.txt").write_text(content)
    assert sorted(sequence_in(tmp_path / "sequence.txt")) == [[0.75, 0, 1], [1, 0.25, 1]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("0,5\n1,0\n0,5\n", "two columns or one number"),
        ("1\n1\n", "never changes"),
        ("1 0 5\n0.2 0.6 5\n", "line 2"),
        ("1 0 2.5\n", "whole number"),
        ("max;min;count\n1;0;1,000\n", "decimals or thousands"),
        ("1.5 0.1\n2.5 0.2\n", "does not say which"),
        ("max,min,count\n1,0,\n2,0,\n", "count column with no values"),
    ],
)
def test_unclear_sequences_are_refused(tmp_path, content, words):
    (tmp_path / "sequence.txt").write_text(content)
    with pytest.raises(fc.InputError, match=words):
        sequence_in(tmp_path / "sequence.txt")


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("delta_k,da/dN (m/cycle)\n2,1e-9\n20,1e-6\n", {}),
        ("Rate;ΔKeff\nmm/cycle;MPa√m\n0,001;20\n0,000001;2\n", {}),
        ("dK (ksi sqrt(in)),dadn (in/cycle)\n1.82009,3.93701e-8\n18.2009,3.93701e-5\n", {}),
        ("2 1e-9\n20 1e-6\n", {"rate_unit": "m/cycle"}),
        ("# Units: dadn (m),  delta_K (MPa m^0.5)\n     0.0   0.7\n1.0E-9\t\t4\t2\n1.0E-6\t\t30\t20\n", {}),
        ("# dadn (m)\n,0.0,0.7\n1.0E-9,2,1\n1.0E-6,20,9\n", {"ratio": 0}),
    ],
)
def test_rate_table_forms(tmp_path, content, keys):
    (tmp_path / "rates.txt").write_text(content, "utf-8")
    assert fc.Growth("table", file=tmp_path / "rates.txt", **keys).rate(4) == pytest.approx(8e-6, rel=1e-4)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            "delta_k,rate (m/cycle)\n2,1e-9\n3,1e-8\n4,5e-9\n9,1e-7\n",
            r"line 4 \(data row 3\): is not monotonic",
        ),
        ("delta_k,rate\n2,1e-9\n3,1e-8\n", "rate_unit"),
        ("delta_k,rate (m/cycle)\n,1e-9\n3,1e-8\n9,1e-7\n", "line 2 .* is empty"),
        ("rate (m/cycle),delta_k\nabout 1e-9,0.5\n1e-8,3\n1e-7,9\n", "line 2 .* holds"),
        ("da/dN (m/cycle),0.1,0.5\n,0.6,0.4\n1e-8,3,2\n1e-7,9,8\n", "line [12] "),
        ("delta_k,rate (m/cycle)\n0,1e-9\n3,1e-8\n", "positive"),
    ],
)
def test_bad_rate_tables_are_refused(tmp_path, content, words):
    (tmp_path / "rates.txt").write_text(content)
    with pytest.raises(fc.InputError, match=words):
        fc.Growth("table", file=tmp_path / "rates.txt")


def test_files_are_found_beside_the_case_and_travel_with_the_result(case_file, tmp_path, monkeypatch):
    (tmp_path / "loads.txt").write_text("0\n1\n0.3\n0.8\n")
    case_file.write_text(case_file.read_text().replace('"shed"\ngradient = -0.08', '"sequence"\nfile = "loads.txt"'))
    monkeypatch.chdir(tmp_path.parent)
    result = fc.run(case_file, tmp_path / "out")
    (tmp_path / "loads.txt").unlink()
    assert fc.load_result(tmp_path / "out").case == result.case
