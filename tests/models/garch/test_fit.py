import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayeswind as bw
from bayeswind.diagnostics.scores import crps
from bayeswind.errors import DataWarning
from bayeswind.models.garch.evaluation import covered

AT_MAST = {"height": 10, "hub_height": 10}


def test_results_do_not_depend_on_units(laplace, new_york):
    wind = new_york.sel(site="LGA", time="2013-03")
    for transform in ("normal_scores", "hinkley"):
        model = bw.ArmaGarch(transform=transform, pace=True)
        one, other = laplace(model, wind), laplace(model, wind * 1852 / 3600)
        np.testing.assert_allclose(one.summary()["mean"], other.summary()["mean"], atol=1e-3)
        paths = [fit.forecast(6, draws=20, seed=1) for fit in (one, other)]
        np.testing.assert_allclose(paths[0] * 1852 / 3600, paths[1], atol=0.01)


def test_simulations_are_like_the_record(jfk_fit):
    table = jfk_fit.check().loc["JFK"]
    rows = table.filter(regex="^mean|^sd|share|lag [126]$|(cut-in|rated): ", axis=0)
    assert len(rows) == 19
    np.testing.assert_allclose(rows["simulated"], rows["observed"], rtol=0.1)
    assert (rows["observed"].between(rows["lower"], rows["upper"])).all()


def test_simulated_years_are_continuous_and_have_seasons(jfk_fit):
    times = pd.date_range("2030", "2032", freq="h", inclusive="left")
    speeds = jfk_fit.simulate(times, draws=40, seed=1)
    assert speeds.dims == ("draw", "time", "site") and 0 == speeds.min() < speeds.max() < 35
    moves = np.abs(speeds.diff("time")).mean(["draw", "site"]).to_series()
    midnights = moves[moves.index.hour == 0]
    assert midnights[midnights.index.day == 1].mean() == pytest.approx(midnights.mean(), rel=0.1)
    months = speeds.groupby("time.month").mean(...)
    assert months.sel(month=2) > 1.25 * months.sel(month=8)
    xr.testing.assert_equal(speeds, jfk_fit.simulate(times, draws=40, seed=1))


def test_forecasts_hold_and_beat_the_baselines(jfk_fit, new_york):
    table = jfk_fit.evaluate(new_york.sel(time=slice("2013-11-16", None)), seed=1)
    np.testing.assert_allclose(table[["coverage_75", "coverage_95"]] - [0.75, 0.95], 0, atol=0.04)
    assert (table["crps"] < table["crps_persistence"]).all()
    assert (table["crps"] < table["crps_climatology"]).all()
    assert table["crps"].is_monotonic_increasing


def test_scores_of_forecasts():
    rng = np.random.default_rng(0)
    ensemble, truth = rng.normal(size=(20, 50_000)), rng.normal(size=50_000)
    assert crps(ensemble, truth, True).mean() == pytest.approx(1 / np.sqrt(np.pi), abs=0.005)
    quantiles = stats.norm.ppf((np.arange(500) + 0.5) / 500)[:, None]
    assert crps(quantiles, np.zeros(1), False) == pytest.approx(0.2337, abs=1e-3)
    assert covered(ensemble.round(), truth.round(), 0.75).mean() == pytest.approx(0.75, abs=0.005)
    assert covered((ensemble / 2).round(), truth.round(), 0.75).mean() < 0.6


def test_forecasts_start_from_the_latest_values_and_widen_over_a_gap(jfk_fit):
    record = jfk_fit.wind
    xr.testing.assert_equal(jfk_fit.forecast(3, seed=1), jfk_fit.forecast(3, seed=1, latest=record))
    ended = record.copy()
    ended[-5:] = np.nan
    late = jfk_fit.forecast(1, seed=1, latest=ended)
    xr.testing.assert_equal(late, jfk_fit.forecast(6, seed=1, latest=record[:-5])[:, -1:])


def test_chances_of_power_include_cut_out(jfk_fit):
    turbine = bw.Turbine(speeds=[3, 10, 15], power=[0, 2000, 2000], cut_out=15)
    times = pd.date_range("2014-01-10", periods=12, freq="h")
    calm, storm = (
        jfk_fit.forecast_table(
            1, turbine, latest=pd.Series(speed, times), draws=500, seed=1, **AT_MAST
        ).iloc[0]
        for speed in (0.0, 17.0)
    )
    assert calm["chance_none"] > 0.7 and calm["chance_cut_out"] == 0
    assert storm["chance_none"] == storm["chance_cut_out"] > 0.4 and storm["chance_full"] > 0.1
    assert storm[["chance_none", "chance_some", "chance_full"]].sum() == pytest.approx(1)


