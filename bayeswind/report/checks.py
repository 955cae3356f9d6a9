"""The tables that a reviewer asks for: classical MCP, held-out months, reference consistency."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeswind.assessment.result import Assessment
from bayeswind.assessment.tables import describe
from bayeswind.data.clock import step_name
from bayeswind.report.cells import Strong, Table, capital, cell, filled
from bayeswind.report.words import date
from bayeswind.studies.breakdown import speed_at_mast
from bayeswind.studies.classical import SLOPES
from bayeswind.studies.consistency import consistency_table
from bayeswind.studies.held_out import HeldOut

MOST_REFERENCES = 12


class Check(NamedTuple):
    """A finding in words, and the table behind it."""

    finding: str
    table: Table


def _some(count: int, which: str) -> str:
    return f" The table has the {MOST_REFERENCES} {which} of {count}." * (count > MOST_REFERENCES)


def classical(result: Assessment, interval: float) -> Check:
    """The long-term mean at the mast by each usual method, beside the model's."""
    table = result.classical()
    lines = table.xs("least squares", level="method").sort_values("r2", ascending=False)
    speeds = table["mean_speed"].unstack("method")
    rows = [
        [
            str(name),
            f"{date(line.start)} – {date(line.end)}" if line.days else "none",
            f"{line.days:,}",
            cell(line.r2, ".3f"),
            *(cell(speeds.loc[name, method], ".2f") for method in SLOPES),
        ]
        for name, line in lines.head(MOST_REFERENCES).iterrows()
    ]
    own, height = describe(speed_at_mast(result), interval), result.settings["height"]
    where = "At the anemometer" + ("" if height is None else f", {height:g} m up")
    finding = (
        f"{where}, this model's long-term mean from the data alone is {own['P50']:.2f} m/s "
        f"({100 * interval:g}% interval {own['lower']:.2f} to {own['upper']:.2f})."
    )
    if np.isfinite(best := lines["mean_speed"].iloc[0]):
        finding += (
            f" Least squares on the best-correlated reference, {lines.index[0]}, gives "
            f"{best:.2f} m/s ({cell(best / own['P50'] - 1, '+z.1%')})."
        )
    header = ["Reference", "Concurrent period", "Days", "r²", *map(capital, SLOPES)]
    return Check(finding + _some(len(lines), "best-correlated"), Table(header, rows, 2))


def held_out(check: HeldOut) -> Check:
    """How each part of the campaign was predicted from the rest."""

    def row(label: str, months: pd.DataFrame) -> list[str]:
        errors = months[["error", "least_squares"]]
        within = np.average(months["within"], weights=months["steps"])
        scores = [
            (cell(bias, "+z.1%"), cell(rms, ".1%"))
            for bias, rms in zip(errors.mean(), np.sqrt((errors**2).mean()), strict=True)
        ]
        return [label, str(len(months)), *scores[0], *scores[1], f"{within:.0%}"]

    rows = [
        row(" – ".join(part.index[[0, -1]].strftime("%b\N{NO-BREAK SPACE}%Y").unique()), part)
        for _, part in check.months.groupby("part")
    ]
    whole = row("All", check.months)
    values = "days" if check.step == pd.Timedelta(days=1) else f"values ({step_name(check.step)})"
    finding = (
        f"The means of {whole[1]} months were predicted with an rms error of {whole[3]}, and "
        f"{whole[-1]} of their {values} lay within the 95% band."
    )
    header = ["Held out", "Months", "Bias", "Rms error", "MCP bias", "MCP rms"]
    return Check(finding, filled([*header, "In the band"], [*rows, Strong(whole)]))


def consistency(result: Assessment) -> Check:
    """Each reference's years, alone and against the others."""
    assert result.references is not None
    table = consistency_table(result.references)
    if result.weights is not None:
        table = table.loc[result.weights.reindex(table.index).abs().sort_values()[::-1].index]
    finding = f"The median inter-annual variability is {table['variability'].median():.1%}. "
    if table["departure"].notna().any():
        worst = table["departure"].idxmax()
        apart = f"from year to year by {table.loc[worst, 'departure']:.1%}."
        finding += (
            f"The two references depart from each other {apart}"
            if table["departure"].count() == 2
            else f"{worst} departs most from the others: {apart}"
        )
    else:
        finding += "No other reference shares enough years to check it against."
    specs = ["d", ".1%", "+z.1%", ".1%", "+z.1%"]
    rows = [
        [str(name), *map(cell, values, specs)]
        for name, *values in table.head(MOST_REFERENCES).itertuples()
    ]
    header = ["Reference", "Years", "Inter-annual variability", "Trend in a decade"]
    header += ["Departure from the others", "Its trend in a decade"]
    return Check(finding + _some(len(table), "that count most"), filled(header, rows))
