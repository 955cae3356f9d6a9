"""The look that every plot shares. Nothing here changes matplotlib's settings."""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from bayeswind.errors import InputError

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, GREY, INK = "#0072B2", "#D55E00", "#009E73", "#8C8C8C", "#222222"
COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", "#E69F00", "#56B4E9", INK)
SIZE = (6.4, 3.8)
_LONGEST_LABEL = 26


def plain(text: object) -> str:
    """A name as matplotlib must be given it to show it literally."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped  # legends drop "_name"


def labels(names: Iterable[object]) -> list[str]:
    """Names that leave room for the plot. Long ones, such as files', lose what they all share."""
    parts = [re.findall(r"[^\W_]+|.", str(name), re.S) for name in names]
    for end in (-1, 1):
        long = [words[::end] for words in parts if len("".join(words)) > _LONGEST_LABEL]
        alike = takewhile(lambda words: len(set(words)) == 1, zip(*long, strict=False))
        shared = [words[0] for words in alike]
        if len(long) > 1 and len("".join(shared)) > 3:
            parts = [
                ["…", *words[::end][len(shared) :]][::end] if words[::end] in long else words
                for words in parts
            ]
    half = _LONGEST_LABEL // 2
    texts = ["".join(words) for words in parts]
    texts = [t if len(t) <= _LONGEST_LABEL else f"{t[:half]}…{t[1 - half :]}" for t in texts]
    return [plain(t if texts.count(t) == 1 else f"{t} ({i})") for i, t in enumerate(texts, 1)]


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure that pyplot knows, so that `plt.show()` and Jupyter display it."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def axes(ax: Axes | None = None, size: tuple[float, float] = SIZE) -> Axes:
    """The caller's axes, or new ones of `size` inches, without the top and right frame."""
    if ax is None:
        ax = new_figure(size).add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes for this plot; got {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def panels(
    ax: Axes | Sequence[Axes] | None, count: int, columns: int, size: tuple[float, float]
) -> list[Axes]:
    """`count` axes: the caller's, a grid inside the caller's one, or a new grid of `size` each."""
    columns = min(columns, count)
    rows = -(-count // columns)
    if ax is None:
        figure = new_figure((size[0] * columns, size[1] * rows))
        return [axes(figure.add_subplot(rows, columns, i + 1)) for i in range(count)]
    given = list(np.ravel(np.asarray(ax, dtype=object)))
    if len(given) >= count:
        return [axes(one) for one in given[:count]]
    if len(given) != 1 or (place := axes(given[0]).get_subplotspec()) is None:
        raise InputError(f"This plot has {count} panels, but ax holds {len(given)} Axes.")
    given[0].set_axis_off()
    grid = place.subgridspec(rows, columns)
    return [axes(given[0].figure.add_subplot(grid[i])) for i in range(count)]


def finish(ax: Axes, title: str, x: str = "", y: str = "", **legend: Any) -> Axes:
    """Label the axes, and add a legend if anything has a label."""
    ax.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    ax.set(xlabel=x, ylabel=y)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"frameon": False, "fontsize": "small"} | legend)
    return ax


def date_axis(ax: Axes) -> None:
    """Short date labels that do not run into each other."""
    locator = AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def density_axis(ax: Axes, headroom: float = 1.0) -> None:
    """Hide the scale of a probability density, which tells a reader nothing."""
    ax.set_ylim(0, ax.get_ylim()[1] * headroom)
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)


def smooth_density(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A Gaussian kernel estimate on a grid that leaves out stray extreme draws."""
    draws = np.ravel(draws)
    low, first, third, high = np.quantile(draws, [0.001, 0.25, 0.75, 0.999])
    spread = (third - first) / 1.349 or draws.std() or 1e-3 * (abs(low) or 1.0)
    width = 1.2 * spread * len(draws) ** -0.2
    floor = 0.0 if low >= 0 else -np.inf
    counts, edges = np.histogram(draws, 300, (max(low - 3 * width, floor), high + 3 * width))
    step = edges[1] - edges[0]
    return edges[:-1] + step / 2, gaussian_filter1d(counts / (len(draws) * step), width / step)
