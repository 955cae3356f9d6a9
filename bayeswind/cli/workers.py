"""The executor that --jobs or --scheduler asks for."""

import multiprocessing
import signal
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from bayeswind.cli.options import Workers
from bayeswind.errors import InputError


@contextmanager
def executor(workers: Workers) -> Iterator[Any]:
    """Yield a process pool, a Dask client, or None to run here."""
    if workers.scheduler is not None:
        if workers.jobs > 1:
            raise InputError("Give --jobs or --scheduler, not both.")
        with _client(workers.scheduler) as client:
            yield client
    elif workers.jobs > 1:
        others = set(multiprocessing.active_children())
        # Forking is unsafe once the sampler has started threads.
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(workers.jobs, context, initializer=_prepare) as pool:
            try:
                yield pool
            except BaseException:
                # Leaving the pool would otherwise wait for the sites that are running.
                for worker in set(multiprocessing.active_children()) - others:
                    worker.terminate()
                raise
    else:
        yield None


def _prepare() -> None:
    """Leave Ctrl-C, and talking to the user, to the main process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'.") from error
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Give its address as tcp://host:8786."
        ) from error
