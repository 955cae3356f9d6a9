"""The two questions in "the long-term mean": with the site's own change, and without it."""

import warnings
from typing import NamedTuple

from bayeswind.assessment.result import Assessment
from bayeswind.errors import BayeswindWarning
from bayeswind.plots.wording import rounded
from bayeswind.report.cells import Strong, Table

NAMES = {True: "With the site's own change", False: "The site as it stands"}


class Answers(NamedTuple):
    """Both answers, the result's own first, and warnings that only the other has."""

    table: Table
    warnings: list[str]


def other_answer(result: Assessment) -> Assessment | None:
    """The answer to the other question, if the model tells the two apart. It issues no warning."""
    if (own := result.settings["site_change"]) is None:
        return None
    with warnings.catch_warnings(action="ignore", category=BayeswindWarning):
        return result.with_site_change(not own)


def both(result: Assessment, interval: float) -> Answers | None:
    """Each answer's mean speed, and its P90 over the longest horizon."""
    if (other := other_answer(result)) is None:
        return None
    main, years = result.main_quantity, max(result.settings["years"])
    rows = []
    for one, kind in ((result, Strong), (other, list)):
        summary = one.summary(interval)
        speed, coming = summary.loc["mean_speed"], summary.loc[f"future_{main}[{years}]"]
        cells = [
            NAMES[one.settings["site_change"]],
            f"{speed['P50']:.2f}",
            f"{speed['lower']:.2f} – {speed['upper']:.2f}",
            f"{speed['sd'] / speed['mean']:.1%}",
            rounded(coming["P90"], main, coming["P50"]),
        ]
        rows.append(kind(cells))
    p90 = f"{years}-year P90 ({coming['unit']})"
    header = ["Answer", "P50 (m/s)", f"{100 * interval:g}% interval", "Its sd", p90]
    further = [warning for warning in other.warnings if warning not in result.warnings]
    return Answers(Table(header, rows), further)
