import math
import subprocess
import sys

import pytest

import fecrack as fc
from fecrack.reading.headings import Heading, UnreadableUnit
from fecrack.reading.spelling import flattened
from fecrack.reading.units import CYCLES, FORCE, INTENSITY, LENGTH, RATE, to_number
from tests.cases import EXAMPLES, environment
from tests.records import INCH, KSI, POUND

KSI_ROOT_INCH, PER_ROOT_MM = KSI * math.sqrt(INCH / 1000), math.sqrt(1e-3)


def size(label, dimension):
    unit = Heading(*flattened(label).split("|")).unit([dimension])
    return unit and unit.size


@pytest.mark.parametrize(
    ("dimension", "value", "labels"),
    [
        (INTENSITY, 1, "ΔK|MPa√m; ΔK / MPa·m½; dK [MN m^-3/2]; dK, MNm^-1.5; DeltaK_MPa_sqrt_m; dK (MPa.m1/2)"),
        (INTENSITY, 1, r"dK (MPa m0.5); dK (MPa?m); ΔK (MPa·m¹ᐟ²); $\Delta K$ [MPa$\sqrt{m}$]; dK (eff) (MPa*m**0.5)"),
        (INTENSITY, 1, "dK (MPa m^0,5); dK (MPa(m)^.5); dK(MPam^0.5); dK (MPa√m) R=0.1; dK (MPa root m)"),
        (
            INTENSITY,
            KSI_ROOT_INCH,
            "dK (ksi sqrt(in)); dK (ksi-in.^0.5); dK in ksi√in; dK ksi rt in; dK [kip/in^(3/2)]",
        ),
        (
            INTENSITY,
            PER_ROOT_MM,
            "dK (Nmm^(-3/2)); ΔK (N·mm⁻³/²); dK (N/mm2 sqrt(mm)); dK (MPA SQRT(MM)); dK (N/mm3/2)",
        ),
        (INTENSITY, 1000 * PER_ROOT_MM, "Delta K Effective (kN/mm^1.5); dK (GPa√mm); dK (10^3 N/mm^1.5)"),
        (INTENSITY, 9.80665 * PER_ROOT_MM, "dK (kgf/mm^3/2)"),
        (INTENSITY, None, "delta K; delta_k; dK (eff); ΔK|-"),
        (RATE, 1000, "da/dN (m); da/dN (m cycle^-1); Crack growth rate, da/dN (m/cycle); dadn_m_per_cycle"),
        (RATE, 1e-3, "da/dN (10⁻⁶ m/cycle); da/dN (mm/1000 cycles); da/dN (mm/kcycle); da/dN, µm/cycle"),
        (RATE, 1e-3, "da/dN (x10-6 m/c); da/dN (mm/cycle x 1E-3); da/dN 1e-6 m/cycle; da/dN (10^(-3) mm/cyc)"),
        (RATE, 1e-6 * INCH, "da/dN [1e-6 in/cyc]; da/dN (µin/cycle); da/dN (E-6 in./cycle); rate|micro-inch per cycle"),
        (RATE, INCH, "da/dN in in/cycle; da/dN in/cycle; da/dN (inches/cycle)"),
        (RATE, 1, "da/dN in mm/cycle; da/dN (in mm/cycle); da/dN (Mm/Cycle); da/dN [mm/LW]"),
        (CYCLES, 1000, "N (1000 cycles); N (x1000); kcycles; N (10³); Cycles (thousands); thousand cycles; N/1000"),
        (CYCLES, 0.5, "Axial Count|segments"),
        (LENGTH, INCH, 'a_in; crack length (in.); a ("); a / inch'),
        (LENGTH, 1, "a/mm; a in mm; a (left) (mm)"),
        (FORCE, 1000 * POUND, "Pmax (kips); Load|klbf"),
    ],
)
def test_a_unit_is_parsed_whole(dimension, value, labels):
    for label in labels.split("; "):
        assert size(label, dimension) == (value and pytest.approx(value, rel=1e-12)), label


@pytest.mark.parametrize(
    ("dimension", "labels"),
    [
        (INTENSITY, "dK (MPa m); dK (furlong); log dK; dK ksi; dK (MPa√m; dK tonf/in^1.5; dK|hbar√mm; dK (2 MPa√m)"),
        (INTENSITY, "dK (MPa√m) (ksi√in); dK (MPa^99); dK (MPa√); dK (MPa//m); dK x 10 (MPa√m)"),
        (RATE, "da/dN x 10^6 (mm/cycle); da/dN (mm/cycle) x 1e-6; log10(da/dN) (m/cycle); da/dN (mm/s)"),
        (RATE, "da/dN (10e-6 m/cycle); da/dN (Å/cycle); da/dN (mm/block); da/dN (mm/flight)"),
        (CYCLES, "N (k); N x 1000; N_k; k cycles"),
    ],
)
def test_or_it_is_refused(dimension, labels):
    for label in labels.split("; "):
        with pytest.raises(UnreadableUnit):
            print(label, size(label, dimension))


def test_a_case_takes_the_same_units_but_no_slip_of_the_pen():
    assert to_number("1000 N/mm^1.5", INTENSITY, "k") == pytest.approx(1000 * PER_ROOT_MM)
    for text in ("1 000 mm", "1.5.1 mm", "5 10 mm", "5 -1 mm"):
        with pytest.raises(fc.InputError):
            to_number(text, LENGTH, "width")


def test_common_units_do_not_load_the_units_library(tmp_path):
    (tmp_path / "rates.csv").write_text("ΔK (MPa√m),da/dN (m/cycle)\n2,1e-9\n20,1e-6\n", "utf-8")
    script = (
        f"import sys, fecrack as fc; fc.read_case({str(EXAMPLES / 'whole_shed.toml')!r});"
        "fc.Specimen('M(T)', '4 in', 10); fc.Growth('table', file='rates.csv'); sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment()).returncode == 0
