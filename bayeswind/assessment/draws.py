"""Posterior draws of a site's climate, joined with draws of everything outside the wind model."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from bayeswind.correction.climate import NODE_WEIGHTS, Climate, shifted
from bayeswind.correction.routes import SitePosterior
from bayeswind.errors import InputError
from bayeswind.models.sampling import Sampler
from bayeswind.power.conversion import UNITS, Conversion, Factors
from bayeswind.power.uncertain import at_scores

_SAMPLE = ("chain", "draw")


@dataclass(frozen=True, eq=False)
class Draws:
    """All that is needed to compute any quantity, draw by draw, with chains laid end to end.

    Attributes
    ----------
    climate : Climate
    conversion : Conversion
    scores : ndarray, (draw, source)
        Standard normal scores of the conversion's sources.
    parameters, stats : xarray.Dataset
        The model's own posterior and the sampler's statistics, by chain and draw.
    log_weight : float or ndarray
        Undoes any steering of the draws toward a prior.
    """

    climate: Climate
    conversion: Conversion
    scores: np.ndarray
    parameters: xr.Dataset
    stats: xr.Dataset
    log_weight: Any = 0.0
    cache: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, found: SitePosterior, conversion: Conversion, sampler: Sampler) -> Self:
        """Join a site's posterior with draws of the sources outside it."""
        # A stream for each source, so that adding one leaves the others' draws alone.
        streams = [sampler.rng(f"{source.kind}: {source.name}") for source in conversion.sources]
        scores = np.column_stack([rng.standard_normal(sampler.total) for rng in streams])
        return cls(found.climate, conversion, scores, found.parameters, found.stats)

    def __len__(self) -> int:
        return len(self.scores)

    @cached_property
    def factors(self) -> Factors:
        """What the sources amount to in each draw."""
        return self.conversion.factors(self.scores)

    @property
    def measured(self) -> bool:
        """Whether any site data lie behind the draws."""
        return bool(np.isfinite(self.climate.level_sd).all())

    @cached_property
    def _future_slopes(self) -> np.ndarray:
        """How far each horizon's level follows the long-term level, by (draw, years).

        It is below one where the campaign tells more of the coming years than of the past. Each
        draw's level is random about its `level_mean`, so a regression finds it.
        """
        climate = self.climate
        if not self.measured or not climate.future.size:
            return np.ones(climate.future.shape[:2])
        level, sd = climate.level, climate.level_sd
        score, size = (level - climate.level_mean) / sd, np.log(sd) - np.log(sd).mean()
        change = (np.sqrt(climate.future) @ NODE_WEIGHTS - level[:, None]) / sd[:, None]
        centre = climate.level_mean - climate.level_mean.mean()
        design = np.column_stack([score, score * size, 1 / sd, centre / sd])
        # A little ridge keeps a run of very few draws near a slope of one.
        ridge = 2 * change.std() * np.eye(2, 4)
        fitted = np.linalg.lstsq(np.vstack([design, ridge]), np.vstack([change, 0 * change[:2]]))[0]
        return 1 + fitted[0] + size[:, None] * fitted[1]

    def values(self, quantity: str, future: bool = False) -> np.ndarray:
        """Return a quantity by draw for the reference period, or by (draw, years) to come."""
        if quantity not in self.conversion.quantities:
            raise InputError(
                f"This assessment has no {quantity!r}. Choose from "
                f"{', '.join(self.conversion.quantities)}"
                + (", or give assess a turbine." if quantity in UNITS else ".")
            )
        if (quantity, future) not in self.cache:
            if quantity in ("annual_energy", "capacity_factor"):
                result = self.values("mean_power", future) * self.conversion.per_kilowatt(quantity)
            else:
                result = self.mean(quantity, self.climate.future if future else self.climate.speeds)
            self.cache[quantity, future] = result
        return self.cache[quantity, future]

    def mean(self, quantity: str, speeds: np.ndarray) -> np.ndarray:
        """Return a quantity for other speeds, by (draw, ..., node), with these draws' factors."""
        return self.conversion.step_means(quantity, speeds, self.factors) @ NODE_WEIGHTS

    def taken(self, index: np.ndarray, shift: np.ndarray) -> Self:
        """Pick as many draws as there are now, and shift the level of each."""
        old = self.climate
        climate = Climate(
            shifted(old.speeds[index], shift),
            shifted(old.future[index], shift[:, None] * self._future_slopes[index]),
            old.level_mean[index],
            old.level_sd[index],
            old.step,
        )
        parameters, stats = _picked(self.parameters, index), _picked(self.stats, index)
        return type(self)(climate, self.conversion, self.scores[index], parameters, stats)

    def with_scores(self, scores: np.ndarray, log_weight: Any = 0.0) -> Self:
        """Return the same climate with other draws of the sources."""
        return dataclasses.replace(self, scores=scores, log_weight=self.log_weight + log_weight)

    def to_idata(self, years: Sequence[int]) -> dict[str, xr.Dataset]:
        """Return the groups that ArviZ expects."""
        variables = {}
        for future, prefix in ((False, ""), (True, "future_")):
            for name in self.conversion.quantities:
                dims = ("years",) if future else ()
                variables[prefix + name] = self._variable(self.values(name, future), dims)
                variables[prefix + name].attrs["units"] = UNITS[name]
        variables["level"] = self._variable(self.climate.level)
        for source, score in zip(self.conversion.sources, self.scores.T, strict=True):
            if source.kind in ("shear", "roughness") and np.ptp(source.table) > 0:
                variables[source.kind] = self._variable(at_scores(source.table, score))
        for other in map(str, self.parameters.data_vars):
            variables.setdefault(other, self.parameters.variables[other])
        posterior = xr.Dataset(variables, self.parameters.coords).assign_coords(years=list(years))
        return {"posterior": posterior} | ({"sample_stats": self.stats} if self.stats else {})

    def _variable(self, values: np.ndarray, dims: tuple[str, ...] = ()) -> xr.Variable:
        shape = [self.parameters.sizes[dim] for dim in _SAMPLE]
        return xr.Variable((*_SAMPLE, *dims), values.reshape(*shape, *values.shape[1:]).copy())


def _picked(group: xr.Dataset, index: np.ndarray) -> xr.Dataset:
    def pick(variable: xr.Variable) -> np.ndarray:
        values = variable.values
        if variable.dims[:2] != _SAMPLE:
            return values
        return values.reshape(len(index), *values.shape[2:])[index].reshape(values.shape)

    return group.copy(data={name: pick(group.variables[name]) for name in group.data_vars})
