"""ARMA-GARCH speed: one likelihood against arch, and sampling against stock PyMC with scan."""

import numpy as np
import pandas as pd

import bayeswind as bw
from bayeswind.kernels.garch import arma_garch_logp
from benchmarks.common import print_table
from benchmarks.peers import ask
from benchmarks.sampling_race import sampling_race
from benchmarks.timing import cpu_seconds

HOURS = 3720  # five Januaries' worth


def against_arch(x: np.ndarray) -> None:
    """AR(2)-GARCH(1, 1)-t, since arch has no MA terms."""
    sigma, phi, alpha, beta, nu = 0.55, [0.7, 0.15], 0.09, 0.8, 9.0
    if not (peer := ask("arch_garch", x=x, sigma=sigma, phi=phi, alpha=alpha, beta=beta, nu=nu)):
        return
    parameters = (0, sigma, phi, [], [alpha], [0], [beta], nu)
    inputs = [np.array([value], float) for value in parameters]
    inputs += [np.zeros(0), x, 1.0 * (np.arange(len(x)) >= 2), np.array([[0, len(x), 0]])]
    np.testing.assert_allclose(arma_garch_logp(*inputs)[0], peer["logp"])
    ours, theirs = cpu_seconds(lambda: arma_garch_logp(*inputs)), peer["seconds"]
    row = {"arch, value (µs)": 1e6 * theirs, "ours, value and gradient (µs)": 1e6 * ours}
    table = pd.DataFrame([row | {"ratio": theirs / ours}], pd.Index([len(x)], name="hours"))
    print_table("One likelihood", table)


def main() -> None:
    # The scan has no handling of gaps, so the few there are get filled.
    wind = bw.as_wind(bw.datasets.new_york().sel(site="JFK")[:HOURS].to_series().ffill())
    model = bw.ArmaGarch(pace=False)
    x = model.build(wind)["scores"].get_value()
    against_arch(x)
    settings = {"x": x, "start": {}}
    table = sampling_race(model, wind, ["pymc_garch"], "phi", settings)
    print_table(f"Sampling ARMA(1, 1)-GARCH(1, 1)-t on {len(x)} hours", table)


if __name__ == "__main__":
    main()
