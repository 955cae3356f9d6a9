"""Groups of arrays and a JSON description, in one checked netCDF file."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayeswind import __version__
from bayeswind.data.atomic import check_netcdf_libraries, user_path, write_netcdf
from bayeswind.errors import InputError

FORMAT_VERSION = 1
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_COMPRESS_FROM = 1000  # values; below this, a chunk's bookkeeping outweighs the saving


def write(
    path: str | os.PathLike[str], groups: Mapping[str, xr.Dataset], description: Mapping[str, Any]
) -> None:
    """Write the groups side by side, since ArviZ 0.x reads no deeper than that."""
    # netCDF has no attribute for None, a bool or a dict, so the exact ones go in the description.
    attrs = {
        name: {"": group.attrs} | {str(key): var.attrs for key, var in group.variables.items()}
        for name, group in groups.items()
    }
    text = json.dumps({**description, "attrs": attrs}, default=_json_value)
    storable = {name: _storable(group) for name, group in groups.items()}
    tree = xr.DataTree.from_dict(storable)
    tree.attrs = {
        "format_version": FORMAT_VERSION,
        "bayeswind_version": __version__,
        "description": text,
        "checksum": _checksum(storable, text),
    }
    write_netcdf(path, tree)


def read(path: str | os.PathLike[str]) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """Return what `write` was given. Everything is in memory, and the file is closed."""
    file = user_path(path)
    try:
        with file.open("rb") as stream:
            signature = stream.read(len(_HDF5_SIGNATURE))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    foreign = InputError(
        f"{path} is not a saved bayeswind fit or result. For wind speeds, use read_wind."
    )
    if signature != _HDF5_SIGNATURE:
        raise foreign
    try:
        header = _header(file)
        if "bayeswind_version" not in header:
            raise foreign
        _check_version(path, header)
        with xr.open_datatree(file, engine="h5netcdf", decode_timedelta=False) as tree:
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
        if _checksum(groups, header["description"]) != header["checksum"]:
            raise ValueError("its contents do not match their checksum")
        description = json.loads(header["description"])
        attrs = description.pop("attrs")
        return {name: _restored(groups[name], attrs[name]) for name in attrs}, description
    except InputError:
        raise
    except Exception as error:  # HDF5 and its readers raise almost anything for a broken file
        check_netcdf_libraries(f"read {path}")
        raise damaged(path, error) from error


def is_saved(path: str | os.PathLike[str]) -> bool:
    """Tell a saved fit or result from any other file, such as reanalysis, without loading it."""
    try:
        return "bayeswind_version" in _header(user_path(path))
    except (OSError, KeyError, RuntimeError, ValueError, ImportError):
        return False


def _header(file: Path) -> dict[str, Any]:
    import h5py

    with h5py.File(file, "r") as root:
        # netCDF keeps a single number as an array of one.
        return {key: np.squeeze(value).tolist() for key, value in root.attrs.items()}


def damaged(path: str | os.PathLike[str], cause: Exception) -> InputError:
    """The error for a file that cannot be what `write` wrote."""
    reason = str(cause).partition("\n")[0] or type(cause).__name__
    return InputError(
        f"{path} is damaged, or was changed after it was saved ({reason}). "
        "Restore a copy, or compute and save it again."
    )


def _check_version(path: str | os.PathLike[str], header: Mapping[str, Any]) -> None:
    version = header.get("format_version")
    if not isinstance(version, int) or version < 1:
        raise ValueError("it has no valid format version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, written by a newer bayeswind "
            f"({header['bayeswind_version']}); this one reads up to version {FORMAT_VERSION}. "
            "Upgrade bayeswind."
        )


def _json_value(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise InputError(f"Cannot save {value!r}: attributes must be numbers, text, lists or dicts.")


def _simple(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        str(key): value
        for key, value in attrs.items()
        if type(value) in (str, float) or (type(value) is int and abs(value) < 2**63)
    }


def _storable(group: xr.Dataset) -> xr.Dataset:
    variables = {}
    for name, variable in group.variables.items():
        values, encoding = variable.to_numpy(), {}
        if values.dtype.kind in "OUT":
            # netCDF has no missing string; the empty one stands for it.
            text = [item if isinstance(item, str) else "" for item in values.ravel().tolist()]
            values = np.array(text, str).reshape(values.shape)
        elif values.size >= _COMPRESS_FROM:
            encoding = {"zlib": True, "complevel": 1, "shuffle": True}
        variables[name] = xr.Variable(variable.dims, values, _simple(variable.attrs), encoding)
    coords = {name: variables.pop(name) for name in group.coords}
    return xr.Dataset(variables, coords, _simple(group.attrs))


def _restored(group: xr.Dataset, attrs: Mapping[str, Any]) -> xr.Dataset:
    variables = {}
    for name in list(attrs)[1:]:
        values = group[name].to_numpy()
        if values.dtype.kind in "OUT":
            values = values.astype(object)
            if name not in group.dims:
                values[values == ""] = None
        variables[name] = xr.Variable(group[name].dims, values, attrs[name])
    coords = {name: variables.pop(name) for name in list(variables) if name in group.coords}
    return xr.Dataset(variables, coords, attrs[""])


def _checksum(groups: Mapping[str, xr.Dataset], text: str) -> str:
    """A digest of the values that does not depend on how a version of xarray holds them."""
    digest = hashlib.sha256(text.encode())
    for group in sorted(groups):
        for name in sorted(map(str, groups[group].variables)):
            values = groups[group][name].to_numpy()
            digest.update(json.dumps([group, name, values.shape]).encode())
            if values.dtype.kind in "OUT":
                digest.update(json.dumps(values.tolist()).encode())
                continue
            if values.dtype.kind == "M":
                values = values.astype("datetime64[ns]").astype(np.int64)
            numbers = values.astype("<f8")
            numbers[np.isnan(numbers)] = np.nan
            digest.update(numbers.tobytes())
    return digest.hexdigest()
