"""Plots of a mast's sensors, from the mast itself or from a result that has one."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num

from bayeswind.assessment.result import Assessment
from bayeswind.data.grid import time_step
from bayeswind.mast.joining import LEAST_SPEED
from bayeswind.mast.mast import Mast
from bayeswind.mast.turbulence import CATEGORIES, LEAST_COUNT, normal_turbulence
from bayeswind.plots.style import BLUE, COLOURS, GREY, INK, ORANGE, axes, date_axis, finish, plain


def faults(source: Assessment | Mast, *, ax: Axes | None = None) -> Axes:
    """When each sensor's values were dropped, and why."""
    mast = _mast(source)
    names, (first, last) = mast.sensors.index, mast.wind.indexes["time"][[0, -1]]
    ax = axes(ax, (7.2, 1.5 + 0.22 * len(names)))
    start, end = date2num([first, last])
    ax.barh(range(len(names)), end - start, 0.7, start, color="#EBEBEB")
    for (reason, rows), colour in zip(mast.faults.groupby("reason"), cycle(COLOURS)):
        left, right = date2num(rows["start"]), date2num(rows["end"] + time_step(mast.wind))
        # An edge keeps a spell of an hour visible in a record of years.
        style = {"color": colour, "edgecolor": colour, "linewidth": 0.8, "label": reason}
        ax.barh(names.get_indexer(rows["sensor"]), right - left, 0.7, left, **style)
    ax.set_yticks(range(len(names)), map(plain, names), fontsize="small")
    ax.set(xlim=(start, end), ylim=(len(names) - 0.5, -0.5))
    date_axis(ax)
    return finish(ax, "Values that were dropped", loc="center left", bbox_to_anchor=(1, 0.5))


def shadow(source: Assessment | Mast, *, ax: Axes | None = None) -> Axes:
    """The ratio of each pair of anemometers by direction, and where the tower shades one."""
    mast, ax = _mast(source), axes(ax)
    for (pair, ratios), colour in zip(mast.shadow.items(), cycle(COLOURS)):
        closed = np.r_[ratios, ratios.iloc[0]]
        ax.plot(np.r_[ratios.index, 360], closed, ".-", color=colour, lw=1.2, label=plain(pair))
    for at, centre in enumerate(mast.sensors["shadow"].dropna().unique()):
        ax.axvline(centre, color=GREY, ls=":", lw=1, label=None if at else "a shadow's centre")
    ax.axhline(1, color=GREY, lw=0.8)
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
    return finish(ax, "The tower's shadow", "Direction (degrees)", "Median ratio of speeds")


def profile(source: Assessment | Mast, *, ax: Axes | None = None) -> Axes:
    """Mean speeds by height, clear of the tower and from 3 m/s, with the fitted power law."""
    mast = _mast(source)
    settings = source.settings if isinstance(source, Assessment) else {}
    used, shear = mast.profile(settings.get("height")), mast.shear(height=settings.get("height"))
    speeds, heights = used.to_numpy(), used["height"].to_numpy()
    means, hub = speeds[speeds.mean(axis=1) >= LEAST_SPEED].mean(axis=0), settings.get("hub_height")
    span = np.linspace(0.5 * heights.min(), 1.2 * max(heights.max(), hub or 0))
    middle, speed = np.exp(np.log(heights).mean()), np.exp(np.log(means).mean())
    low, fitted, high = (
        speed * (span / middle) ** (shear.exponent + z * shear.sd) for z in (-1.96, 0, 1.96)
    )
    ax = axes(ax, (4.8, 4.2))
    ax.fill_betweenx(span, low, high, color=BLUE, alpha=0.2, lw=0, label="95% band")
    ax.plot(fitted, span, color=BLUE, label=f"exponent {shear.exponent:.3f} ± {shear.sd:.3f}")
    ax.plot(means, heights, "o", color=ORANGE, label="measured")
    if hub is not None:
        ax.axhline(hub, color=GREY, ls=":", lw=1, label="hub")
    ax.set_ylim(0, None)
    return finish(ax, "The profile", "Mean speed (m/s)", "Height (m)", loc="lower right")


def turbulence(
    source: Assessment | Mast, *, height: float | None = None, ax: Axes | None = None
) -> Axes:
    """Turbulence intensity by speed, against the categories of IEC 61400-1."""
    if height is None and isinstance(source, Assessment):
        height = source.settings["hub_height"]
    table = _mast(source).turbulence(height=height)
    at = "" if table.attrs["height"] is None else f" at {table.attrs['height']:g} m"
    shown = table[(table["count"] >= LEAST_COUNT) & (table.index >= LEAST_SPEED)]
    ax, speeds = axes(ax), np.linspace(LEAST_SPEED, max(25, table.index.max()))
    for category in CATEGORIES:
        curve = normal_turbulence(category, speeds)
        ax.plot(speeds, curve, color=GREY, lw=0.8)
        ax.text(speeds[-1], curve[-1], f" {category}", color=INK, va="center", fontsize="small")
    ax.plot(shown["p90"], "o-", color=ORANGE, ms=4, label="90th percentile")
    ax.plot(shown["mean"], "o-", color=BLUE, ms=4, label="mean")
    ax.set_ylim(0, None)
    return finish(ax, f"Turbulence{at}, and the IEC categories", "Speed (m/s)", "Intensity")


def lacking(source: Assessment | Mast) -> dict[str, str]:
    """Say what each kind of plot needs that the data do not have."""
    mast = source if isinstance(source, Mast) else source.mast
    if mast is None:
        return dict.fromkeys(PLOTS, "a mast from read_mast")
    needs = {
        "shadow": (mast.shadow.empty, "a vane and two anemometers at one height"),
        "profile": (not mast.has_shear, "a week or more of speeds at two heights"),
        "turbulence": ("sd" not in mast.data, "the sds of speeds"),
    }
    return {kind: need for kind, (lacks, need) in needs.items() if lacks}


def _mast(source: Assessment | Mast) -> Mast:
    mast = source if isinstance(source, Mast) else source.mast
    assert mast is not None
    return mast


PLOTS = {"faults": faults, "shadow": shadow, "profile": profile, "turbulence": turbulence}
