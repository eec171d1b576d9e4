import codecs

import numpy as np
import pytest

import fecrack as fc
from fecrack.reading.units import FORCE, GRADIENT, INTENSITY, LENGTH, STRESS, to_number
from tests.cases import ALUMINIUM, PLATE, SMALL_CASE

PINNED = SMALL_CASE.replace('"M(T)"', '"C(T)"').replace("max_stress = 172", "max_k = 20").replace("100.0", "40.0")


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("0.5 in", LENGTH, 12.7),
        ("20 µm", LENGTH, 0.02),
        ("135 ksi", STRESS, 930.792),
        ("70GPa", STRESS, 70_000),
        ("2 kip", FORCE, 8896.443),
        ("27.6 ksi*sqrt(in)", INTENSITY, 30.3281),
        ("10 MPa√m", INTENSITY, 10),
        ("10 MPa m^0.5", INTENSITY, 10),
        ("1000 MPa*sqrt(mm)", INTENSITY, 31.6228),
        ("-20 /in", GRADIENT, -0.787402),
        ("−80 1/m", GRADIENT, -0.08),
        ("-0.08 mm^-1", GRADIENT, -0.08),
    ],
)
def test_units(text, dimension, value):
    assert to_number(text, dimension, "field") == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("base", "old", "new", "message"),
    [
        (
            SMALL_CASE,
            "yield_stress",
            "yeild_stress",
            'material.yeild_stress: unknown key; did you mean "yield_stress"',
        ),
        (SMALL_CASE, "[model]", "[modle]", 'did you mean "model"'),
        (SMALL_CASE, '"shed"', '"shedd"', 'load[2].type: "shedd" is not known; did you mean "shed"'),
        (SMALL_CASE, "100.0", '"100 MPa"', 'specimen.width: "MPa" is a unit of stress'),
        (SMALL_CASE, "100.0", '"100 furlongs"', "specimen.width"),
        (SMALL_CASE, "100.0", '"100,5"', "decimal point"),
        (SMALL_CASE, "100.0", "100,5", "not valid TOML"),
        (SMALL_CASE, "100.0", "true", "specimen.width"),
        (SMALL_CASE, "100.0", "[1, 2]", "specimen.width"),
        (SMALL_CASE, "100.0", "1e300", "specimen.width"),
        (SMALL_CASE, "70000", "nan", "material.modulus: is nan"),
        (SMALL_CASE, "70000", "70", '"70 GPa"'),
        (SMALL_CASE, "modulus = 70000", "", "material.modulus: is missing"),
        (SMALL_CASE, "poisson = 0.3", "poisson = 0.5", "material.poisson"),
        (SMALL_CASE, "tangent_modulus = 700", "tangent_modulus = 70000", "material.tangent_modulus"),
        (SMALL_CASE, "notch = 10.0", "notch = 60", "specimen.notch"),
        (SMALL_CASE, "until = 11.6", "until = 60", "load[2].until: takes the crack past"),
        (SMALL_CASE, "ratio = 0.0", "ratio = 1.0", "load[1].ratio: is 1; it must be below 1"),
        (SMALL_CASE, "until = 11.6", "until = 10.5", "load[2].until: 10.5 mm is not past the 11 mm"),
        (
            SMALL_CASE,
            "until = 11.6",
            "until_delta_k = 90",
            "load[2].until_delta_k: 90 MPa√m is never reached",
        ),
        (SMALL_CASE, "until = 11.6", "", "load[2].until: is missing"),
        (SMALL_CASE, "172", "400", "load[1].max_stress: yields the net section"),
        (SMALL_CASE, "max_stress = 172", "", "the first stage needs a level"),
        (
            SMALL_CASE,
            "max_stress = 172",
            "max_stress = 172\nmax_k = 3",
            "load[1].max_k: contradicts max_stress",
        ),
        (SMALL_CASE, "-0.08", "-80", "load[2].gradient"),
        (
            SMALL_CASE,
            "element_size = 0.2",
            "element_size = 1e-7",
            "model.element_size: needs about 16,000,000 cycles",
        ),
        (SMALL_CASE, "element_size = 0.2", "element_size = 20", "model.element_size"),
        (SMALL_CASE, "element_size = 0.2", 'element_size = 1e-4\npath = "plain"', "limit of 2,000"),
        (SMALL_CASE, "element_size = 0.2", "steps = 2.5", "model.steps"),
        (
            SMALL_CASE,
            "[model]",
            '[[load]]\ntype = "overload"\nfactor = 3\n[model]',
            "load[3].factor: yields the net",
        ),
        (SMALL_CASE, "[model]", "[growth]\nexponent = 3\n[model]", "growth.coefficient: is missing"),
        (
            SMALL_CASE,
            "[model]",
            '[[load]]\ntype = "sequence"\nfile = "absent.txt"\nuntil = 12\n[model]',
            "absent.txt: cannot be read",
        ),
        (
            SMALL_CASE,
            "notch = 10.0",
            "notch = 10.0\nhole_diameter = 3",
            "specimen.hole_diameter: an M(T) has no pin",
        ),
        (
            PINNED,
            "notch = 10.0",
            "notch = 10.0\nhole_offset = 22",
            "specimen.hole_offset: the pin hole runs into the top edge",
        ),
        (
            PINNED,
            "notch = 10.0",
            "notch = 10.0\nhole_diameter = 21",
            "specimen.hole_diameter: the pin hole runs into the front",
        ),
        (PINNED, "notch = 10.0", "notch = -1", "specimen.notch: -1 mm stops short of the load line"),
        (PINNED, "ratio = 0.0", "ratio = -50", "load[1].ratio: yields the net section"),
        (PINNED, "max_k", "max_stress", "load[1].max_stress: a C(T) has no remote stress"),
        (PINNED, "max_k = 20", "max_k = 90", "load[1].max_k: yields the net section"),
    ],
    ids=lambda value: "" if "\n[material]" in value else value[:24],
)
def test_bad_input_exits_2_names_the_field_and_writes_nothing(cli, case_file, tmp_path, base, old, new, message):
    assert old in base
    case_file.write_text(base.replace(old, new, 1), "utf-8")
    status, printed = cli("run", case_file, "--out", tmp_path / "out")
    assert status == 2
    assert message in printed
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
        lambda text: text.replace(" = ", "\xa0= ").replace('"shed"', '"Shed"').encode(),
    ],
)
def test_case_files_saved_on_windows_read_the_same(case_file, save):
    clean = fc.read_case(case_file)
    case_file.write_bytes(save("# 33 µm, Müller\n" + SMALL_CASE))
    assert fc.read_case(case_file) == clean


