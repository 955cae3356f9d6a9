"""A result as the arrays and JSON data that are saved beside its model and its network."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.assessment.draws import Draws
from bayeswind.assessment.evidence import Evidence, as_weights
from bayeswind.assessment.result import Assessment
from bayeswind.assessment.task import Site, Task
from bayeswind.correction.climate import Climate
from bayeswind.correction.references import References
from bayeswind.data.wind import as_wind
from bayeswind.errors import restored, warning_kind
from bayeswind.longterm.records import Records
from bayeswind.models.base import Fit, Model
from bayeswind.models.sampling import Sampler
from bayeswind.power.conversion import Conversion
from bayeswind.priors.expert import ExpertPrior

_CLIMATE_DIMS = {
    "speeds": ("sample", "node"),
    "future": ("sample", "horizon", "node"),
    "level_mean": ("sample",),
    "level_sd": ("sample",),
    "change": ("sample", "period"),
    "parts": ("sample", "part"),
}


def to_parts(result: Assessment) -> tuple[xr.DataTree, dict[str, Any]]:
    """Take a result apart. The site is the group ``observed_data`` of its `idata`."""
    evidence, task = result._evidence, result._evidence.task
    groups, about = evidence.site.records.to_parts()
    unfitted = result.references if result.network is None else None
    for name, speeds in (("references", unfitted), ("series", evidence.series)):
        if speeds is not None:
            groups[name] = speeds.to_dataset(name="wind_speed")
    groups |= {name: node.to_dataset() for name, node in result.idata.children.items()}
    about |= {
        "sampler": dataclasses.asdict(task.sampler) | {"progress": False},
        "years": list(task.years),
        "site_change": task.site_change,
        "conversion": evidence.site.conversion.to_dict(),
        "weights": None if result.weights is None else list(result.weights.to_dict().items()),
        "warnings": list(map(str, evidence.warnings)),
        "warning_kinds": [warning_kind(w).__name__ for w in evidence.warnings],
        "notes": list(result.notes),
        "prior": result.prior and result.prior.to_dict(),
        "prior_facts": dict(result._prior_facts),
        "prior_warnings": list(map(str, result._prior_warnings)),
        "prior_warning_kinds": [warning_kind(w).__name__ for w in result._prior_warnings],
    }
    return xr.DataTree.from_dict(_groups_of(evidence.sampled) | groups), about


def from_parts(
    tree: xr.DataTree, about: Mapping[str, Any], model: Model, network: Fit | None
) -> Assessment:
    """Rebuild a result from `to_parts`."""

    def speeds(group: str) -> xr.DataArray | None:
        return tree[group].to_dataset()["wind_speed"] if group in tree.children else None

    wind, unfitted = (
        None if saved is None else as_wind(saved)
        for saved in (speeds("observed_data"), speeds("references"))
    )
    conversion, sampler = Conversion.from_dict(about["conversion"]), Sampler(**about["sampler"])
    evidence = Evidence(
        Task(model, sampler, tuple(about["years"]), about.get("site_change", True)),
        Site(wind, conversion, Records.from_parts(tree, about)),
        References(unfitted) if network is None else References.of(network),
        _draws_in(tree, conversion),
        speeds("series"),
        as_weights(about["weights"] and dict(about["weights"])),
        restored(about["warnings"], about.get("warning_kinds")),
        tuple(about.get("notes", ())),
    )
    shown = [name for name in ("posterior", "sample_stats", "observed_data") if name in tree]
    return Assessment(
        xr.DataTree.from_dict({name: tree[name].to_dataset() for name in shown}),
        about["prior"] and ExpertPrior.from_dict(about["prior"]),
        evidence,
        about["prior_facts"],
        restored(about["prior_warnings"], about.get("prior_warning_kinds")),
    )


def _groups_of(draws: Draws) -> dict[str, xr.Dataset]:
    climate = xr.Dataset(attrs={"step_seconds": draws.climate.step.total_seconds()})
    for name, dims in _CLIMATE_DIMS.items():
        if (values := getattr(draws.climate, name)) is not None:
            climate[name] = dims, values
    climate["scores"] = ("sample", "source"), draws.scores
    return {"climate": climate, "site_posterior": draws.parameters, "site_stats": draws.stats}


def _draws_in(tree: xr.DataTree, conversion: Conversion) -> Draws:
    saved = tree["climate"].to_dataset()
    arrays = {name: saved[name].values for name in _CLIMATE_DIMS if name in saved}
    climate = Climate(step=pd.Timedelta(seconds=float(saved.attrs["step_seconds"])), **arrays)
    scores = saved["scores"].values if "scores" in saved else np.empty((len(climate.speeds), 0))
    parameters, stats = tree["site_posterior"].to_dataset(), tree["site_stats"].to_dataset()
    return Draws(climate, conversion, scores, parameters, stats)
