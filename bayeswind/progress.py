"""Progress on standard error, so that standard output holds results alone."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def stage(label: str, show: bool) -> Iterator[None]:
    """Name a slow step while it runs, and say how long it took."""
    if not show:
        yield
        return
    start = time.monotonic()
    print(f"{label} ...", end="", file=sys.stderr, flush=True)
    try:
        yield
    finally:
        print(f" {time.monotonic() - start:.0f} s", file=sys.stderr, flush=True)
