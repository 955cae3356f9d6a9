import numpy as np
import pandas as pd
import pytest
from scipy import fft

import bayeswind as bw
from bayeswind.models.sampling.flat import FlatModel
from bayeswind.models.weather_drift.graph import network_model
from bayeswind.models.weather_drift.network import (
    prepare,
    spectrum_priors,
    total_spectrum,
    usable_days,
)


@pytest.fixture(scope="module")
def network(drifting_fit):
    return drifting_fit


def test_simulated_data_give_back_their_parameters(drifting, network):
    summary = network.summary(0.995)
    truth = {"d": 0.1, "pacf1": 0.45 / 1.05, "pacf2": -0.05, "local_d": 0.12, "drift_d": 0.7}
    for name, value in truth.items():
        assert summary.lower[name] < value < summary.upper[name], name
    drift = summary.filter(like="drift[", axis=0)
    sizes = drifting[1][1:] / network._network.scale
    assert ((drift.lower < sizes) & (sizes < drift.upper)).sum() >= 10
    assert summary.r_hat.max() < 1.02


def test_a_large_drift_is_recovered_as_a_series(drifting, network):
    found = network.drifts().sel(site="s11").values
    assert np.corrcoef(found, drifting[2][:, 11])[0, 1] > 0.9


def test_filled_gaps_match_dense_conditioning(drifting):
    daily = drifting[0][:120, :3].copy()
    daily[10:30, 0] = daily[25:28] = daily[100:, 2] = np.nan
    first = prepare(daily)
    net = first.network
    cross = total_spectrum(*net.spectra(first.spectrum_parameters[None], first.drift[None]))
    cosines = fft.dct(np.eye(120), axis=0, norm="ortho")
    precision = sum(
        np.kron(cosines[band].T @ cosines[band], np.linalg.inv(matrix))
        for band, matrix in zip(net.bands, cross, strict=True)
    )
    values = net.padded.ravel()
    gap = np.isnan(values)
    expected = -np.linalg.solve(
        precision[np.ix_(gap, gap)], precision[np.ix_(gap, ~gap)] @ values[~gap]
    )
    np.testing.assert_allclose(net.fill(cross, net.padded).ravel()[gap], expected, atol=5e-3)


def test_simulations_resemble_the_record(network):
    simulated = network.simulate(pd.date_range("2030", periods=3000), draws=10, seed=1)
    assert simulated.dims == ("draw", "time", "site")
    record = network.wind
    np.testing.assert_allclose(simulated.mean(("draw", "time")), record.mean("time"), rtol=0.08)
    np.testing.assert_allclose(simulated.std("time").mean("draw"), record.std("time"), rtol=0.1)
    drawn, seen = simulated[0].to_pandas(), record.to_pandas()
    assert drawn["s5"].corr(drawn["s6"]) == pytest.approx(seen["s5"].corr(seen["s6"]), abs=0.03)
    assert drawn["s5"].autocorr() == pytest.approx(seen["s5"].autocorr(), abs=0.06)


def test_forecasts_start_from_the_record_and_then_forget_it(network):
    wind = network.wind.copy()
    wind[-2:] = 20.0
    stormy = type(network)(network.model, wind, network.idata).forecast(40, draws=100, seed=1)
    means = stormy.mean(("draw", "site")).values
    assert means[0] > 11 and abs(means[-1] - wind.mean()) < 1.5
    assert stormy["time"][0] == wind["time"][-1] + np.timedelta64(1, "D")


def test_residuals_of_the_true_model_are_white(network):
    checks = network.check()
    np.testing.assert_allclose(checks["sd"], 1, atol=0.06)
    assert checks["autocorrelation"].abs().max() < 0.06


def test_build_gives_a_plain_model_with_replaced_priors(drifting):
    model = bw.WeatherDrift(priors={"d": {"distribution": "Uniform", "lower": 0.1, "upper": 0.2}})
    built = model.build(drifting[0][:400, :2])
    assert built["d"].owner.op.name == "uniform"
    assert built.coords["site"] == ("s0", "s1")


def test_unusable_references_are_left_out_or_refused(drifting):
    daily = drifting[0][:400, :3].copy()
    daily[:, 0], daily[30:, 1], daily[:5, 2] = 5.0, np.nan, np.nan
    assert usable_days(daily).shape == (395, 1)
    with pytest.warns(bw.errors.BayeswindWarning) as caught:
        bw.WeatherDrift().fit(daily, seed=1, draws=50)
    assert "too few varying values: s0, s1." in str(caught[0].message)
    with pytest.raises(bw.InputError, match="No reference can be used: s0, s1"):
        bw.WeatherDrift().fit(daily[:, :2])


@pytest.mark.filterwarnings("ignore::bayeswind.errors.SamplingWarning")
def test_a_lone_reference_seldom_diverges():
    node = bw.datasets.demo_reanalysis(hourly=True)
    fits = [bw.WeatherDrift().fit(node, seed=seed) for seed in range(6)]
    assert sum(int(fit.idata["sample_stats"]["diverging"].sum()) for fit in fits) <= 2


@pytest.mark.parametrize("model", [bw.WeatherDrift(), bw.FractionalARIMA()])
def test_days_that_are_too_thin_to_count_are_explained(model):
    hours = pd.date_range("2020", periods=24 * 100, freq="h")
    speeds = pd.Series(np.random.default_rng(0).weibull(2, len(hours)), hours, name="thin")
    with pytest.raises(bw.InputError, match="A day counts if it has 75% of its 24 values"):
        model.fit(5 * speeds.where(hours.hour < 12))


def test_the_model_that_is_sampled_has_the_density_of_the_one_that_is_built(drifting):
    wind = drifting[0][:800, :3]
    prepared = prepare(wind)
    joined = network_model(prepared, wind["site"].values, {}, joined=True)
    terms = prepared.spectrum_parameters
    values = dict(zip(spectrum_priors(), terms, strict=True), terms=terms)
    heights = []
    for model in (bw.WeatherDrift().build(wind), joined):
        flat = FlatModel(model, model.logp(jacobian=False))
        data = flat.data_of(model)
        heights.append(flat.density(data)(flat.start(values, data))[0])
    assert heights[0] == pytest.approx(heights[1], abs=1e-6)
