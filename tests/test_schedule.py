import math

import pytest

import fecrack as fc
from fecrack.problem.schedule import Schedule
from tests.cases import PLATE, small


def schedule(*load, specimen=PLATE):
    return Schedule(small(list(load), specimen), specimen.handbook_k)


def test_the_four_levels_describe_the_same_cycle():
    k_max = 100 * math.sqrt(math.pi * 0.010 / math.cos(math.pi / 10))
    for level in ({"max_stress": 100}, {"max_force": 30_000}, {"max_k": k_max}, {"delta_k": 1.5 * k_max}):
        cycle = schedule(fc.Constant(**level, ratio=-0.5, until=12), specimen=PLATE.replace(thickness=3)).cycle(0, 10)
        assert cycle[2:5] == pytest.approx((30_000, -15_000, k_max))


@pytest.mark.parametrize(("gradient", "factor"), [(-0.1, 0.5), (0.2, 1.3)])
def test_a_shed_or_rise_starts_at_the_k_and_ratio_before_it(gradient, factor):
    plan = schedule(fc.ConstantK(max_k=20, ratio=0.2, until=12), fc.Shed(gradient=gradient, until_delta_k=16 * factor))
    assert plan.end == pytest.approx(12 + math.log(factor) / gradient)
    assert plan.cycle(1, 13).k_max == pytest.approx(20 * math.exp(gradient))
    assert plan.cycle(1, 13).ratio == pytest.approx(0.2)


def test_constant_load_can_end_at_a_delta_k():
    plan = schedule(fc.Constant(max_stress=100, until_delta_k=25))
    assert plan.cycle(0, plan.end).k_max == pytest.approx(25)


def test_single_cycles_leave_the_running_load_as_it_was():
    load = [
        fc.Constant(max_stress=100, ratio=0.1, until=10.2),
        fc.Overload(factor=1.5),
        fc.Underload(ratio=-1),
        fc.Constant(until=10.7),
    ]
    result = fc.run(small(load))
    assert result["stage"].tolist() == [1, 1, 2, 3, 4, 4]
    assert result["max_force"] == pytest.approx([1e4, 1e4, 1.5e4, 1e4, 1e4, 1e4])
    assert result["min_force"] == pytest.approx([1e3, 1e3, 1e3, -1e4, 1e3, 1e3])
