"""Timing, the same for bayeswind and for its peers."""

import time
from collections.abc import Callable

import numpy as np


def cpu_seconds(call: Callable[[], object], budget: float = 0.2, repeats: int = 5) -> float:
    """Time one call in CPU seconds: the best of several batches, after a warm-up."""
    call()
    best = np.inf
    for _ in range(repeats):
        start, calls = time.process_time(), 0
        while (spent := time.process_time() - start) < budget:
            call()
            calls += 1
        best = min(best, spent / calls)
    return best
