"""`bayeswind fit`, `simulate` and `forecast`."""

import inspect
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.cli import console, values
from bayeswind.cli.files import Inputs, check_outputs, load_saved
from bayeswind.cli.options import Energy, Modelling, Reading, Sampling
from bayeswind.data.atomic import spreadsheet_text, write_csv, write_netcdf
from bayeswind.data.clock import MAX_VALUES
from bayeswind.data.grid import DAY, time_step
from bayeswind.data.wind import in_utc
from bayeswind.errors import InputError


def run_fit(
    paths: list[Path],
    reading: Reading,
    modelling: Modelling,
    sampling: Sampling,
    save: Path | None,
    check: bool,
    interval: float,
    as_json: bool,
) -> None:
    """Fit, save, and print the parameters."""
    check_outputs([(save, (".nc",))], [*paths, reading.stations, reading.exclude])
    inputs = Inputs(reading)
    wind = inputs.network(paths)
    model = values.chosen_model(modelling) or bw.WeatherDrift()
    fit = model.fit(wind, **sampling.arguments())
    if save is None:
        console.note("The fit was not saved. Give --save to use it again.")
    else:
        fit.save(save)
        console.note(f"Wrote {save}.")
    summary = fit.summary(interval).rename_axis("parameter")
    checks = fit.check() if check else None
    if as_json:
        console.print_json(
            {
                "model": type(model).__name__,
                "model_options": model.to_dict(),
                "sites": fit.wind["site"].to_numpy().tolist(),
                "seed": int(fit.idata.attrs["seed"]),
                "interval": interval,
                "summary": summary.to_dict(orient="index"),
                "check": None if checks is None else checks.reset_index().to_dict("records"),
                "warnings": list(fit.warnings),
                "read": inputs.account,
            }
        )
        return
    console.print_table(summary, [fit._heading()], digits=4)
    if checks is not None:
        console.print_table(checks, ["", "The model against the data"])


def run_simulate(
    saved: Path,
    span: tuple[str | None, str | None, int | None],
    draws: int,
    seed: int | None,
    energy: Energy,
    output: Path | None,
    as_json: bool,
) -> None:
    """Print or write simulated series, a column for each site."""
    check_outputs([(output, (".csv", ".nc"))], [saved, energy.turbine])
    fit = load_saved(saved)
    turbines = _turbines(fit, energy)
    times = _times(fit.wind, *span, draws)
    series = fit.simulate(times, draws=draws, seed=seed)
    if turbines:
        power = [turbine.power(series.to_numpy()[..., at]) for at, turbine in enumerate(turbines)]
        series = series.copy(data=np.stack(power, axis=-1)).rename("power").assign_attrs(units="kW")
    unit = series.attrs["units"]
    if output is not None and output.suffix.lower() == ".nc":
        write_netcdf(output, series)
    elif output is not None or not as_json:
        rows = pd.MultiIndex.from_product([range(draws), times], names=["draw", "time"])
        names = [f"{site} ({unit})" for site in series.indexes["site"]]
        table = pd.DataFrame(series.to_numpy().reshape(len(rows), -1), rows, names)
        _write_csv(table.droplevel("draw") if draws == 1 else table, output)
    if output is not None:
        console.note(f"Wrote {output}.")
    if as_json:
        sites = {site: series.sel(site=site).to_numpy().tolist() for site in series.indexes["site"]}
        console.print_json({"unit": unit, "time": [t.isoformat() for t in times], "sites": sites})


