"""Write a file whole or not at all, in text that spreadsheets and JSON readers take as meant."""

import errno
import io
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayeswind.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def user_path(path: str | os.PathLike[str]) -> Path:
    """Expand a leading "~", unless it is part of a name, as in Excel's "~$mast.xlsx"."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Return `path` with links resolved, or raise if no file can be written there.

    Call it before a long computation, so that a mistyped folder costs nothing.
    """
    target = user_path(path).resolve()
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not a regular file. Give a file name.")
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise InputError(f"Cannot write {path}: permission denied. Choose another place.")
    return target


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` if the block ends without an error.

    The scratch file has the same suffix, so writers that go by the suffix work unchanged.
    """
    target = check_writable(path)
    scratch = target.with_name(f".{uuid.uuid4().hex}{Path(path).suffix}")
    try:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = " Free some space on the disk, or choose another place." if full else ""
        raise InputError(f"Cannot write {path}: {error.strerror or error}.{remedy}") from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write `text` as UTF-8, atomically, with its line ends as they are."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_csv(path: str | os.PathLike[str], text: str) -> None:
    """Write a table's text. Without a byte-order mark, Excel shows "W/m²" as "W/mÂ²"."""
    write_text(path, text if text.isascii() else f"\ufeff{text}")


def write_netcdf(path: str | os.PathLike[str], data: Any, **options: Any) -> None:
    """Write an xarray object as netCDF-4, atomically. `options` go to its `to_netcdf`."""
    # HDF5 crashes the process when a write fails, so it never gets to see the disk.
    check_writable(path)
    image = io.BytesIO()
    try:
        data.to_netcdf(image, engine="h5netcdf", **options)
    except Exception:
        check_netcdf_libraries(f"write {path}")
        raise
    with atomic_path(path) as scratch:
        scratch.write_bytes(image.getvalue())


def check_netcdf_libraries(action: str) -> None:
    """After a failure, blame the libraries if they cannot write and read a sound file either."""
    import xarray as xr

    try:
        image: Any = io.BytesIO()
        sound = xr.Dataset({"speed": ("site", [1.0], {"units": "m/s"})}, {"site": ["A"]})
        xr.DataTree.from_dict({"group": sound}).to_netcdf(image, engine="h5netcdf")
        with xr.open_datatree(io.BytesIO(image.getvalue()), engine="h5netcdf") as tree:
            tree.load()
    except Exception as error:
        reason = str(error).partition("\n")[0].rstrip(".")
        raise InputError(
            f"Cannot {action}: a library is missing or too old ({reason}). "
            "Run: pip install --upgrade xarray h5netcdf h5py"
        ) from error


def spreadsheet_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run; leave anything else alone."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def json_text(data: Any) -> str:
    """Spell data as strict JSON, which has no NaN or infinity: they become null."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {str(key): finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(data), indent=2, default=str, allow_nan=False) + "\n"
