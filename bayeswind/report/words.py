"""The report's sentences: the answer, what it rests on, and what it leaves out."""

import pandas as pd

from bayeswind.assessment.result import Assessment
from bayeswind.plots.wording import horizon, rounded, with_unit


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def date(stamp: object) -> str:
    """A date that no reader can take for another."""
    day = pd.Timestamp(stamp)
    return f"{day.day} {day:%b %Y}"


def basis(result: Assessment) -> str:
    """What the answer was computed from."""
    facts = result.to_dict()
    campaign, references = facts["campaign"], facts["references"]
    if campaign is None:
        return "The site has no measurements: these figures follow from the expert's prior alone."
    text = (
        f"From {_count(campaign['days'], 'day')} of measurements between "
        f"{date(campaign['start'])} and {date(campaign['end'])}"
    )
    if references is not None:
        text += f", with {_count(len(references['sites']), 'reference')} for {horizon(result)}"
    return text + ("." if result.prior is None else ", and an expert's prior.")


def answer(result: Assessment, summary: pd.DataFrame, interval: float) -> list[str]:
    """The result in plain words."""

    def span(quantity: str) -> str:
        row = summary.loc[quantity]
        return f"between {rounded(row['lower'], quantity)} and {with_unit(row['upper'], quantity)}"

    def median(quantity: str) -> str:
        return with_unit(summary.loc[quantity, "P50"], quantity)

    settings = result.settings
    height = settings["hub_height"] or settings["height"]
    where = "at the anemometer's height" if height is None else f"at {height:g} m"
    sentences = [
        f"The long-term mean wind speed {where} is about {median('mean_speed')}, and lies "
        f"{span('mean_speed')} with {100 * interval:g}% probability."
    ]
    if result.turbine is not None:
        losses = "after the listed losses" if _has(result, "loss") else "before any losses"
        sentences.append(
            f"One {result.turbine.name} turbine would make about {median('annual_energy')} a year "
            f"{losses} ({span('annual_energy')})."
        )
    if settings["years"]:
        quantity, years = result.main_quantity, max(settings["years"])
        p90 = with_unit(summary.loc[f"future_{quantity}[{years}]", "P90"], quantity)
        outcome = (
            f"the mean speed exceeds {p90}"
            if result.turbine is None
            else f"it averages more than {p90} a year"
        )
        sentences.append(
            f"Over the {horizon(result, years)} there is a 90% chance that {outcome} (P90)."
        )
    return sentences


def _has(result: Assessment, kind: str) -> bool:
    return bool(_named(result, kind))


def _named(result: Assessment, kind: str) -> str:
    return ", ".join(s["name"] for s in result.settings["sources"] if s["kind"] == kind)


def left_out(result: Assessment) -> list[tuple[str, str]]:
    """Each thing that the intervals do not allow for, given what the analyst did supply."""

    def unless(kind: str, none: str) -> str:
        return f"Only these were given: {_named(result, kind)}." if _has(result, kind) else none

    items = [
        (
            "Wakes and other losses",
            "Wakes, downtime, icing, curtailment and electrical losses are not modelled. "
            + unless("loss", "None has been subtracted."),
        ),
        (
            "Terrain",
            "The figures are for the mast's own position. Slopes, forest and buildings change "
            "the wind from there to a turbine.",
        ),
        (
            "Climate change",
            "Coming years are taken to vary as the past ones did, with no trend in the climate.",
        ),
        (
            "The instrument",
            "An error of calibration or mounting passes straight into the result. "
            + unless("speed", "No uncertainty was given for it."),
        ),
    ]
    if result.turbine is not None:
        text = "A real turbine departs from its curve, more so in turbulence or strong shear. "
        items.append(("The power curve", text + unless("energy", "No uncertainty was given.")))
    if result.references is not None:
        text = "A change that all references share cannot be told from a change in the wind."
        items.append(("The references", text))
    return items
