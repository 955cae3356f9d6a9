"""Wind by direction and by time of year: of the long term for a result, as measured for a mast."""

import calendar
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bayeswind.assessment.result import Assessment
from bayeswind.data.direction import sector_centres, sector_of, unrounded
from bayeswind.data.grid import HOUR, time_step
from bayeswind.longterm import weibull
from bayeswind.longterm.rose import sector_table
from bayeswind.mast.mast import Mast
from bayeswind.plots.style import BLUE, INK, axes, finish, new_figure

_SPEEDS = np.array([0, 4, 8, 12, 16, np.inf])  # m/s
_TAILS = (0.025, 0.975)


def rose(source: Assessment | Mast, *, n: int = 12, ax: Axes | None = None) -> Axes:
    """The share of time in each of `n` sectors, by speed; for a result, with 95% intervals."""
    if isinstance(source, Mast):
        speed, sector = _measured(source, n)
        shares = np.histogram2d(speed, sector, [_SPEEDS, np.arange(n + 1)])[0] / len(speed)
        draws = None
    else:
        moments = source._long_term.rose.sectors(n)
        table, draws = sector_table(moments.mean(axis=1)), moments[0]
        frequency, scale, shape = table[["frequency", "A", "k"]].to_numpy().T
        shares = frequency * weibull.bin_shares(scale, shape, _SPEEDS)
    ax = _compass(ax)
    colours = colormaps["YlGnBu"](np.linspace(0.2, 0.95, len(shares)))
    for at, (low, high) in enumerate(pairwise(_SPEEDS)):
        label = f"{low:g} to {high:g} m/s" if np.isfinite(high) else f"over {low:g} m/s"
        _petals(ax, shares[at], bottom=shares[:at].sum(axis=0), color=colours[at], label=label)
    return _finished(ax, _title(source, "wind rose"), draws)


def energy_rose(source: Assessment | Mast, *, n: int = 12, ax: Axes | None = None) -> Axes:
    """Each sector's share of the power density; for a result, with 95% intervals."""
    if isinstance(source, Mast):
        speed, sector = _measured(source, n)
        cubes = np.bincount(sector, speed**3, n)[None]
    else:
        cubes = source._long_term.rose.sectors(n)[2]
    ax, shares = _compass(ax), cubes / cubes.sum(axis=1, keepdims=True)
    _petals(ax, shares.mean(axis=0), color=BLUE, alpha=0.7)
    return _finished(ax, _title(source, "energy rose"), shares if len(shares) > 1 else None)


def month_hour(source: Assessment | Mast, *, ax: Axes | None = None) -> Axes:
    """The mean speed in each hour of each month."""
    if isinstance(source, Mast):
        speeds, title = source.wind[:, 0].to_series(), _title(source, "mean speed")
    else:
        speeds, title = source._long_term.mean_speeds(), _at("Long-term mean speed", source)
    times = pd.DatetimeIndex(speeds.index)
    table = speeds.groupby([times.month, times.hour]).mean().unstack()
    table = table.reindex(index=range(1, 13), columns=range(24))
    ax = axes(ax, (8.4, 4.0))
    ax.pcolormesh(np.arange(25), np.arange(13), table, cmap="YlGnBu")
    dark = 0.45 * table.min(axis=None) + 0.55 * table.max(axis=None)
    for (row, hour), value in np.ndenumerate(table.to_numpy()):
        if not np.isnan(value):
            style = {"color": "white" if value > dark else INK, "fontsize": 6.5}
            ax.text(hour + 0.5, row + 0.5, f"{value:.1f}", style, ha="center", va="center")
    ax.set_yticks(np.arange(12) + 0.5, calendar.month_abbr[1:])
    ax.set(xticks=range(0, 25, 3), ylim=(12, 0))
    zone = _wind(source).attrs.get("timezone", "the logger's clock")
    return finish(ax, f"{title} (m/s)", f"Hour of the day ({zone})")


def lacking(source: Assessment | Mast) -> dict[str, str]:
    """Say what each kind of plot needs that the data do not have."""
    if isinstance(source, Assessment) and source.site is None:
        return dict.fromkeys(PLOTS, "measurements at the site")
    if isinstance(source, Mast):
        turning = "direction" in source.wind.coords
    else:
        turning = source._long_term.has_direction
    needs = {} if turning else dict.fromkeys(("rose", "energy_rose"), "the site's direction")
    return needs | ({"month_hour": "hourly speeds"} if time_step(_wind(source)) > HOUR else {})


def _wind(source: Assessment | Mast) -> xr.DataArray:
    wind = source.wind if isinstance(source, Mast) else source.site
    assert wind is not None
    return wind


def _measured(mast: Mast, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the top speeds that have a direction, and their sectors."""
    top = mast.wind[:, 0]
    speed = top.to_numpy()
    sector = sector_of(unrounded(top["direction"].to_numpy()), len(sector_centres(n)))
    known = (sector >= 0) & ~np.isnan(speed)
    return speed[known], sector[known]


def _title(source: Assessment | Mast, what: str) -> str:
    if isinstance(source, Mast):
        return _at(f"Measured {what}", source)
    return _at(f"{'Long-term' if source._long_term.rose.long_term else 'Campaign'} {what}", source)


def _at(title: str, source: Assessment | Mast) -> str:
    if isinstance(source, Assessment):
        height = source.settings["hub_height"]
    else:
        height = source.wind["height"][0].item() if "height" in source.wind.coords else None
    return title if height is None else f"{title} at {height:g} m"


def _compass(ax: Axes | None) -> Axes:
    """Polar axes with north up; plain ones from the caller give them their place."""
    if ax is None:
        ax = new_figure((5.6, 4.2)).add_subplot(projection="polar")
    elif not isinstance(ax, PolarAxes):
        axes(ax).set_axis_off()
        ax = ax.inset_axes((0, 0, 1, 1), projection="polar")
    assert isinstance(ax, PolarAxes)
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_xticks(np.radians(np.arange(0, 360, 45)), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
    ax.yaxis.set_major_formatter(PercentFormatter(1, 0))
    ax.tick_params(axis="y", labelsize="small")
    ax.grid(alpha=0.4)
    ax.set_axisbelow(True)
    return ax


def _petals(ax: Axes, shares: np.ndarray, **style: Any) -> None:
    ax.bar(np.radians(sector_centres(len(shares))), shares, 1.8 * np.pi / len(shares), **style)


def _finished(ax: Axes, title: str, draws: np.ndarray | None) -> Axes:
    if draws is not None:
        angles = np.radians(sector_centres(draws.shape[1]))
        lower, upper = np.quantile(draws, _TAILS, axis=0)
        ax.vlines(angles, lower, upper, INK, lw=1.4, label="95% interval")
    ax.set_ylim(0, None)
    return finish(ax, title, loc="center left", bbox_to_anchor=(1.08, 0.5))


PLOTS = {"rose": rose, "energy_rose": energy_rose, "month_hour": month_hour}
