"""The report's sentences: the answer, what it rests on, and what it leaves out."""

import pandas as pd

from bayeswind.assessment.result import Assessment
from bayeswind.plots.wording import horizon, rounded, with_unit
from bayeswind.report import categories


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
        low, like = row["lower"], row["P50"]
        return (
            f"between {rounded(low, quantity, like)} and {with_unit(row['upper'], quantity, like)}"
        )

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
        losses = "after the listed losses" if _losses(result) else "before any losses"
        sentences.append(
            f"One {result.turbine.name} turbine would make about {median('annual_energy')} a year "
            f"{losses} ({span('annual_energy')})."
        )
    if settings["years"]:
        quantity, years = result.main_quantity, max(settings["years"])
        value = summary.loc[f"future_{quantity}[{years}]", "P90"]
        p90 = with_unit(value, quantity, summary.loc[quantity, "P50"])
        outcome = (
            f"the mean speed exceeds {p90}"
            if result.turbine is None
            else f"it averages more than {p90} a year"
        )
        sentences.append(
            f"Over the {horizon(result, years)} there is a 90% chance that {outcome} (P90)."
        )
    return sentences


def _losses(result: Assessment) -> list[str]:
    return [source["name"] for source in result.settings["sources"] if source["kind"] == "loss"]


def unnamed_losses(result: Assessment) -> list[str]:
    """The usual kinds of loss that the analyst's list lacks; none if there is no list."""
    return categories.unnamed_losses(names) if (names := _losses(result)) else []


def left_out(result: Assessment) -> list[tuple[str, str]]:
    """Each thing that the intervals do not allow for, given what the analyst did supply."""

    def only(names: list[str], none: str = "No uncertainty was given for it.") -> str:
        return f"Only these were given: {', '.join(names)}." if names else none

    def given(category: str) -> list[str]:
        return [
            source["name"]
            for source in result.settings["sources"]
            if source["kind"] in ("speed", "energy")
            and source["origin"] == "given"
            and categories.category(source) == category
        ]

    items = [
        (
            "Wakes and other losses",
            "Wakes, downtime, icing, curtailment and electrical losses are not modelled. "
            + only(_losses(result), "None has been subtracted."),
        ),
        (
            "Terrain",
            "The figures are for the mast's own position. Slopes, forest and buildings change "
            "the wind from there to a turbine. " + only(given(categories.HORIZONTAL)),
        ),
        (
            "Climate change",
            "Coming years are taken to vary as the past ones did, with no trend in the climate.",
        ),
        (
            "The instrument",
            "An error of calibration or mounting passes straight into the result. "
            + only(given(categories.MEASUREMENT)),
        ),
    ]
    if result.turbine is not None:
        text = "A real turbine departs from its curve, more so in turbulence or strong shear. "
        items.append(("The power curve", text + only(given(categories.PLANT))))
    if result.references is not None:
        text = "A change that all references share cannot be told from a change in the wind."
        items.append(("The references", text))
    return items
