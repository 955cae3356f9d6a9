"""The two ways in which kernels are compiled.

Fast math would let rounding, and so a seed's draws, depend on what was compiled before. It is
turned off by name, because numba otherwise takes the setting from a function's first caller. Sums
that must vectorise use `lanes`.
"""

from typing import Any

from numba import njit

_STRICT: dict[str, Any] = {"fastmath": False, "error_model": "numpy"}

# For a function that Python or an Op calls.
kernel = njit(cache=True, nogil=True, **_STRICT)
# For one that only kernels call. It is cached as part of them, and compiles faster.
inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_STRICT)
