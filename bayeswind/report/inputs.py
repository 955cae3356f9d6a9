"""Checksums, by which a reader can tell that a report is about the data in hand."""

import hashlib
import os
from collections.abc import Iterable

import numpy as np
import xarray as xr

from bayeswind.assessment.result import Assessment
from bayeswind.data.atomic import user_path
from bayeswind.errors import InputError

Paths = Iterable[str | os.PathLike[str]] | str | os.PathLike[str]


def file_checksums(paths: Paths) -> dict[str, str]:
    """Return each file's SHA-256, by its name; with its folder if another has that name too."""
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    files = list(dict.fromkeys(map(user_path, listed)))
    names, sums = [file.name for file in files], {}
    for file in files:
        try:
            with file.open("rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"Cannot take the checksum of {file}: {error.strerror}.") from error
        sums[file.name if names.count(file.name) == 1 else file.as_posix()] = digest
    return sums


def data_checksums(result: Assessment) -> dict[str, str]:
    """Return the SHA-256 of the speeds as they were assessed, whatever they were read from."""
    records = {"The site's speeds": result.site, "The references' speeds": result.references}
    return {f"{name}, as assessed": _sum(w) for name, w in records.items() if w is not None}


def _sum(wind: xr.DataArray) -> str:
    # Whole mm/s, so that the last bits of a unit's conversion or a mean do not count. The small
    # shift keeps values that end in half a mm/s, as means often do, off the edge between two.
    speeds = np.floor(np.nan_to_num(1000 * wind.to_numpy(), nan=-1) + 0.500_123).astype("<i8")
    seconds = wind.indexes["time"].as_unit("s").asi8.astype("<i8")
    return hashlib.sha256(seconds.tobytes() + speeds.tobytes()).hexdigest()
