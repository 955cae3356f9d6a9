import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayeswind.ops.packing import Unpack, pack

ARRAYS = [
    np.arange(24.0).reshape(2, 3, 4).T,
    np.array(2.5),
    np.array([[7, -1]], "int32"),
    np.zeros((0, 3)),
    np.array([True, False]),
]


@pytest.mark.parametrize("mode", ["FAST_COMPILE", "NUMBA"])
@pytest.mark.parametrize("count", [1, len(ARRAYS)])
def test_arrays_come_back_as_they_were(mode, count):
    packed, arrays = pt.dvector(), ARRAYS[:count]
    function = pytensor.function([packed], Unpack(arrays).make_node(packed).outputs, mode=mode)
    for found, array in zip(function(pack(arrays)), arrays, strict=True):
        np.testing.assert_array_equal(found, array, strict=True)
