"""Choose the format by the file's suffix, and the climates by the options."""

import warnings
from os import PathLike
from pathlib import Path

from bayeswind.data.atomic import check_writable, user_path, write_text
from bayeswind.data.direction import sector_centres
from bayeswind.errors import DataWarning, InputError
from bayeswind.exports import series, wasp, windio
from bayeswind.longterm.wind import LongTermWind, check_count, exceeded

ROSES = {".tab": wasp.tab_text, ".yaml": windio.yaml_text, ".yml": windio.yaml_text}
_SERIES = {".csv": series.write_csv, ".nc": series.write_netcdf}
SUFFIXES = (*ROSES, *_SERIES)


def export_paths(path: str | PathLike[str], draws: int | None = None) -> list[Path]:
    """Name the files of an export. A rose's file holds one draw, so several are numbered."""
    target = user_path(path)
    if target.suffix.lower() not in SUFFIXES:
        raise InputError(f"The name {path} must end in one of {', '.join(SUFFIXES)}.")
    if draws is None or draws == 1 or target.suffix.lower() in _SERIES:
        return [target]
    digits = len(str(draws))
    return [target.with_stem(f"{target.stem}-{n:0{digits}}") for n in range(1, draws + 1)]


def check_request(climate: str | None, draws: int | None, n: int) -> None:
    """Refuse options that no result could serve."""
    if climate is not None and draws is not None:
        raise InputError("Give climate (one level, such as 'P90') or draws, not both.")
    exceeded(climate or "mean")
    check_count(1 if draws is None else draws)
    sector_centres(n)


def export(
    wind: LongTermWind,
    name: str,
    path: str | PathLike[str],
    *,
    climate: str | None = None,
    draws: int | None = None,
    n: int = 12,
    seed: int | None = None,
) -> list[Path]:
    """Write the site `name`'s long-term wind; see `Assessment.export`."""
    check_request(climate, draws, n)
    climates = [wind.level(climate or "P50")] if draws is None else wind.draws(draws, seed)
    paths = export_paths(path, draws)
    for target in paths:
        check_writable(target)
    suffix = paths[0].suffix.lower()
    if suffix in _SERIES:
        hours = wind.series(climates, seed)
        label = climates[0].label if draws is None else "posterior draws"
        _SERIES[suffix](hours.assign_attrs(site=name, climate=label), paths[0])
        return paths
    notes = wind.rose_warnings + (wasp.unknown_place(wind) if suffix == ".tab" else [])
    kind = "long-term wind" if wind.rose.long_term else "long-term speeds, the campaign's rose"
    for target, one in zip(paths, climates, strict=True):
        write_text(target, ROSES[suffix](wind, one, n, f"{name}: {kind}, {one.label}"))
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    return paths
