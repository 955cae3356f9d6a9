"""Independent jobs, run here or on any executor, that survive failures and interruptions."""

import hashlib
import json
import sys
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from contextlib import closing
from dataclasses import dataclass, fields, is_dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind import __version__
from bayeswind.data.atomic import user_path, write_text
from bayeswind.errors import InputError
from bayeswind.models.base import Fit
from bayeswind.models.sampling import resolve_seed
from bayeswind.power.uncertain import quantile_function

K = TypeVar("K", bound=Hashable)


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a job that raised."""

    message: str


class Checkpoint:
    """A folder of finished work as JSON files, each named by the inputs that made it."""

    suffix = ".json"

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = user_path(folder)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"checkpoint must be a folder: {folder}: {error.strerror}.") from error

    def seed(self, seed: int | None) -> int:
        """Return the seed. One that had to be picked is kept, so that a rerun resumes."""
        path = self.folder / "seed.txt"
        if seed is not None:
            return resolve_seed(seed)
        if not (path.is_file() and path.read_text(errors="replace").isdecimal()):
            write_text(path, str(resolve_seed(None)))
        return int(path.read_text())

    def path(self, *inputs: Any) -> Path:
        """Name the file of the work with these inputs."""
        return self.folder / f"{fingerprint(__version__, inputs)}{self.suffix}"

    def recall(self, path: Path) -> Any:
        """Return a kept result, or None if it is absent or damaged."""
        try:
            return self.read(path) if path.is_file() else None
        except (OSError, ValueError):
            return None

    def read(self, path: Path) -> Any:
        """Read one result."""
        return json.loads(path.read_text(encoding="utf-8"))

    def write(self, result: Any, path: Path) -> None:
        """Write one result, whole or not at all."""
        write_text(path, json.dumps(result))


def run_jobs(
    function: Callable[..., Any],
    jobs: Mapping[K, tuple[Any, ...]],
    *,
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
    progress: bool = False,
) -> dict[K, Any]:
    """Return ``function(*arguments)`` or a `Failure` for each job, in the order of `jobs`.

    `function` must be importable, for workers to find it. With a checkpoint each result is kept
    as it arrives, and a job whose arguments are unchanged is not run again; failures are retried.
    """
    executor = checked_executor(executor)
    results: dict[K, Any] = {}
    paths = {}
    if checkpoint is not None:
        paths = {key: checkpoint.path(function.__name__, job) for key, job in jobs.items()}
        kept = {key: checkpoint.recall(path) for key, path in paths.items()}
        results = {key: result for key, result in kept.items() if result is not None}
    waiting = {key: job for key, job in jobs.items() if key not in results}
    with closing(_arrivals(function, waiting, executor)) as arrivals:
        for key, result in arrivals:
            results[key] = result
            failed = isinstance(result, Failure)
            if checkpoint is not None and not failed:
                checkpoint.write(result, paths[key])
            if progress:
                state = "failed" if failed else "done"
                print(f"{key}: {state} ({len(results)} of {len(jobs)})", file=sys.stderr)
    return {key: results[key] for key in jobs}


def checked_executor(executor: Any) -> Executor | None:
    """Return an executor; a Dask client stands for its own."""
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures executor or a Dask client, "
            f"not {type(executor).__name__}."
        )
    return executor


def _arrivals(
    function: Callable[..., Any], jobs: Mapping[K, tuple[Any, ...]], executor: Executor | None
) -> Generator[tuple[K, Any], None, None]:
    if executor is None:
        for key, job in jobs.items():
            yield key, _attempt(function, job)
        return
    futures = {}
    try:
        for key, job in jobs.items():
            futures[executor.submit(_attempt, function, job)] = key
        for future in as_completed(futures):
            # A worker that dies raises here, and not inside the job.
            yield futures[future], _attempt(future.result, ())
    finally:
        for future in futures:
            future.cancel()


def _attempt(function: Callable[..., Any], job: tuple[Any, ...]) -> Any:
    try:
        return function(*job)
    except InputError as error:
        return Failure(str(error))
    except Exception as error:  # not the user's doing, so its class is worth knowing
        return Failure(f"{type(error).__name__}: {error}")


def fingerprint(*things: Any) -> str:
    """Hash data, models, fits, priors and settings by their content."""
    digest = hashlib.sha256()
    for piece in _pieces(things):
        digest.update(len(piece).to_bytes(8, "big") + piece)
    return digest.hexdigest()[:24]


def _pieces(thing: Any) -> Iterator[bytes]:
    if isinstance(thing, np.ndarray):
        if thing.dtype.kind in "OUT":
            yield repr(thing.tolist()).encode()
        else:
            plain = thing.astype("M8[ns]" if thing.dtype.kind == "M" else float)
            yield repr(thing.shape).encode() + plain.tobytes()
    elif isinstance(thing, list | tuple):
        yield b"%d items" % len(thing)
        for item in thing:
            yield from _pieces(item)
    elif (content := _content(thing)) is not None:
        yield from _pieces(content)
    else:
        yield repr(thing).encode()


def _content(thing: Any) -> Any:
    """Break an object into simpler ones; None if its repr says it all."""
    if isinstance(thing, Fit):
        posterior = thing.idata["posterior"].to_dataset()
        return thing.model, thing.wind, [posterior[n].values for n in sorted(map(str, posterior))]
    if isinstance(thing, xr.DataArray):
        return thing.values, [(name, thing[name].values) for name in sorted(map(str, thing.coords))]
    if isinstance(thing, pd.Series | pd.DataFrame):
        return thing.to_csv().encode()
    if isinstance(thing, Mapping):
        return list(thing.items())
    if hasattr(thing, "to_dict"):
        return type(thing).__name__, json.dumps(thing.to_dict(), sort_keys=True)
    if quantile := quantile_function(thing):
        return np.asarray(quantile(np.linspace(0.001, 0.999, 25)))
    if is_dataclass(thing):
        return [getattr(thing, f.name) for f in fields(thing) if f.name != "progress"]
    return None
