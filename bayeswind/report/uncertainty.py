"""The uncertainty table, grouped as IEC 61400-15-2 groups it, and the table of losses."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeswind.assessment.result import Assessment
from bayeswind.correction.climate import PARTS
from bayeswind.plots.wording import horizon, rounded
from bayeswind.report import categories
from bayeswind.report.categories import HISTORIC, MEASUREMENT, PERIOD, VERTICAL
from bayeswind.report.cells import Strong, Table, capital, cell, filled
from bayeswind.studies.breakdown import gross_to_net

ABSENT = "not included"
_WHOLE = "long-term wind"


class Spread(NamedTuple):
    """A source's sd as a share of the mean speed, and of the energy. NaN if it has no bearing."""

    speed: float
    energy: float

    def cells(self, sensitivity: bool = False) -> list[str]:
        ratio = self.energy / self.speed if sensitivity and self.speed > 5e-4 else np.nan
        speed, energy = ("< 0.1%" if s < 5e-4 else cell(s, ".1%") for s in self)
        return [speed, cell(ratio, ".2f"), energy]


def energy_quantity(result: Assessment) -> str:
    """What stands for energy: without a turbine, the power density."""
    return "power_density" if result.turbine is None else "annual_energy"


def _spreads(result: Assessment, years: int | None) -> dict[tuple[str, int], Spread]:
    """Key each source by name and repeat, as a loss and an uncertainty may share a name."""
    columns = []
    for quantity in ("mean_speed", energy_quantity(result)):
        shares = result.uncertainty(quantity, years)["percent"] / 100
        columns.append(shares.set_axis([shares.index, shares.groupby(level=0).cumcount()]))
    speed, energy = (column.to_dict() for column in columns)
    return {key: Spread(speed.get(key, np.nan), value) for key, value in energy.items()}


def _together(spreads: list[Spread]) -> Spread:
    return Spread(*np.sqrt((pd.DataFrame(spreads) ** 2).sum(min_count=1)))


def _grouped(result: Assessment, spreads: dict[tuple[str, int], Spread]) -> dict[str, list]:
    """Return each category's (name, spread) pairs; the spread is None if it is not included."""
    groups: dict[str, list] = {name: [] for name in (*categories.CATEGORIES, categories.OTHER)}
    seen: list[str] = []
    for source in result.settings["sources"]:
        name = source["name"]
        if source["lower"] == source["upper"]:
            groups[categories.category(source)].append((f"{name}, taken as exact", None))
            continue
        if (key := (name, seen.count(name))) in spreads:
            groups[categories.category(source)].append((name, spreads[key]))
        seen.append(name)
    return groups


def budget(result: Assessment) -> Table:
    """Each category and its sources, then the totals over each horizon."""
    horizons = [None, *result.settings["years"]]
    spreads = {years: _spreads(result, years) for years in horizons}
    rows = [] if result.site is None else _category_rows(result, spreads)
    totals = {"total": "Total", "total with the prior": "With the prior", "prior": "The prior"}
    for total, label in totals.items():
        rows += [
            Strong([f"{label}, {horizon(result, years)}", *found[total, 0].cells()])
            for years, found in spreads.items()
            if (total, 0) in found
        ]
    energy = "Power density" if result.turbine is None else "Energy"
    return Table(["Category and source", "Speed", "Sensitivity", energy], rows)


def _category_rows(result: Assessment, spreads: dict) -> list[list[str]]:
    settings, past = result.settings, spreads[None]
    groups = _grouped(result, past)
    coming = [
        (f"wind of the {horizon(result, years)}", spreads[years]["coming years", 0])
        for years in settings["years"]
    ]
    # A part is exactly zero only if the model or the user left it out.
    parts = [(n, past[n, 0] if past[n, 0].speed else None) for n in PARTS if (n, 0) in past]
    # What the model adds: the rows to show, and the one spread that stands for them in the sum.
    modelled = {
        HISTORIC: (parts or [(_WHOLE, past[_WHOLE, 0])], past[_WHOLE, 0]),
        PERIOD: (coming, coming[-1][1]),
    }
    rows: list[list[str]] = []
    for name, sources in groups.items():
        summed = [spread for _, spread in sources if spread is not None]
        if name in modelled:
            sources, summed = [*modelled[name][0], *sources], [*summed, modelled[name][1]]
        if name == MEASUREMENT and summed and np.isnan(_together(summed).speed):
            sources = [("wind speed", None), *sources]  # or the air's density would pass for it
        label = f"{name}, {horizon(result, settings['years'][-1])}" if name == PERIOD else name
        if summed:
            rows.append(Strong([label, *_together(summed).cells()]))
        elif name == VERTICAL and not sources and settings["height"] is not None:
            rows.append(Strong([label, "none needed", "", "none needed"]))
        elif sources or name in categories.CATEGORIES:
            rows.append(Strong([label, ABSENT, "", ABSENT]))
        rows += [
            [capital(source), *(["", "", ABSENT] if spread is None else spread.cells(True))]
            for source, spread in sources
        ]
    return rows


def losses(result: Assessment) -> Table:
    """From gross to net annual energy."""
    table = gross_to_net(result)
    gross, net = table["energy"].iloc[[0, -1]]

    def energy(value: float) -> str:
        return rounded(value, "annual_energy", net)

    rows: list[list[str]] = [Strong(["Gross", "", "", energy(gross)])]
    for name, row in table.iloc[1:].iterrows():
        span = "fixed" if row["lower"] == row["upper"] else f"{row.lower:.1%} – {row.upper:.1%}"
        rows.append([capital(str(name)), f"{row['loss']:.1%}", span, energy(row["energy"])])
    if len(table) == 1:
        rows.append(["Losses", ABSENT, "", ""])
    else:
        rows.append(Strong(["Net", cell(1 - net / gross, ".1%"), "", energy(net)]))
    if result.prior is not None:
        informed = float(result.idata["posterior"].to_dataset()["annual_energy"].median())
        rows.append(Strong(["With the expert's prior", "", "", energy(informed)]))
    return filled(["Step", "Loss", "95% range", "AEP left, P50 (MWh)"], rows)
