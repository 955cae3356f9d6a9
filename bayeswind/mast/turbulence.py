"""Turbulence intensity, and the category of IEC 61400-1 that it implies."""

import numpy as np
import pandas as pd

CATEGORIES = {"C": 0.12, "B": 0.14, "A": 0.16, "A+": 0.18}  # reference intensities, at 15 m/s
_JUDGED = (8, 20)  # m/s: about 0.2 to 0.4 of the turbine classes' reference speeds
LEAST_COUNT = 30  # values that a 90th percentile needs


def intensity_table(
    speed: np.ndarray, sd: np.ndarray, groups: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Tabulate the `count`, `mean` and 90th percentile `p90` of sd over speed, in groups."""
    table = pd.DataFrame({"intensity": sd / np.where(speed > 0, speed, np.nan), **groups})
    grouped = table.dropna().groupby(list(groups))["intensity"]
    return pd.DataFrame(
        {"count": grouped.size(), "mean": grouped.mean(), "p90": grouped.quantile(0.9)}
    )


def normal_turbulence(category: str, speed: np.ndarray) -> np.ndarray:
    """Return the intensity that a category is designed for, at speeds in m/s."""
    return CATEGORIES[category] * (0.75 + 5.6 / speed)


def category_of(by_speed: pd.DataFrame) -> str | None:
    """Return the lowest category that covers the 90th percentile at every speed that is judged.

    "S" is above all of them. None means that too few strong winds were measured.
    """
    judged = by_speed[by_speed["count"] >= LEAST_COUNT].loc[_JUDGED[0] : _JUDGED[1], "p90"]
    if len(judged) < 3:
        return None
    speeds = judged.index.to_numpy()
    return next((c for c in CATEGORIES if (judged <= normal_turbulence(c, speeds)).all()), "S")
