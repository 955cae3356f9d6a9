"""An assessment as the terminal shows it: a few figures in words, or all of them."""

import pandas as pd

from bayeswind.assessment.result import Assessment
from bayeswind.cli import console
from bayeswind.plots.wording import axis_label, horizon, rounded
from bayeswind.report.answers import other_answer

_OTHER_ANSWER = {
    False: "This allows for the site's own change. As it stands, the interval is {}.",
    True: "This is the site as it stands. With its own change, the interval is {}.",
}


def main_figures(result: Assessment, interval: float) -> pd.DataFrame:
    """The long-term figures, and the main one over the longest horizon, as text."""
    summary, years = result.summary(interval), max(result.settings["years"])
    labels = {"mean_speed": "Mean speed (m/s)", "power_density": axis_label("power_density")}
    if result.turbine is not None:
        net = any(source["kind"] == "loss" for source in result.settings["sources"])
        labels["annual_energy"] = f"{'Net' if net else 'Gross'} annual energy (MWh)"
        labels["capacity_factor"] = "Capacity factor"
    main = result.main_quantity
    wanted = [(quantity, quantity, "long term") for quantity in labels]
    wanted.append((f"future_{main}[{years}]", main, horizon(result, years)))
    rows = []
    for name, quantity, period in wanted:
        row, like = summary.loc[name], summary.loc[quantity, "P50"]
        p50, low, high, p90 = (
            rounded(row[k], quantity, like) for k in ("P50", "lower", "upper", "P90")
        )
        rows.append((labels[quantity], period, p50, f"{low} to {high}", p90))
    columns = ["", "Over", "P50", f"{100 * interval:g}% interval", "P90"]
    return pd.DataFrame(rows, columns=columns).set_index("")


def all_figures(summary: pd.DataFrame, interval: float) -> pd.DataFrame:
    """A summary table with the interval's ends named by their probabilities."""
    tails = {"lower": f"{50 - 50 * interval:g}%", "upper": f"{50 + 50 * interval:g}%"}
    return summary.drop(columns=["P75", "P99", "error"], errors="ignore").rename(columns=tails)


def print_answer(result: Assessment, interval: float, full: bool) -> None:
    """Print one site's answer."""
    if full:
        console.print_table(all_figures(result.summary(interval), interval), result._heading())
        return
    console.print_table(main_figures(result, interval), result._heading(), words=2)
    print("\nP90 is exceeded with 90% probability. --full shows every quantity and horizon.")
    if (other := other_answer(result)) is not None:
        low, high = other.summary(interval).loc["mean_speed", ["lower", "upper"]]
        print(_OTHER_ANSWER[other.settings["site_change"]].format(f"{low:.2f} to {high:.2f} m/s"))
