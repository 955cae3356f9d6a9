"""The outcome of a backtest: every run, and the scores over them."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from bayeswind.models.display import Displayed

LEVELS = (50, 80, 95)


def table_crps(errors: pd.Series) -> float:
    """Return the mean CRPS of estimates with these errors, were each given their rms as its sd."""
    sd = np.sqrt((errors**2).mean())
    z = errors.dropna() / sd
    return float(sd * np.mean(z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5))


def clustered_error(values: pd.Series, sites: pd.Series) -> float:
    """Return the standard error of a mean, allowing for runs of one station being alike."""
    totals = (values - values.mean()).groupby(sites).sum(min_count=1).dropna()
    if len(totals) < 2:
        return np.nan
    return float(np.sqrt((totals**2).sum() * len(totals) / (len(totals) - 1)) / values.count())


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Displayed):
    """How a model and the usual methods did on hidden stations.

    Attributes
    ----------
    runs : pandas.DataFrame
        A row for each run and method: ``site``, ``days``, ``start``, ``method``; ``truth``,
        ``estimate`` and ``crps`` in the quantity's unit; and ``rank``, the probability that the
        method gave to values below the truth (NaN if it has no interval).
    settings : dict
    warnings : tuple of str
    """

    runs: pd.DataFrame
    settings: dict[str, Any]
    warnings: tuple[str, ...] = ()

    def summary(self) -> pd.DataFrame:
        """Score each method at each campaign length.

        Returns
        -------
        pandas.DataFrame
            Indexed by ``days`` and ``method``. ``bias``, ``rmse`` and ``crps`` are in percent of
            the truth; without an interval, CRPS is the mean absolute error. ``crps_vs_table`` is
            CRPS over that of least squares with the sd of its own errors on these runs: about the
            best that a fixed table of uncertainties could do.
            ``coverage_50``, ``coverage_80`` and ``coverage_95`` are the shares of intervals that
            held, and ``above_p90`` the share of truths above P90, which should be 0.9. Each has a
            standard error, ``_se``, that treats stations and not runs as independent.
        """
        every = self.runs.assign(error=100 * (self.runs["estimate"] / self.runs["truth"] - 1))
        usual = every[every["method"] == "least squares"].groupby("days")["error"].agg(table_crps)
        rows = {}
        for key, runs in every.groupby(["days", "method"], sort=False):
            errors = runs["error"]
            row = {
                "runs": errors.count(),
                "bias": errors.mean(),
                "rmse": np.sqrt((errors**2).mean()),
                "crps": (100 * runs["crps"] / runs["truth"]).mean(),
            }
            rank = runs["rank"]
            hits = {f"coverage_{level}": abs(rank - 0.5) <= level / 200 for level in LEVELS}
            for name, hit in (hits | {"above_p90": rank > 0.1}).items():
                held = hit.astype(float).where(rank.notna())
                row |= {name: held.mean(), f"{name}_se": clustered_error(held, runs["site"])}
            rows[key] = row | {"crps_vs_table": row["crps"] / usual.get(key[0], np.nan)}
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["days", "method"])
        return table.sort_index(level="days", sort_remaining=False, kind="stable")

    def to_dict(self) -> dict[str, Any]:
        """Return the settings, scores and warnings as JSON data."""
        scores = json.loads(self.summary().reset_index().to_json(orient="records"))
        return {"settings": self.settings, "scores": scores, "warnings": list(self.warnings)}

    def plot(self, kind: str | None = None, **options: Any) -> Any:
        """Draw the calibration plot, and return the matplotlib object."""
        from bayeswind.plots import plot

        return plot(self, kind, **options)

    def _shown(self) -> tuple[str, pd.DataFrame]:
        summary = self.summary()
        shown = summary[["runs"]].join(summary[["bias", "rmse", "crps"]].round(1).add_suffix(" %"))
        shown["crps / table"] = summary["crps_vs_table"].round(2)
        labels = {f"coverage_{level}": f"in {level}%" for level in LEVELS} | {"above_p90": "> P90"}
        for name, label in labels.items():
            shown[label] = [
                "" if np.isnan(share) else f"{share:.2f}" + ("" if np.isnan(se) else f" ± {se:.2f}")
                for share, se in zip(summary[name], summary[f"{name}_se"], strict=True)
            ]
        years = self.settings["years"]
        what = self.settings.get("quantity", "mean_speed").replace("_", " ")
        target = f"{what} over the next {years} year(s)" if years else f"long-term {what}"
        return f"Backtest of {target} at {self.runs['site'].nunique()} hidden station(s)", shown
