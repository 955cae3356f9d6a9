"""What the benchmarks share: data and tables."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import bayeswind as bw

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def shared_file(name: str) -> Path:
    """Find a public data file beside the checkout, or fail saying which is absent."""
    path = SHARED_DATA / name
    if not path.exists():
        raise SystemExit(
            f"../shared/data/{name} is absent. docs/validation.md says where to get it."
        )
    return path


def network(name: str, folder: str = "networks") -> xr.DataArray:
    """Read a network such as ``netherlands-2011-2024``, with its stations' positions."""
    packed = (SHARED_DATA / folder / f"{name}.csv.gz").exists()
    path = shared_file(f"{folder}/{name}.csv{'.gz' * packed}")
    stations = pd.read_csv(shared_file(f"{folder}/{name}-stations.csv"), dtype={"site": str})
    speeds = pd.read_csv(path, index_col=0, parse_dates=True)
    return bw.as_wind(speeds, stations=stations.set_index("site"))


def print_table(title: str, table: pd.DataFrame, digits: int = 3) -> None:
    """Print a table as Markdown, with `digits` significant figures."""

    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"

    table = table.reset_index()
    rows = [list(map(str, table.columns)), ["---"] * table.shape[1]]
    rows += [list(map(cell, row)) for row in table.itertuples(index=False)]
    print(f"\n### {title}\n\n" + "\n".join(f"| {' | '.join(row)} |" for row in rows), flush=True)


def rank_table(ranks: Mapping[str, list[float]], bins: int = 5) -> pd.DataFrame:
    """Summarise simulation-based calibration.

    `ranks` holds, for each parameter and simulated data set, the share of posterior draws below
    the true value. These are uniform if the sampler and the likelihood are right.
    """
    rows = {
        name: {
            "runs": len(values),
            "rank counts": " ".join(map(str, np.histogram(values, bins, (0, 1))[0])),
            "in 90% interval": float(np.mean(np.abs(np.asarray(values) - 0.5) < 0.45)),
            "uniformity p": float(stats.kstest(values, "uniform").pvalue),
        }
        for name, values in ranks.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")
