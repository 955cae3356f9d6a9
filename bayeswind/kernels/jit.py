"""The two ways in which kernels are compiled.

Fast math would let rounding, and so a seed's draws, depend on what was compiled before. It is
turned off by name, because numba otherwise takes the setting from a function's first caller. Sums
that must vectorise use `lanes`.
"""

from typing import Any

import llvmlite
import numba
from numba import njit

_STRICT: dict[str, Any] = {"fastmath": False, "error_model": "numpy"}

# For a function that Python or an Op calls.
kernel = njit(cache=True, nogil=True, **_STRICT)
# For one that only kernels call. It is cached as part of them, and compiles faster.
inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_STRICT)


# The newest releases whose private parts are tested. pyproject.toml has the same bounds.
TESTED = {numba: (0, 68), llvmlite: (0, 50)}


def internals_known() -> bool:
    """Whether `lanes` and `ops.linking` may use private parts, or must take their slower way."""
    return not numba.config.DISABLE_JIT and all(
        tuple(map(int, module.__version__.split(".")[:2])) <= newest
        for module, newest in TESTED.items()
    )
