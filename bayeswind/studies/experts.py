"""Many priors on one result: conflict, experts' scores and sensitivity."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayeswind.assessment.evidence import Evidence
from bayeswind.assessment.inputs import checked_prior
from bayeswind.assessment.reweighting import ConflictWarning, conflict_p_value, weigh
from bayeswind.assessment.tables import describe
from bayeswind.errors import BayeswindWarning, InputError
from bayeswind.power.conversion import UNITS
from bayeswind.priors.expert import ExpertPrior

_NO_PRIOR = "no prior"


def labelled(priors: Any) -> dict[str, ExpertPrior]:
    """Give each prior a label of its own: its key, or else its name, numbered if need be."""
    if isinstance(priors, ExpertPrior | str | PathLike) or not np.iterable(priors):
        priors = [priors]
    pairs = priors.items() if isinstance(priors, Mapping) else ((None, p) for p in priors)
    checked = [(key, checked_prior(prior)) for key, prior in pairs]
    experts = [(str(p.name if key is None else key), p) for key, p in checked if p is not None]
    names = [_NO_PRIOR, *(name for name, _ in experts)]
    return {
        name if names.count(name) == 1 else f"{name} {place}": prior
        for place, (name, prior) in enumerate(experts, 1)
    }


def conflict_table(evidence: Evidence, prior: ExpertPrior) -> pd.DataFrame:
    """Compare a prior, and each of its members, with the data."""
    experts, draws = labelled([prior, *prior.members]), evidence.draws
    rows = [
        {
            "prior_median": float(expert.ppf(0.5)),
            "data_median": float(np.median(draws.values(expert.quantity))),
            "unit": expert.unit,
            "p_value": conflict_p_value(draws, expert),
            "log_score": weigh(draws, expert, evidence.task.sampler.rng("prior")).log_score,
        }
        for expert in experts.values()
    ]
    table = pd.DataFrame(rows, pd.Index(list(experts), name="prior"))
    table["log_score"] -= table["log_score"].max()
    if prior.members:
        with np.errstate(divide="ignore"):
            updated = softmax(np.log(prior.weights) + table["log_score"].to_numpy()[1:])
        table["weight"] = [np.nan, *prior.weights]
        table["updated_weight"] = [np.nan, *updated]
    return table


def sensitivity_table(
    evidence: Evidence, priors: Any, quantity: str, interval: float
) -> tuple[pd.DataFrame, list[BayeswindWarning]]:
    """Describe a quantity under each prior. Conflicts show in the table, so raise no warning."""
    draws = evidence.draws
    plain = {"p_value": np.nan, "log_score": np.nan, "effective_draws": len(draws)}
    unit = {"unit": UNITS.get(quantity)}
    alone = describe(draws.values(quantity), interval)
    rows: dict[str, Any] = {_NO_PRIOR: {**alone, **unit, **plain, "refitted": False}}
    notes: list[BayeswindWarning] = []
    for label, prior in labelled(priors).items():
        try:
            informed, facts, said = evidence.informed(prior)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        rows[label] = describe(informed.values(quantity), interval) | unit | facts
        notes += [
            type(note)(f"{label}: {note}") for note in said if not isinstance(note, ConflictWarning)
        ]
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("prior")
    table["log_score"] -= table["log_score"].max()
    table.attrs["quantity"] = quantity
    return table, notes
