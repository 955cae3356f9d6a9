"""The plots of a result, by kind."""

from collections.abc import Callable
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from bayeswind.assessment.result import Assessment
from bayeswind.data.geo import has_positions
from bayeswind.errors import InputError
from bayeswind.plots import checks, network, quantities, records
from bayeswind.plots.style import panels


def _references(result: Assessment) -> xr.DataArray:
    if result.references is None:
        raise InputError("This plot needs references, and the result has none.")
    return result.references


def correlation(result: Assessment, *, ax: Axes | None = None) -> Axes:
    """The correlation of each pair of stations against the distance between them."""
    return network.correlation(_references(result), result.site, result.network, ax)


def weights(result: Assessment, *, ax: Axes | None = None) -> Axes:
    """How much each reference counts."""
    if result.weights is None:
        raise InputError("This result has no reference weights.")
    return network.weights(result.weights, ax)


def stations(result: Assessment, *, ax: Axes | None = None) -> Axes:
    """A map of the references with their weights; without positions, the weights alone."""
    if not has_positions(_references(result)):
        return weights(result, ax=ax)
    return network.station_map(_references(result), result.weights, result.site, ax)


def overview(result: Assessment, *, truth: float | None = None, ax: Any = None) -> Any:
    """The posterior and its exceedance curves, over the long record and the references."""
    others: list[Callable[..., Axes]] = [quantities.exceedance]
    if result.site is not None:
        others.append(records.record)
        if result.references is not None:
            others.append(records.scatter if result.weights is None else stations)
    grid = panels(ax, 1 + len(others), 2, (5.4, 3.5))
    quantities.posterior(result, truth=truth, ax=grid[0])
    for draw, panel in zip(others, grid[1:], strict=True):
        draw(result, ax=panel)
    return grid[0].figure


PLOTS = {
    "posterior": quantities.posterior,
    "overview": overview,
    "exceedance": quantities.exceedance,
    "uncertainty": quantities.uncertainty,
    "record": records.record,
    "series": records.series,
    "scatter": records.scatter,
    "coverage": records.coverage,
    "correlation": correlation,
    "consistency": checks.consistency,
    "stations": stations,
    "weights": weights,
    "prior": quantities.prior,
    "sensitivity": quantities.sensitivity,
}
