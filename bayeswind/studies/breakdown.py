"""The stages of a result, from the data alone: the speed at the mast, and gross to net."""

import numpy as np
import pandas as pd

from bayeswind.assessment.result import Assessment
from bayeswind.correction.climate import NODE_WEIGHTS
from bayeswind.power.uncertain import at_scores


def speed_at_mast(result: Assessment) -> np.ndarray:
    """Return draws of the long-term mean in m/s that the anemometer would have read."""
    return result._evidence.draws.climate.speeds @ NODE_WEIGHTS


def gross_to_net(result: Assessment) -> pd.DataFrame:
    """Take the losses from the long-term annual energy, one after another.

    The first row is "gross". Each other is a loss: its median ``loss`` as a share, with a 95%
    range from ``lower`` to ``upper``, and the P50 of the ``energy`` in MWh that is then left.
    """
    draws = result._evidence.draws
    losses = {
        source.name: (source.table, at_scores(source.table, scores))
        for source, scores in zip(draws.conversion.sources, draws.scores.T, strict=True)
        if source.kind == "loss"
    }
    energy = draws.values("annual_energy") / np.prod([1 - s for _, s in losses.values()], axis=0)
    rows = [(np.nan, np.nan, np.nan, np.median(energy))]
    for table, shares in losses.values():
        energy = energy * (1 - shares)
        rows.append((*at_scores(table, [0, -1.96, 1.96]), np.median(energy)))
    return pd.DataFrame(rows, ["gross", *losses], ["loss", "lower", "upper", "energy"])
