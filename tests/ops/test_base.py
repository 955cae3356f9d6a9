import pickle
import subprocess
import sys

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayeswind.kernels import whittle
from bayeswind.ops.base import KernelOp

SHAPE, DRIFT = np.array([1.2, 0.12, 0.4, -0.1, 0.9, 0.2, 0.15, 0.7]), np.array([0.1, 0.3])
DATA = (np.ones((2, 2)), np.eye(2), np.array([0.01, 1.0]), np.full(2, 4.0), np.ones((2, 2, 2)))


@pytest.mark.parametrize("mode", ["FAST_COMPILE", "NUMBA"])
def test_the_op_gives_the_kernel_s_value_and_gradient(mode):
    op = pickle.loads(pickle.dumps(KernelOp(whittle.log_density, parameters=2)))
    shape, drift = pt.dvector(), pt.dvector()
    value = 3 * op(shape, drift[::-1], *DATA)  # a strided input, and constants
    function = pytensor.function(
        [shape, drift], [value, *pt.grad(value, [shape, drift])], mode=mode
    )
    found = function(SHAPE, DRIFT[::-1].copy())
    expected = whittle.log_density(SHAPE, DRIFT, *DATA)
    np.testing.assert_allclose(found[0], 3 * expected[0])
    np.testing.assert_allclose(found[1], 3 * expected[1])
    np.testing.assert_allclose(found[2][::-1], 3 * expected[2])


def test_a_gradient_for_the_data_is_refused_and_not_zero():
    regional = pt.dmatrix()
    value = KernelOp(whittle.log_density, parameters=2)(SHAPE, DRIFT, regional, *DATA[1:])
    with pytest.raises(pytensor.gradient.NullTypeGradError):
        pt.grad(value, regional)


def test_two_processes_give_their_compiled_functions_different_names():
    """Else one graph from the cache could call another's code."""
    script = (
        "import numba, bayeswind.ops.base\n"
        "function = numba.njit('float64()')(lambda: 1.0)\n"
        "print(function.overloads[()].fndesc.mangled_name)"
    )
    names = {subprocess.check_output([sys.executable, "-c", script]) for _ in range(2)}
    assert len(names) == 2
