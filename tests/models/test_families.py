"""What every family owes a user of PyMC and ArviZ."""

from functools import cache

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import bayeswind as bw
from bayeswind.models.sampling import nuts, posterior
from bayeswind.models.sampling.flat import FlatModel
from bayeswind.models.sampling.groups import GROUPS
from bayeswind.ops.base import interpreted

MODELS = {
    "WeatherDrift": bw.WeatherDrift(),
    "FractionalARIMA": bw.FractionalARIMA((2, 1)),
    "LatentWind": bw.LatentWind(),
    "ArmaGarch": bw.ArmaGarch(order=(2, 1), asymmetric=True),
    "VarGarch": bw.VarGarch(1),
}
each_family = pytest.mark.parametrize("name", MODELS)


def record(name):
    if "Garch" in name:
        wind = bw.datasets.new_york()[1000:1500, : 1 if name == "ArmaGarch" else 2].copy()
    else:
        wind = bw.datasets.ireland()[:500, :3].copy()
    wind[100:103] = wind[200:210, 0] = np.nan
    return wind


@cache
def fit_of(name):
    """Normal draws close about the start stand in for NUTS, so that nothing compiles."""

    def run(compiled, data, sampler, label, centre, spread, **_):
        units = sampler.rng("test").normal(size=(sampler.chains, sampler.draws, centre.size))
        stats = dict.fromkeys(("logp", "depth"), (("chain", "draw"), units[..., 0]))
        return centre + 0.1 * np.dot(units, spread.T), xr.Dataset(stats)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(posterior, "COMPILED", {})
        patch.setattr(nuts, "compile_model", lambda *_: None)
        patch.setattr(nuts, "run", run)
        model = MODELS[name]
        return model._fit(bw.as_wind(record(name)), model.sampler(seed=1, draws=60, chains=2))


@each_family
@pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")  # of so few draws
@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning:arviz")  # a correlation's diagonal
def test_arviz_takes_every_group(name):
    fit = fit_of(name)
    data = fit.to_arviz(*GROUPS, draws=60)
    (variable,) = data["observed_data"].data_vars
    observed, terms = data["observed_data"][variable], data["log_likelihood"][variable]
    assert {"lp", "tree_depth"} <= set(data["sample_stats"].data_vars)
    assert len(az.summary(data)) == len(fit.summary())

    assert terms.dims == ("chain", "draw", "time")
    assert np.isfinite(terms).all()
    assert 470 < terms.sizes["time"] <= 497
    assert set(observed["time"].values) <= set(fit.wind.dropna("time", how="all")["time"].values)
    assert az.loo(data, pointwise=True) is not None

    for group in ("prior_predictive", "posterior_predictive"):
        assert data[group][variable].dims == ("chain", "draw", *observed.dims)
    predicted = data["posterior_predictive"][variable]
    assert (predicted.notnull() == observed.notnull()).all()
    assert float(predicted.std() / observed.std()) == pytest.approx(1, abs=0.5)
    (az.plot_ppc_dist if hasattr(az, "plot_ppc_dist") else az.plot_ppc)(data)


@pytest.mark.parametrize("name", ["LatentWind", "ArmaGarch", "VarGarch"])
def test_the_steps_add_up_to_the_likelihood(name):
    """The other two score a stand-in for each gap."""
    fit = fit_of(name)
    model, draw = fit.model.build(fit.wind), fit.idata["posterior"].isel(chain=1, draw=7)
    flat = FlatModel(model, model.observedlogp)
    data = flat.data_of(model)
    point = flat.start({key: x.values for key, x in draw.data_vars.items()}, data)
    (terms,) = fit.to_arviz("log_likelihood")["log_likelihood"].data_vars.values()
    assert float(terms[1, 7].sum()) == pytest.approx(flat.density(data)(point)[0])


def test_an_unknown_group_is_named():
    with pytest.raises(bw.InputError, match="not 'loglik'"):
        fit_of("WeatherDrift").to_arviz("loglik")


@each_family
def test_an_intervention_on_any_parameter_reaches_the_likelihood(name):
    model, draw = (
        MODELS[name].build(record(name)),
        fit_of(name).idata["posterior"].isel(chain=0, draw=0),
    )
    for rv in model.free_RVs:
        model.set_initval(rv, None)  # LatentWind has some, and pm.do takes none

    def likelihood(changed):
        flat = FlatModel(changed, changed.observedlogp)
        data = flat.data_of(changed)
        point = flat.start({key: x.values for key, x in draw.data_vars.items()}, data)
        return interpreted([flat.point, *flat.data], flat.logp)(point, *data)

    before = likelihood(model)
    assert np.isfinite(before)
    for variable in model.deterministics:
        if variable.name != "omega":  # a summary of sigma and the persistence
            changed = pm.do(model, {variable.name: 0.9 * draw[variable.name].values + 0.02})
            assert likelihood(changed) != pytest.approx(before), variable.name
