import pytest
import xarray as xr

import bayeswind as bw
from bayeswind.models.sampling import nuts, posterior


@pytest.fixture(scope="session")
def new_york():
    return bw.datasets.new_york()


@pytest.fixture(scope="session")
def jfk_fit(new_york):
    return bw.ArmaGarch().fit(new_york.sel(site="JFK", time=slice(None, "2013-11-15")), seed=1)


@pytest.fixture(scope="session")
def uncompiled():
    return {}


@pytest.fixture
def laplace(monkeypatch, uncompiled):
    """Fit a model with normal draws about the mode in place of NUTS, so that nothing compiles."""

    def run(compiled, data, sampler, label, centre, spread, **_):
        shape = (sampler.chains, sampler.draws, centre.size)
        return centre + sampler.rng("test").normal(size=shape) @ spread.T, xr.Dataset()

    monkeypatch.setattr(posterior, "COMPILED", uncompiled)
    monkeypatch.setattr(nuts, "compile_model", lambda *_: None)
    monkeypatch.setattr(nuts, "run", run)

    def fit(model, wind):
        return model._fit(bw.as_wind(wind), model.sampler(seed=1, draws=300, chains=1))

    return fit
