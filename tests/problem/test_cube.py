import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from designopt.problem.cube import Cube
from designopt.problem.variables import Variable

SIZES = st.integers(-12, 20).map(lambda power: 10.0**power)


@given(SIZES, SIZES, st.sampled_from([-1, 0, 1e-9]), st.floats(0.01, 1))
def test_a_zoomed_cube_keeps_a_value_of_its_own_size_and_still_reaches_the_bounds(high, reach, low, share):
    cube = Cube([Variable("x", low * high, high)], np.array([reach]))
    value = np.clip([[share * reach]], low * high, high)
    assert cube.decode(cube.encode(value)) == pytest.approx(value, rel=1e-12, abs=0)
    ends = cube.decode(np.array([[-np.inf], [np.inf]]))[:, 0]
    assert ends == pytest.approx([low * high, high], rel=1e-12, abs=0)


@given(st.integers(-(10**9), 10**9), SIZES)
def test_a_zoomed_cube_gives_back_every_whole_number(number, reach):
    cube = Cube([Variable("n", -1e9, 1e9, step=1.0)], np.array([reach]))
    assert cube.decode(cube.encode(np.array([[float(number)]]))) == number
