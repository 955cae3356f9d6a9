"""The page's plots, as SVG inside the page."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayeswind.assessment.result import Assessment
from bayeswind.errors import BayeswindWarning, InputError
from bayeswind.plots import checks, plot
from bayeswind.studies.held_out import HeldOut

_HALF, _SQUARE, _WIDE = (4.5, 3.0), (4.5, 3.9), (9.2, 2.8)
# Text stays text, so that the browser finds a font for any script; ids are the same each time.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "bayeswind"}

_KINDS = {
    "posterior": (_HALF, "How probable each value is."),
    "exceedance": (_HALF, "The chance of doing better than each value."),
    "record": (_WIDE, "Mean speeds over time. The campaign is shaded."),
    "series": (_WIDE, "Part of the estimated series. Of 20 values, 19 should lie in the band."),
    "scatter": (_SQUARE, "The reference that follows the site most closely."),
    "stations": (_SQUARE, "How much each counts; grey is negative."),
    "correlation": (_WIDE, "Correlations of the square roots of speeds, near and far."),
    "consistency": (_WIDE, "Consistent references rise and fall together."),
    "coverage": (_WIDE, "Gaps are left as gaps: a paler month has fewer days."),
    "prior": (_WIDE, "The posterior combines the expert's opinion with the measurements."),
    "rose": (_SQUARE, "Where the wind comes from, with 95% intervals."),
    "energy_rose": (_SQUARE, "Where its power comes from, with 95% intervals."),
    "faults": (_WIDE, "The values that were left out, and why."),
    "shadow": (_WIDE, "Where the tower shades one anemometer of a pair, the other is used."),
    "profile": (_SQUARE, "The shear that takes the speeds to the hub."),
    "turbulence": (_SQUARE, "Ambient turbulence, with no wakes."),
}  # fmt: skip


class Picture(NamedTuple):
    """A plot as a data URI."""

    source: str
    title: str
    caption: str
    wide: bool


def pictures(result: Assessment, held_out: HeldOut | None) -> dict[str, Picture | None]:
    """Draw every plot of the page; None for one that the result cannot have."""
    records = 1 + (0 if result.references is None else result.references.sizes["site"])
    heights = {"consistency": 2.2, "coverage": 0.8 + 0.16 * min(records, 55)}
    if result.mast is not None:
        heights["faults"] = 1.3 + 0.18 * min(len(result.mast.sensors), 40)
    drawn = {
        kind: _picture(partial(plot, result, kind), (width, heights.get(kind, height)), caption)
        for kind, ((width, height), caption) in _KINDS.items()
    }
    caption = "Dashed lines part the months that were held out together."
    drawn["held_out"] = held_out and _picture(
        partial(checks.held_out, held_out.months), (_WIDE[0], 2.2), caption
    )
    return drawn


def _picture(draw: Callable[..., Axes], size: tuple[float, float], caption: str) -> Picture | None:
    """Draw one plot apart from pyplot and the user's style."""
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        warnings.simplefilter("ignore", BayeswindWarning)  # the page says them in words
        figure = Figure(size, layout="constrained")
        try:
            ax = draw(ax=figure.add_subplot())
        except InputError:
            return None
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return Picture(source, ax.get_title("left") or ax.get_title(), caption, size[0] > _HALF[0])
