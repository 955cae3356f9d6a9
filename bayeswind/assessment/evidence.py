"""What the data say of a site before any expert's prior."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from bayeswind.assessment.draws import Draws
from bayeswind.assessment.inference import Problem
from bayeswind.data.wind import as_wind
from bayeswind.longterm.records import Records
from bayeswind.models.base import Fit, Model, SiteRequest
from bayeswind.models.sampling import Sampler
from bayeswind.power.conversion import Conversion


@dataclass(frozen=True, eq=False)
class Evidence:
    """The part of an assessment that all priors on it share."""

    problem: Problem
    draws: Draws
    series: xr.DataArray | None
    weights: pd.Series | None
    warnings: tuple[str, ...]
    records: Records = dataclasses.field(default_factory=Records)
    notes: tuple[str, ...] = ()

    def series_at(self, level: np.ndarray) -> xr.DataArray | None:
        """Move and narrow the series' band to suit other draws of the level."""
        if self.series is None:
            return None
        series, old = self.series.transpose("time", "quantile"), self.draws.climate.level
        root = np.sqrt(series.values)
        offset = root - root[:, [1]]
        squared = offset**2 + ndtri(series["quantile"].values) ** 2 * (level.var() - old.var())
        moved = root[:, [1]] + level.mean() - old.mean() + np.sign(offset) * squared.clip(0) ** 0.5
        measured = root[:, [0]] == root[:, [-1]]
        return series.copy(data=np.where(measured, series.values, moved.clip(0) ** 2))

    def to_parts(self) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
        """Return the arrays and the JSON data to be saved, but for the site and a fit."""
        groups, request = self.draws.to_groups(), self.problem.request
        for name, speeds in (("references", self.problem.network), ("series", self.series)):
            if isinstance(speeds, xr.DataArray):
                groups[name] = speeds.to_dataset(name="wind_speed")
        records, about = self.records.to_parts()
        return groups | records, about | {
            "sampler": dataclasses.asdict(request.sampler) | {"progress": False},
            "years": list(request.years),
            "conversion": self.draws.conversion.to_dict(),
            "weights": None if self.weights is None else list(self.weights.to_dict().items()),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    @classmethod
    def from_parts(
        cls, tree: xr.DataTree, description: Mapping[str, Any], model: Model, fit: Fit | None
    ) -> Self:
        """Rebuild the evidence from `to_parts`, with the site in the group ``observed_data``."""

        def speeds(group: str) -> xr.DataArray | None:
            return tree[group].to_dataset()["wind_speed"] if group in tree.children else None

        site, references = (
            None if saved is None else as_wind(saved)
            for saved in (speeds("observed_data"), speeds("references"))
        )
        request = SiteRequest(Sampler(**description["sampler"]), tuple(description["years"]))
        weights = description["weights"]
        return cls(
            Problem(model, site, references if fit is None else fit, request),
            Draws.from_groups(tree, Conversion.from_dict(description["conversion"])),
            speeds("series"),
            None if weights is None else as_weights(dict(weights)),
            tuple(description["warnings"]),
            Records.from_parts(tree, description),
            tuple(description.get("notes", ())),
        )


def as_weights(weights: Any) -> pd.Series:
    """Label the references' weights one way, whichever model or file they come from."""
    return pd.Series(weights, dtype=float, name="weight").rename(str).rename_axis("site")
