"""How to sample: seeds, draws and chains."""

import secrets
import threading
import zlib
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from bayeswind.errors import InputError

PYTENSOR = threading.Lock()  # neither its compiler nor its functions are safe across threads
# From nutpie's names for the sampler's statistics, which `.idata` has, to those of ArviZ's schema.
SCHEMA_NAMES = {"logp": "lp", "depth": "tree_depth"}


def whole_number(name: str, value: Any, least: int) -> int:
    """Return an argument as an int, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def checked_switch(name: str, value: Any) -> bool:
    """Return an argument that must be True or False."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return value


def resolve_seed(seed: int | None) -> int:
    """Check a seed, or pick one so that the run can be recorded and repeated."""
    return secrets.randbits(31) if seed is None else whole_number("seed", seed, 0)


@dataclass(frozen=True)
class Sampler:
    """How to sample: `draws` and `tune` are counted for each chain.

    `nuts_sampler` and `target_accept` are as in ``pm.sample``. None means nutpie, and the rate
    that suits each model.
    """

    seed: int
    draws: int = 1000
    tune: int = 500
    chains: int = 4
    progress: bool = False
    nuts_sampler: str | None = None
    target_accept: float | None = None

    def __post_init__(self) -> None:
        for name, least in (("seed", 0), ("draws", 4), ("tune", 10), ("chains", 1)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        if self.nuts_sampler not in (None, "nutpie", "pymc"):
            raise InputError(
                f"nuts_sampler must be 'nutpie' or 'pymc', not {self.nuts_sampler!r}. "
                "The likelihoods are numba code, which samplers built on JAX cannot run."
            )
        if (rate := self.target_accept) is not None:
            if not (isinstance(rate, Real) and 0 < rate < 1):
                raise InputError(f"target_accept must lie between 0 and 1, not {rate!r}.")
            object.__setattr__(self, "target_accept", float(rate))

    @property
    def total(self) -> int:
        """Number of draws over all chains."""
        return self.draws * self.chains

    def rng(self, purpose: str) -> np.random.Generator:
        """Make a generator whose stream is independent of those for other purposes."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])
