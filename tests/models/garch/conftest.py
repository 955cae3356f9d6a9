import numpy as np
import pytest
import xarray as xr

import bayeswind as bw
from bayeswind.models.garch import whitening


@pytest.fixture(scope="session")
def new_york():
    return bw.datasets.new_york()


@pytest.fixture(scope="session")
def jfk_fit(new_york):
    return bw.ArmaGarch().fit(new_york.sel(site="JFK", time=slice(None, "2013-11-15")), seed=1)


@pytest.fixture
def laplace(monkeypatch):
    """Fit a model with normal draws about the mode in place of NUTS, so that nothing compiles."""

    def sample(model, sampler, **_):
        shape = (sampler.chains, sampler.draws, model["mode"].get_value().size)
        draws = xr.DataArray(sampler.rng("test").normal(size=shape), dims=("chain", "draw", "x"))
        coords = {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}
        return xr.DataTree.from_dict({"posterior": xr.Dataset({"whitened": draws}, coords)})

    monkeypatch.setattr(whitening, "sample", sample)

    def fit(model, wind):
        return model._fit(bw.as_wind(wind), model.sampler(seed=1, draws=300, chains=1))

    return fit