def run_forecast(
    saved: Path,
    latest: Path | None,
    reading: Reading,
    steps: int,
    draws: int,
    seed: int | None,
    interval: float,
    energy: Energy,
    output: Path | None,
    as_json: bool,
) -> None:
    """Print or write a row for each site and coming step."""
    check_outputs([(output, (".csv",))], [saved, latest, energy.turbine])
    fit = load_saved(saved)
    turbines = _turbines(fit, energy)
    _check_size(fit.wind, steps, draws)
    newer = {}
    if latest is not None:
        if "latest" not in inspect.signature(fit.forecast).parameters:
            raise InputError(
                f"{type(fit.model).__name__} forecasts from the end of its own record. "
                "Leave out --latest, and fit the newer data."
            )
        newer["latest"] = _on_clock_of(fit.wind, Inputs(reading).network([latest]), latest)
    paths = fit.forecast(steps, draws=draws, seed=seed, **newer)

    def described(samples: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
        levels = {"median": 0.5, "lower": (1 - interval) / 2, "upper": (1 + interval) / 2}
        points = {prefix + name: np.quantile(samples, p, axis=0) for name, p in levels.items()}
        return {f"{prefix}mean": samples.mean(axis=0), **points}

    tables, form = {}, "%Y-%m-%d" if time_step(fit.wind) >= DAY else "%Y-%m-%d %H:%M:%S"
    for at, site in enumerate(paths.indexes["site"]):
        speeds = paths.to_numpy()[..., at]
        columns = described(speeds)
        if turbines:
            columns |= described(turbines[at].power(speeds), "power_") | turbines[at].chances(
                speeds
            )
        tables[site] = pd.DataFrame(columns, paths.indexes["time"].strftime(form).rename("time"))
    table = pd.concat(tables, names=["site"])
    if output is not None:
        _write_csv(table, output)
        console.note(f"Wrote {output}.")
    if as_json:
        units = {"speed": "m/s"} | ({"power": "kW"} if turbines else {})
        rows = table.reset_index().to_dict("records")
        console.print_json({"interval": interval, "units": units, "forecast": rows})
    elif output is None:
        what = "Speeds in m/s" + (" and power in kW" if turbines else "")
        console.print_table(table, [f"{what}, with {100 * interval:g}% intervals"])


def _on_clock_of(fitted: xr.DataArray, newer: xr.DataArray, path: Path) -> xr.DataArray:
    """Move newer data to the clock of the fitted ones, where both are known."""
    zone = fitted.attrs.get("timezone")
    if zone is None or time_step(newer) >= DAY or newer.attrs.get("timezone") == zone:
        return newer
    if "timezone" not in newer.attrs:
        console.warn(f"The fit's clock is {zone}. If that of {path} is another, give --timezone.")
        return newer
    newer = in_utc(newer)
    times = newer.indexes["time"].tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return newer.assign_coords(time=times).assign_attrs(timezone=zone)


def _turbines(fit: Any, energy: Energy) -> list[Any]:
    """Place the turbine, if there is one, at each site; and repeat the fit's warnings."""
    for warning in fit.warnings:
        console.warn(f"In the saved fit: {warning}")
    if not (options := values.energy_arguments(energy)):
        return []
    from bayeswind.models.garch.output import site_turbines

    turbines, assumed = site_turbines(fit.wind, options.pop("turbine", None), options)
    for sentence in assumed:
        console.warn(sentence)
    if time_step(fit.wind) >= DAY:
        console.warn(
            "The power curve is applied to daily means, which misstates energy. "
            "Fit hourly data, or use assess."
        )
    return turbines


def _times(
    wind: xr.DataArray, start: str | None, end: str | None, steps: int | None, draws: int
) -> pd.DatetimeIndex:
    if end is not None and steps is not None:
        raise InputError("Give --steps or --end, not both.")
    step, last = time_step(wind), wind.indexes["time"][-1]
    first = last + step if start is None else values.period("start", start).start_time
    first += (last - first) % step  # onto the record's own grid
    if end is not None:
        steps = (values.period("end", end).end_time - first) // step + 1
    count = 365 * DAY // step if steps is None else steps
    if count < 1:
        raise InputError(f"There is nothing to simulate from {first}. Check --steps or --end.")
    _check_size(wind, count, draws)
    return pd.date_range(first, periods=count, freq=step)


def _check_size(wind: xr.DataArray, steps: int, draws: int) -> None:
    if steps * draws * wind.sizes["site"] > MAX_VALUES:
        raise InputError(f"That is over {MAX_VALUES:,} values. Ask for fewer --steps or --draws.")
    if steps * (time_step(wind) / DAY) > 365.25 * (2200 - wind.indexes["time"][-1].year):
        raise InputError(f"{steps:,} steps reach past 2200. Ask for fewer, and more --draws.")


def _write_csv(table: pd.DataFrame, output: Path | None) -> None:
    flat = table.round(3).reset_index().rename(columns=spreadsheet_text)
    if "site" in table.index.names:
        flat["site"] = flat["site"].map(spreadsheet_text)
    if output is None:
        flat.to_csv(sys.stdout, index=False, lineterminator="\n")
    else:
        write_csv(output, flat.to_csv(index=False, lineterminator="\n"))
