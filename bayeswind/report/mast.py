"""The page's tables of the mast and of the long-term rose."""

import warnings
from typing import NamedTuple

import pandas as pd

from bayeswind.assessment.result import Assessment
from bayeswind.errors import DataWarning
from bayeswind.mast.mast import Mast
from bayeswind.report.cells import Table, cell, filled


class Rose(NamedTuple):
    """The sectors, and what a user of them should know."""

    table: Table
    notes: list[str]


def rose(result: Assessment, interval: float) -> Rose:
    """Each sector's frequency and Weibull distribution."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        sectors = result.sectors(interval=interval)
    notes = list(sectors.attrs["warnings"])
    if (offset := sectors.attrs.get("vane_offset")) is not None:
        notes.append(
            f"The site's directions differ by {cell(offset, '+z.0f')}° from the references'."
        )
    rows = [
        [
            f"{direction:g}°",
            f"{row.frequency:.1%}",
            f"{row.frequency_lower:.1%} – {row.frequency_upper:.1%}",
            *(cell(row[name], ".2f") for name in ("mean_speed", "A", "k")),
        ]
        for direction, row in sectors.iterrows()
    ]
    header = ["From", "Frequency", f"{100 * interval:g}% interval", "Mean speed (m/s)"]
    return Rose(Table([*header, "Weibull A (m/s)", "Weibull k"], rows), notes)


def sensors(mast: Mast) -> Table:
    """Each sensor, and what was left out of its record."""
    rows = []
    for name, sensor in mast.sensors.iterrows():
        lost = mast.faults[mast.faults["sensor"] == name].groupby("reason")["values"].sum()
        why = "; ".join(f"{reason}: {count:,}" for reason, count in lost.items())
        numbers = pd.to_numeric(sensor[["height", "boom", "valid"]])
        rows.append([str(name), sensor["kind"], why, *map(cell, numbers, ("g", ".0f", ".1%"))])
    header = ["Sensor", "Measures", "Values left out", "Height (m)", "Boom (°)", "Valid"]
    return filled(header, rows, 3)


def conditions(mast: Mast, height: float | None) -> str:
    """Shear, turbulence and density as they were measured about the assessed height."""
    found = []
    if mast.has_shear:
        shear = mast.shear(height=height)
        found.append(f"the shear exponent is {cell(shear.exponent, '.3f')} ± {shear.sd:.3f}")
    if (category := mast.turbulence_class(height)) is not None:
        level = mast.turbulence(height=height).attrs["height"]
        where = "" if level is None else f" at {level:g} m"
        found.append(f"the ambient turbulence{where} is in category {category} of IEC 61400-1")
    if mast.has_density:
        found.append(
            f"the air's mean density at the thermometer is {mast.density().mean():.3f} kg/m³"
        )
    return f"Over the campaign, {'; '.join(found)}." if found else ""