@pytest.mark.parametrize("seed", range(4))
def test_mangled_cases_never_crash_the_checks(seed):
    import tomllib

    from fecrack.analysis.simulation import Simulation

    rng, refused = np.random.default_rng(seed), 0
    junk = [0, -1, 1e-25, 1e25, 0.999999, float("inf"), "", "3 in", "x", [], [[1, 0, 1]], {}, True, 10**400]
    for _ in range(150):
        tables = tomllib.loads(SMALL_CASE)
        table = [tables, tables["specimen"], tables["material"], tables["model"], *tables["load"]][rng.integers(6)]
        table[list(table)[rng.integers(len(table))]] = junk[rng.integers(len(junk))]
        try:
            Simulation(fc.Case(**tables))
        except fc.InputError as error:
            refused += bool(error.field and error.problem)
    assert refused > 100


def test_python_keywords_are_the_case_keys(case_file):
    load = [fc.Constant(max_stress=172, ratio=0, until=11), fc.Shed(gradient="-80 /m", until=11.6)]
    case = fc.Case(PLATE, ALUMINIUM, load, fc.Model(element_size=0.2))
    assert case == fc.read_case(case_file) == fc.Case(**case.to_dict())
    assert case.model.replace(elements_per_zone=30).element_size is None
    with pytest.raises(fc.InputError, match='did you mean "width"'):
        fc.Specimen("M(T)", widht=100, notch=10)
