"""The HTML report: one file that needs no network and runs no script."""

import base64
import io
import warnings
from typing import NamedTuple

import matplotlib.style
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from bayeswind import __version__
from bayeswind.assessment.result import Assessment
from bayeswind.errors import InputError
from bayeswind.plots import plot
from bayeswind.plots.wording import horizon, in_words, rounded, site_title
from bayeswind.report import tables, words

_HALF, _SQUARE, _WIDE = (4.5, 3.0), (4.5, 3.9), (9.2, 2.8)
# Text stays text, so that the browser finds a font for any script; ids are the same each time.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "bayeswind"}

_CAPTIONS = {
    "posterior": "How probable each value is.",
    "exceedance": "The chance of doing better than each value.",
    "record": "Mean speeds over time. The campaign is shaded.",
    "series": "Part of the estimated series. Nineteen values in twenty should lie in the band.",
    "scatter": "The reference that follows the site most closely.",
    "stations": "How much each counts; grey is negative.",
    "correlation": "Correlations of the square roots of speeds, near and far.",
    "coverage": "Gaps are left as gaps: a paler month has fewer days.",
    "prior": "The posterior combines the expert's opinion with the measurements.",
}


class Picture(NamedTuple):
    """A plot as a data URI."""

    source: str
    title: str
    caption: str
    wide: bool


def _picture(result: Assessment, kind: str, size: tuple[float, float]) -> Picture | None:
    """Draw one plot apart from pyplot and the user's style; None if the result cannot have it."""
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure = Figure(size, layout="constrained")
        try:
            ax = plot(result, kind, ax=figure.add_subplot())
        except InputError:
            return None
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return Picture(source, ax.get_title("left"), _CAPTIONS[kind], size[0] > _HALF[0])


def render(result: Assessment, interval: float, title: str | None) -> str:
    """Return the page."""
    summary = result.summary(interval)
    headline = ["mean_speed", "power_density", "annual_energy", "capacity_factor"]
    records = 1 + (0 if result.references is None else result.references.sizes["site"])
    sizes = dict.fromkeys(("posterior", "exceedance"), _HALF)
    sizes |= dict.fromkeys(("scatter", "stations"), _SQUARE)
    sizes |= dict.fromkeys(("record", "series", "correlation", "prior"), _WIDE)
    sizes["coverage"] = (_WIDE[0], 0.8 + 0.16 * min(records, 55))
    environment = Environment(
        loader=PackageLoader("bayeswind.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(rounded=rounded, in_words=in_words)
    return environment.get_template("page.html").render(
        result=result,
        title=title or f"Wind resource at {site_title(result)}",
        basis=words.basis(result),
        answer=words.answer(result, summary, interval),
        cards=summary.loc[summary.index.intersection(headline)].to_dict(orient="index"),
        period=horizon(result),
        interval=f"{100 * interval:g}%",
        pictures={kind: _picture(result, kind, size) for kind, size in sizes.items()},
        results=tables.results(result, summary, interval),
        uncertainty=tables.uncertainty(result),
        records=None if result.site is None else tables.records(result),
        prior=None if result.prior is None else tables.prior(result),
        sampler=None if result.site is None else tables.sampler(result),
        settings=tables.settings(result),
        left_out=words.left_out(result),
        version=__version__,
    )
