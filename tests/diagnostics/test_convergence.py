import numpy as np
import xarray as xr

from bayeswind.diagnostics.convergence import sampling_trouble


def tree(draws, diverging=0):
    flags = np.arange(4000).reshape(4, 1000) < diverging
    posterior = xr.Dataset({"x": (("chain", "draw", "site"), draws)}, {"site": ["a", "b"]})
    stats = xr.Dataset({"diverging": (("chain", "draw"), flags)})
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats})


def test_each_kind_of_trouble_is_named_and_none_is_invented():
    draws = np.random.default_rng(0).normal(size=(4, 1000, 2))
    assert sampling_trouble(tree(draws)) == []
    assert "3 of the sampler's draws diverged" in sampling_trouble(tree(draws, 3))[0]
    draws[0, :, 1] += 2
    r_hat, ess = sampling_trouble(tree(draws))
    assert "R-hat" in r_hat and "x[b]" in r_hat
    assert "effective" in ess and "x[b]" in ess
