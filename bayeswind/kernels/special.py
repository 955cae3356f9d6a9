"""Special functions for kernels, since numba cannot cache a call to SciPy's."""

import math

from bayeswind.kernels.jit import kernel


@kernel
def digamma(x: float) -> float:
    """Return the derivative of ``lgamma`` at a positive number."""
    total = 0.0
    while x < 16:
        total -= 1 / x
        x += 1
    y = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y / 240)))
