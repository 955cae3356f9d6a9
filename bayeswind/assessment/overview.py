"""What a result rests on, as JSON data and as the heading that it prints."""

from typing import Any

from bayeswind.assessment.evidence import Evidence
from bayeswind.priors.expert import ExpertPrior


def campaign(evidence: Evidence) -> dict[str, Any] | None:
    """Return the site's first and last whole day, and how many it has."""
    if evidence.site.wind is None:
        return None
    days = evidence.site.daily.isel(site=0).to_series().dropna().index
    return {"start": f"{days[0]:%Y-%m-%d}", "end": f"{days[-1]:%Y-%m-%d}", "days": len(days)}


def reference_period(evidence: Evidence) -> dict[str, Any] | None:
    """Return the references' first and last day, and their names."""
    if (references := evidence.references.seen) is None:
        return None
    first, last = references.indexes["time"][[0, -1]]
    names = references["site"].values.tolist()
    return {"start": f"{first:%Y-%m-%d}", "end": f"{last:%Y-%m-%d}", "sites": names}


def heading(name: str, evidence: Evidence, prior: ExpertPrior | None) -> list[str]:
    """Give a line each to the campaign, the references, the hub, the notes and the prior."""
    days, conversion = campaign(evidence), evidence.site.conversion
    measured = "no data" if days is None else "{days} days from {start}".format(**days)
    lines = [f"{name}: {measured}, by {type(evidence.task.model).__name__}"]
    if period := reference_period(evidence):
        count = len(period["sites"])
        lines.append(f"{count} reference{'s' * (count > 1)}, {period['start']} to {period['end']}")
    if conversion.hub_height is not None:
        turbine = f", {conversion.turbine.name}" if conversion.turbine else ""
        lines.append(f"At {conversion.hub_height:g} m{turbine}")
    return [*lines, *evidence.notes, *([] if prior is None else [f"Prior on {prior}"])]
