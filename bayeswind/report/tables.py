"""The page's tables of results, records, priors and settings."""

from typing import Any

import numpy as np
import pandas as pd

from bayeswind.assessment.result import Assessment
from bayeswind.data.clock import step_name
from bayeswind.data.geo import distances_km, has_positions
from bayeswind.data.grid import time_step
from bayeswind.diagnostics.convergence import MAX_R_HAT, MIN_ESS, divergences
from bayeswind.plots.records import correlations, daily_table
from bayeswind.plots.wording import axis_label, horizon, rounded
from bayeswind.report.cells import Table, capital, cell, filled
from bayeswind.report.words import date


def results(result: Assessment, summary: pd.DataFrame, interval: float) -> Table:
    """Each quantity, in the long term and over each coming horizon."""
    levels = ["P50", "P75", "P90", "P99"]
    rows = []
    for quantity in [name for name in summary.index if not name.startswith("future_")]:
        rows.append([axis_label(quantity)])
        for years in [None, *result.settings["years"]]:
            row = summary.loc[quantity if years is None else f"future_{quantity}[{years}]"]
            like = summary.loc[quantity, "P50"]
            shown = {key: rounded(row[key], quantity, like) for key in row.index.drop("unit")}
            span = f"{shown['lower']} – {shown['upper']}"
            period = horizon(result, years).capitalize()
            rows.append([period, shown["mean"], span, *(shown[level] for level in levels)])
    return Table(["Mean over", "Mean", f"{100 * interval:g}% interval", *levels], rows)


def records(result: Assessment) -> Table:
    """The site and each reference: span, coverage, and how the reference relates to the site."""
    site, references = result.site, result.references
    assert site is not None

    def describe(name: str, daily: pd.Series) -> list[str]:
        days = daily.dropna()
        if days.empty:
            return [name, "no data", "", "0", "", ""]
        first, last = days.index[[0, -1]]
        share = len(days) / ((last - first).days + 1)
        return [
            name,
            date(first),
            date(last),
            f"{len(days):,}",
            f"{share:.0%}",
            f"{days.mean():.2f}",
        ]

    rows = [
        [
            *describe(f"{result.name}\N{NO-BREAK SPACE}(site)", daily_table(site).iloc[:, 0]),
            "",
            "",
            "",
        ]
    ]
    if references is not None:
        daily = daily_table(references)
        about = pd.DataFrame({"r": correlations(result), "km": np.nan, "weight": np.nan})
        if has_positions(site) and has_positions(references):
            about["km"] = distances_km(site, references)[0]
        if result.weights is not None:
            about["weight"] = result.weights
        for name, row in about.sort_values(["weight", "r"], ascending=False).iterrows():
            relation = [
                cell(row["km"], ".0f"),
                cell(row["r"], ".2f"),
                cell(row["weight"], "z.2f"),
            ]
            rows.append(describe(str(name), daily[name]) + relation)
    header = ["Record", "First day", "Last day", "Days", "Complete", "Mean (m/s)"]
    return filled([*header, "Distance (km)", "Correlation", "Weight"], rows)


def prior(result: Assessment) -> Table:
    """The prior and each pooled expert, and how well each agrees with the data."""
    assert result.prior is not None
    experts = [result.prior, *result.prior.members]
    scores = pd.DataFrame(index=range(len(experts))) if result.site is None else result.conflict()
    scores = scores.reindex(columns=["p_value", "weight", "updated_weight"])
    rows = [
        [
            expert.name,
            *(rounded(value, expert.quantity) for value in expert.ppf([0.1, 0.5, 0.9])),
            "< 0.001" if p < 0.001 else cell(p, ".2g"),
            *(cell(weight, ".0%") for weight in weights),
        ]
        for expert, (p, *weights) in zip(experts, scores.to_numpy(), strict=True)
    ]
    header = [f"Prior ({result.prior.unit})", "10% below", "Median", "90% below", "p-value"]
    return filled([*header, "Weight", "Weight after the data"], rows)


def sampler(result: Assessment) -> Table:
    """The worst of each convergence check, for the site and for the fit of the references."""
    # A prior resamples the draws, which would hide what the chains did.
    alone = result.with_prior(None)
    derived = [*alone.summary().index, "level", "shear", "roughness"]
    parts = [("Site", alone.idata, alone.convergence().drop(derived, errors="ignore"))]
    if result.network is not None:
        parts.append(("References", result.network.idata, result.network.summary()))
    rows = []
    for name, idata, table in parts:
        r_hat, ess, diverged = table["r_hat"].max(), table["ess"].min(), divergences(idata)
        verdict = "not met" if r_hat > MAX_R_HAT or ess < MIN_ESS or diverged else "met"
        sizes = idata["posterior"].sizes
        draws = f"{sizes['chain']} × {sizes['draw']:,}"
        rows.append([name, verdict, draws, cell(r_hat, ".3f"), cell(ess, ",.0f"), str(diverged)])
    rows.append(["Wanted", "", "", f"≤ {MAX_R_HAT}", f"≥ {MIN_ESS}", "0"])
    header = ["Part", "Checks", "Chains × draws", "Largest R-hat", "Fewest effective draws"]
    return Table([*header, "Divergences"], rows, 2)


def _source(source: dict[str, Any]) -> str:
    spec, unit = {
        "loss": (".1%", " lost"),
        "roughness": (".2g", " m"),
        "variation": (".2f", " m/s"),
    }.get(source["kind"], (".3f", ""))
    low, median, high = (format(source[key], spec) for key in ("lower", "median", "upper"))
    factor = f"{source['kind']} × " if source["kind"] in ("speed", "energy") else ""
    spread = "" if low == high else f" (95%: {low} to {high})"
    return f"{factor}{median}{unit}{spread}; {source['origin']}"


def settings(result: Assessment) -> Table:
    """All that was chosen or assumed."""
    chosen = result.settings
    options = ", ".join(f"{k}={v}" for k, v in chosen["model_options"].items() if v != {})
    rows = [["Model", chosen["model"] + (f" ({options})" if options else "")]]
    if result.site is not None:
        rows.append(["Site's time step", step_name(time_step(result.site))])
    for label, key in (("Anemometer height", "height"), ("Height of the results", "hub_height")):
        rows.append([label, "not given" if chosen[key] is None else f"{chosen[key]:g} m"])
    if (turbine := result.turbine) is not None:
        runs = f"runs from {turbine.cut_in:g} to {turbine.cut_out:g} m/s"
        rows.append(["Turbine", f"{turbine.name}: {turbine.rated_power:,.0f} kW, {runs}"])
    rows.append(["Mean air density", f"{chosen['air_density']:.3f} kg/m³"])
    if chosen["paper_formula"]:
        rows.append(["Power density", "by Haslett and Raftery's formula"])
    rows += [[capital(s["name"]), _source(s)] for s in chosen["sources"]]
    sampling = "seed {seed}; {chains} chains of {draws} draws after {tune} of warm-up"
    sampling += "".join(
        f"; {k}={chosen[k]}" for k in ("nuts_sampler", "target_accept") if chosen[k]
    )
    return Table([], [*rows, ["Sampler", sampling.format(**chosen)]], 2)
