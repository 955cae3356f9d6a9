import numpy as np
import pytest

import bayeswind as bw
from bayeswind.diagnostics.convergence import divergences
from bayeswind.models.latent_wind import model as description
from bayeswind.models.latent_wind.design import arrange
from bayeswind.models.latent_wind.estimators import maximum_likelihood

pytestmark = pytest.mark.filterwarnings("ignore::bayeswind.errors.SamplingWarning")
FEW = {"seed": 1, "draws": 200, "chains": 1}


@pytest.fixture(scope="module")
def stepped(complete):
    """The second site loses a third of its speed for good, and has a long gap after that."""
    wind = complete[0][:, :4].copy()
    wind[1200:, 1] *= 2 / 3
    return wind


@pytest.fixture(scope="module")
def drifting(fit, stepped):
    wind = stepped.copy()
    wind[1700:1760, 1] = np.nan
    return fit.model.fit(wind, **FEW)


def test_the_regional_wind_stays_weather_when_a_station_drifts(fit, drifting, complete):
    assert arrange(fit.model, complete[0]).slow.memory == 0 < drifting._design.slow.memory
    regional = drifting.regional_wind(draws=30, seed=0)["median"]
    assert np.corrcoef(regional, complete[1][:, 1])[0, 1] > 0.9
    assert drifting.summary().loc["rho", "mean"] == pytest.approx(0.7, abs=0.1)


def test_gaps_and_forecasts_keep_the_latest_drift_and_simulations_drift_anew(drifting, stepped):
    def ratio(speeds):
        return speeds[..., 1].mean(-1) / speeds[..., [0, 2]].mean((-1, -2))

    filled = drifting.fill_gaps(draws=20, seed=0).values[:, 1700:1760]
    late, usual = ratio(stepped.values[1200:]), ratio(stepped.values)
    for drawn in (filled, drifting.forecast(20, draws=100, seed=0).values):
        assert abs(ratio(drawn).mean() - late) < abs(ratio(drawn).mean() - usual)
    assert ratio(drifting.simulate(365, draws=50, seed=0).values).std() > 0.04


def test_only_the_papers_model_takes_the_irish_drift_for_the_regional_wind(ireland):
    designs = (arrange(bw.LatentWind(slow=slow), ireland) for slow in (False, True))
    paper, default = (maximum_likelihood(design, True)[0].partials[0] for design in designs)
    assert default < 0.6 < paper


def test_irish_stations_have_the_days_weather_and_its_persistence(fit, ireland):
    wind = ireland.sel(site=["BEL", "CLA", "MUL", "DUB"], time=slice("1965", "1976"))
    found = fit.model.fit(wind, **FEW)
    assert divergences(found.idata) == 0
    regional = found.regional_wind(draws=20, seed=0)["median"]
    assert np.corrcoef(regional, wind.mean("site"))[0, 1] > 0.9
    lag = found.check(draws=10).loc["autocorrelation, lag 1"]
    np.testing.assert_allclose(lag["median"], lag["observed"], atol=0.06)


def test_the_cheaper_whitening_of_many_sites_gives_the_same_posterior(fit, monkeypatch):
    monkeypatch.setattr(description, "_MANY", 0)
    ours, theirs = fit.model.fit(fit.wind, seed=2, draws=500, chains=1).summary(), fit.summary()
    assert ((ours["mean"] - theirs["mean"]).abs() < 0.3 * theirs["sd"]).all()
    np.testing.assert_allclose(ours["sd"], theirs["sd"], rtol=0.25)
