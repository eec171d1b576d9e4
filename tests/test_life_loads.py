"""Lives with an elastic nominal strain, under compression, past yield, and with residual stress."""

import json
import math

import pytest
from scipy.optimize import brentq

import fecrack as fc
from fecrack.life.start import start_of

E, K, N, STRENGTH, B, DUCTILITY, C = 200_000, 1000, 0.15, 900, -0.09, 0.4, -0.6
STEEL = fc.Material(E, yield_stress=400, ultimate_stress=600, flow_stress=400)
CURVE = fc.StrainLife(
    strength_coefficient=STRENGTH,
    strength_exponent=B,
    ductility_coefficient=DUCTILITY,
    ductility_exponent=C,
    cyclic_coefficient=K,
    cyclic_exponent=N,
)
# Its cyclic curve is flat at the yield stress, so Neuber's rule has a closed form.
FLAT = fc.StrainLife(method="langer", reduction_of_area=50)
LAW = fc.Growth(coefficient=2e-8, exponent=3)
# The net section is 0.8 of the gross.
PLATE = fc.Specimen("M(T)", 20, 2)


def part(net_stress=200, ratio=-1, *, specimen=PLATE, load=None, residual=None, growth=LAW, **life):
    load = load or fc.Constant(max_force=net_stress / specimen.net_stress(1.0), ratio=ratio, until=specimen.width)
    keys = {"curve": CURVE} | ({} if specimen.centre_hole else {"kf": 3}) | life
    return fc.Case(specimen, STEEL, load, fc.Model("strip-yield", snapshots=1), growth, "", keys, residual)


def strain(stress):
    return stress / E + (stress / K) ** (1 / N)


def neuber(product):
    return brentq(lambda stress: stress * strain(stress) - product, 0, 5000)


def cycles_to_a_crack(amplitude, mean):
    """Morrow's rule, and Manson's split at 0.003 in."""
    life = brentq(lambda n: (STRENGTH - mean) / E * (2 * n) ** B + DUCTILITY * (2 * n) ** C - amplitude, 1, 1e15)
    return life - min(life, 14 * life**0.6) * (1 - math.log10(15.3 * 0.003**0.25))


@pytest.mark.parametrize(
    ("choice", "nominal"), [("elastic", 280 / E), ("cyclic", strain(280)), (None, strain(280))], ids=str
)
def test_neubers_rule_takes_the_nominal_strain_that_is_asked_for(choice, nominal):
    start = start_of(part(280, nominal_strain=choice))
    amplitude = strain(neuber(3**2 * 280 * nominal))
    assert start.root.strain_range == pytest.approx([2 * amplitude])
    assert start.cycles == pytest.approx(cycles_to_a_crack(amplitude, 0))
    alone = fc.root_strain(CURVE, STEEL, 560, 3, elastic_nominal=choice == "elastic")
    assert alone == pytest.approx(2 * amplitude)


def test_a_block_remembers_its_overload_with_an_elastic_nominal_strain():
    block = fc.Block(cycles=[[300, 0, 1], [120, 0, 50]], max_stress=0.8 * 300, until=9)
    root = start_of(part(load=block, nominal_strain="elastic")).root
    top, large, small = (neuber((3 * nominal) ** 2 / E) for nominal in (300, 150, 60))
    assert root.strain_range == pytest.approx([2 * strain(large), 2 * strain(small)])
    assert root.mean_stress == pytest.approx([top - large, top - 2 * large + small])


def test_millers_laws_feel_the_nominal_strain():
    def cycles(choice, net_stress):
        return start_of(part(net_stress, short_cracks={}, nominal_strain=choice)).cycles

    same_product = math.sqrt(280 * strain(280) * E)
    assert cycles("elastic", 280) > cycles("cyclic", 280) == pytest.approx(cycles("elastic", same_product))


@pytest.mark.parametrize(("choice", "words"), [("elastic", "strain as elastic"), (None, "from the cyclic curve")])
def test_every_output_names_the_nominal_strain(choice, words, tmp_path):
    life = fc.predict_life(part(350, nominal_strain=choice), tmp_path)
    stored = json.loads((tmp_path / "life.json").read_text())
    assert stored["nominal_strain"] == (choice or "cyclic")
    if choice is None:
        assert "nominal_strain" not in stored["inputs"]["life"]
        # As a life was stored before there was a choice.
        del stored["nominal_strain"]
        (tmp_path / "life.json").write_text(json.dumps(stored))
    assert words in str(life)
    assert words in fc.write_report(tmp_path).read_text()
