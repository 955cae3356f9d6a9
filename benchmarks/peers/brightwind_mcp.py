"""brightwind's regressions of a site on each reference, from the speeds as they were measured."""

import brightwind
import pandas as pd

METHODS = {
    "least squares": brightwind.Correl.OrdinaryLeastSquares,
    "orthogonal": brightwind.Correl.OrthogonalLeastSquares,
}


def run(site: dict, references: dict[str, dict]) -> dict[tuple[str, str], dict[str, float]]:
    """Each record comes as a dict of "index" and "data", which any version of pandas takes."""
    target, found = _series(site, "site"), {}
    for name, record in references.items():
        reference = _series(record, name)
        for method, regression in METHODS.items():
            fit = regression(reference, target, averaging_prd="1D", coverage_threshold=0.75)
            fit.run(show_params=False)
            long_term = fit.synthesize().loc[: reference.index[-1]].iloc[:, 0]
            found[name, method] = {key: float(fit.params[key]) for key in ("slope", "offset", "r2")}
            found[name, method] |= {"mean_speed": float(long_term.mean()), "days": fit.num_data_pts}
    return found


def _series(record: dict, name: str) -> pd.Series:
    return pd.Series(record["data"], pd.to_datetime(record["index"], unit="s"), name=name).dropna()