def test_power_is_taken_at_the_hub(jfk_fit):
    speeds, turbine = jfk_fit.simulate(50, draws=2, seed=1), bw.Turbine("IEA-3.4MW")
    power = jfk_fit.power(speeds, turbine, height=10, shear=0.2, losses=0.1)
    np.testing.assert_allclose(power, 0.9 * turbine.power(speeds * 11**0.2), rtol=1e-9)
    assert power.dims == speeds.dims and power.attrs["units"] == "kW"
    with pytest.warns(DataWarning, match="no height"):
        jfk_fit.power(speeds.isel(site=0), turbine)


def test_residuals_have_lost_the_dependence(jfk_fit):
    table = jfk_fit.autocorrelation(3).loc["JFK", "acf"]
    assert table["scores"].min() > 0.6 and table["residuals"].abs().max() < 0.05
    p_values = jfk_fit.residual_tests().loc["JFK", "p_value"]
    assert p_values["unit root (ADF)"] < 0.01 < p_values["no ARCH left (Engle)"]


def test_a_month_says_nothing_of_other_seasons(new_york):
    wind = new_york.sel(site="EWR", time="2013-01")
    fit = bw.ArmaGarch().fit(wind, seed=1)
    np.testing.assert_allclose(fit.simulate(wind.time, draws=300, seed=1).mean(), wind.mean(), 0.04)
    with pytest.warns(DataWarning, match="part of the year"):
        fit.simulate(pd.date_range("2014-07", periods=24, freq="h"))


@pytest.mark.parametrize("kind", ["daily", "10-minute"])
def test_other_time_steps(laplace, ireland, kind):
    wind = ireland[:730, :1] if kind == "daily" else bw.datasets.demo_mast()[:3000, :1]
    table = laplace(bw.ArmaGarch(), wind).check().droplevel("site")
    rows = table.loc[["mean (m/s)", "sd (m/s)", "autocorrelation, lag 1"]]
    assert rows["observed"].between(rows["lower"], rows["upper"]).all()


def test_a_saved_fit_simulates_the_same(jfk_fit, tmp_path):
    jfk_fit.save(tmp_path / "fit.nc")
    loaded = bw.load(tmp_path / "fit.nc")
    np.testing.assert_array_equal(loaded.simulate(30, seed=1), jfk_fit.simulate(30, seed=1))
    np.testing.assert_array_equal(loaded.forecast(3, seed=1), jfk_fit.forecast(3, seed=1))


@pytest.mark.parametrize(
    ("kind", "options", "panels"),
    [("forecast", {}, 1), ("forecast", {"turbine": "NREL-5MW", **AT_MAST}, 3),
     ("check", {"draws": 3}, 6), ("autocorrelation", {}, 4)],
)  # fmt: skip
def test_plots(jfk_fit, kind, options, panels):
    figure = jfk_fit.plot(kind, **options).figure
    figure.canvas.draw()
    assert [ax.has_data() for ax in figure.axes] == [True] * panels
    plt.close(figure)


def test_bad_arguments_are_refused(jfk_fit, new_york):
    for call, message in [
        (lambda: jfk_fit.forecast(1, latest=new_york.sel(site="EWR")), "no site 'JFK'"),
        (lambda: jfk_fit.forecast(1, latest=new_york[::3]), "time step"),
        (lambda: jfk_fit.forecast_table(1, quantiles=[5, 95]), "between 0 and 1"),
        (lambda: jfk_fit.forecast_table(1, shear=0.2), "with a turbine"),
        (lambda: jfk_fit.check(colour=1), "no argument 'colour'"),
        (lambda: jfk_fit.check(thresholds=(3, 12)), "thresholds"),
        (lambda: jfk_fit.evaluate(new_york[:5]), "longer record"),
        (lambda: jfk_fit.residual_tests(10_000), "at most"),
    ]:
        with pytest.raises(bw.InputError, match=message):
            call()
