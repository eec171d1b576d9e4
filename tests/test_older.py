"""What older versions stored is upgraded once, however it arrives."""

import dataclasses
import pickle

import h5py
import numpy as np
import pytest

import fecrack as fc
from tests.cases import ROOT, small, strip

DATA = ROOT / "tests" / "data"
LAW = fc.Growth(coefficient=1e-7, exponent=3)


def raw_state(name):
    with h5py.File(DATA / name) as file:
        return {key: np.asarray(values[()]) for key, values in file["state"].items()}


def pickled_with(result, **fields):
    """As an older version pickled it: with fields that no constructor of today's has seen."""
    older = dataclasses.replace(result)
    vars(older).update(fields)
    return pickle.dumps(older)


def test_a_loaded_state_has_the_lengths_and_keys_of_a_new_one():
    block = fc.Block(cycles=[[1, 0, 1], [0.6, 0, 9]], max_stress=100, until=10.02)
    new, old = fc.run(strip(block, growth=LAW)).state, fc.load_result(DATA / "format2_strip-yield.h5").state
    assert len(raw_state("format2_strip-yield.h5")["walker"]) < len(new["walker"])
    assert old.keys() == new.keys()
    assert all(old[name].shape == new[name].shape for name in ("progress", "walker", "carried"))


@pytest.mark.parametrize("name", ["format2_fe.h5", "format2_strip-yield.h5", "format1_ct_fe.h5"])
def test_an_old_state_goes_on_alike_whether_it_is_loaded_unpickled_or_put_in_by_hand(name):
    loaded, state = fc.load_result(DATA / name), raw_state(name)
    assert "advances" not in state
    more = fc.Constant(until=loaded.crack_length[-1] + 2 * loaded.element_size[-1])
    expected = fc.extend(loaded, more)
    for result in pickle.loads(pickled_with(loaded, state=state)), dataclasses.replace(loaded, state=state):
        longer = fc.extend(result, more)
        assert len(longer) > len(loaded)
        np.testing.assert_equal(longer.history, expected.history)


def test_a_new_result_is_left_as_it_is():
    steel = fc.Material(preset="S355J2")
    result = fc.run(strip(fc.ConstantK(max_k=10, until=10.05), material=steel))
    again = pickle.loads(pickle.dumps(result))
    assert again.case.flow_stress == steel.loop_stress > steel.yield_stress
    np.testing.assert_equal(again.state, result.state)


def test_a_result_can_be_built_from_a_case_and_a_history_alone():
    result = fc.run(small(fc.Constant(max_stress=172, until=10.5)))
    built = fc.Result(result.case, result.history)
    assert built.state == {} and built.headline() == result.headline()
