"""Checks of what `assess` is given, made before anything slow starts."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.correction.references import References
from bayeswind.data import cleaning
from bayeswind.data.grid import coverage_rule
from bayeswind.data.wind import as_wind
from bayeswind.errors import InputError
from bayeswind.mast.mast import Mast
from bayeswind.models.base import Fit, Model
from bayeswind.models.sampling import whole_number
from bayeswind.power.checks import height
from bayeswind.power.options import EnergyOptions
from bayeswind.priors.expert import ExpertPrior

MIN_DAYS = 14
_MANY = "Select one, or use assess_many for several sites."


def checked_prior(prior: Any) -> ExpertPrior | None:
    """Return a prior, given as one, as a statement in a line, or as a file's path."""
    if prior is None or isinstance(prior, ExpertPrior):
        return prior
    if isinstance(prior, str):
        return ExpertPrior.parse(prior)
    if isinstance(prior, PathLike):
        return ExpertPrior.load(prior)
    raise InputError(
        f"prior must be an ExpertPrior, a statement or a file, not {type(prior).__name__}. "
        "Join several with ExpertPrior.pool; wrap a distribution with from_distribution."
    )


def whole_numbers(name: str, given: Any, least: int) -> tuple[int, ...]:
    """Return an argument of one or several whole numbers, each once and in rising order."""
    listed = given if np.iterable(given) and not isinstance(given, str) else [given]
    return tuple(sorted({whole_number(name, count, least) for count in listed}))


def checked_years(years: Any) -> tuple[int, ...]:
    """Return the horizons in rising order."""
    horizons = whole_numbers("years", years, 1)
    if not horizons or horizons[-1] > 100:
        raise InputError(f"years must be one or more numbers from 1 to 100, not {years!r}.")
    return horizons


def chosen_model(model: Any, references: Any) -> Model:
    """Return the model that was asked for, or that of a fitted network, or the default."""
    if model is not None and not isinstance(model, Model):
        raise InputError(f"model must be a model such as WeatherDrift(), not {model!r}.")
    if isinstance(references, Fit):
        if model is not None and model.weather_model() != references.model.weather_model():
            raise InputError(
                f"The references were fitted with {references.model!r}, not {model!r}. "
                "Only the site's priors and drift may differ. Leave out model, or give the "
                "references as wind data."
            )
        return model or references.model
    if model is None:
        from bayeswind.models.weather_drift import WeatherDrift

        return WeatherDrift()
    return model


def site_columns(site: Any) -> xr.DataArray | None:
    """Return a site's wind data: one column, or one mast's heights. None if it has no values."""
    if isinstance(site, Mast):
        return as_wind(site.wind)
    if isinstance(site, list | tuple | Mapping) and not isinstance(site, xr.Dataset):
        raise InputError(f"assess takes one site, not a {type(site).__name__}. {_MANY}")
    if site is None or (
        isinstance(site, pd.Series | pd.DataFrame | xr.DataArray) and not site.size
    ):
        return None
    wind = as_wind(site)
    if wind.sizes["site"] > 1 and not is_mast(wind):
        raise InputError(
            f"The site has {wind.sizes['site']} columns. {_MANY} If they are one mast's "
            "anemometers, use read_mast, or give their heights in the stations table of as_wind."
        )
    return wind if wind.notnull().any() else None


def leave_out(
    columns: xr.DataArray, exclude: cleaning.Periods | None
) -> tuple[xr.DataArray, list[str], list[str]]:
    """Return the site without the periods, a note of what that cost, and any warning."""
    if exclude is None:
        return columns, [], []
    kept, said = cleaning.without_bad(columns, exclude=exclude, faults=False)
    lost = pd.DataFrame((columns.notnull() & kept.isnull()).to_pandas())
    times = lost.index[lost.any(axis=1)]
    if times.empty:
        return kept, [], said  # a table that names none of the columns is worth a warning
    counts = ", ".join(f"{count:,} of {name}" for name, count in lost.sum().items() if count)
    return kept, [f"Values left out as asked, from {_span(times)}: {counts}."], []


def is_mast(wind: xr.DataArray) -> bool:
    """Whether the columns are different heights at one place."""
    if "height" not in wind.coords or wind["height"].isnull().any():
        return False
    one_place = all(np.unique(wind[c]).size == 1 for c in ("lat", "lon") if c in wind.coords)
    return one_place and np.unique(wind["height"]).size > 1


def main_column(mast: xr.DataArray, energy: EnergyOptions) -> xr.DataArray:
    """Pick the stated height, or else the nearest the hub or top that has most of its data."""
    if mast.sizes["site"] == 1:
        return mast
    counts, heights = mast.count("time").values, mast["height"].values
    if energy.height is not None:
        stated = np.isclose(heights, height("height", energy.height))
        if not stated.any():
            listed = ", ".join(f"{h:g}" for h in np.unique(heights))
            raise InputError(
                f"height is {energy.height:g} m, but the mast's anemometers are at {listed} m. "
                "Give one of those or leave it out; hub_height sets the height of the results."
            )
        return mast.isel(site=[np.argmax(np.where(stated, counts, -1))])
    distance = np.abs(np.log(heights / (energy.target_height() or heights.max())))
    return mast.isel(site=[np.lexsort((-counts, distance, counts < counts.max() / 2))[0]])


def check_site(site: xr.DataArray, daily: xr.DataArray, references: References) -> None:
    """Refuse a campaign that cannot be assessed."""
    name = site["site"].item()
    days = daily.isel(site=0).to_series().dropna()
    if len(days) < MIN_DAYS:
        raise InputError(
            f"Site {name!r} has {len(days)} day(s) with enough valid speeds, and needs at least "
            f"{MIN_DAYS}.{coverage_rule(site)} For a prior alone, pass site=None."
        )
    if np.ptp(days) <= 1e-9 * days.max():
        raise InputError(
            f"Site {name!r} is constant at {days.iloc[0]:g} m/s. Check the column and the sensor."
        )
    if references.wind is None:
        return
    table = pd.DataFrame(references.daily.to_pandas())
    covered = table.dropna(how="all").index
    if covered.empty:
        raise InputError(
            f"The references have no day with enough valid speeds.{coverage_rule(references.wind)}"
        )
    if (shared := int(days.index.isin(covered).sum())) < MIN_DAYS:
        raise InputError(
            f"The site ({_span(days.index)}) and the references ({_span(covered)}) "
            + (f"overlap on only {shared} day(s)" if shared else "do not overlap in time")
            + f". They need at least {MIN_DAYS} days in common."
        )
    for other, column in table.reindex(days.index).items():
        both = column.notna()
        if both.sum() >= MIN_DAYS and _is_copy(days[both], column[both]):
            raise InputError(
                f"The site is among its own references: {other!r} has the same record. "
                f"Leave it out, as with references.drop_sel(site={other!r})."
            )


def _is_copy(first: pd.Series, second: pd.Series) -> bool:
    """Allow for another unit, and for rounding."""
    return bool(first.std() > 0 and second.std() > 0 and first.corr(second) > 1 - 1e-5)


def _span(days: pd.Index) -> str:
    return f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
