from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.diagnostics.scores import crps
from bayeswind.errors import SamplingWarning
from bayeswind.studies.backtest_scores import clustered_error, table_crps
from tests.assessment.doubles import Regression

# Short chains keep these fits cheap, and are rightly warned of.
pytestmark = pytest.mark.filterwarnings("ignore::bayeswind.errors.SamplingWarning")
CHEAP = {"seed": 1, "draws": 200, "tune": 150, "chains": 2}


@pytest.fixture(scope="module")
def irish(ireland):
    return bw.backtest(ireland, days=(30, 365), runs=6, **CHEAP)


def test_intervals_hold_on_the_irish_stations_and_beat_least_squares(irish):
    summary = irish.summary()
    ours = summary.xs("WeatherDrift", level="method")
    assert list(ours["runs"]) == [72, 72]
    assert 0.90 <= ours["coverage_95"].mean() <= 0.99
    assert 0.70 <= ours["coverage_80"].mean() <= 0.90
    assert (ours["rmse"] / summary.xs("least squares", level="method")["rmse"]).mean() < 0.9


def test_runs_are_scored_against_the_hidden_station(irish, ireland):
    run = irish.runs.query("method == 'run mean' and days == 30").iloc[7]
    station = ireland.sel(site=run["site"]).to_series()
    assert run["truth"] == pytest.approx(station.mean())
    assert run["estimate"] == pytest.approx(station[run["start"] :][:30].mean())


def test_the_table_plot_and_json(irish):
    assert "least squares" in repr(irish) and "<table" in irish._repr_html_()
    assert len(irish.to_dict()["scores"]) == 12
    assert irish.plot() is not None


def test_an_executor_and_a_checkpoint_give_the_serial_result(irish, ireland, tmp_path):
    options = {"days": 30, "runs": 6, "sites": ["BEL", "DUB"], "checkpoint": tmp_path} | CHEAP
    with ThreadPoolExecutor(2) as pool:
        parallel = bw.backtest(ireland, executor=pool, **options).runs
    serial = irish.runs.query("days == 30 and site in ['BEL', 'DUB']")
    order = ["site", "start", "method"]
    for runs in (parallel, bw.backtest(ireland, **options).runs):
        pd.testing.assert_frame_equal(
            runs.sort_values(order, ignore_index=True), serial.sort_values(order, ignore_index=True)
        )
    assert len(list(tmp_path.glob("*.json"))) == 2


def test_a_good_expert_helps_and_a_biased_one_hurts(ireland):
    errors = {}
    for bias in (0.0, 0.4):
        result = bw.backtest(
            ireland, days=30, sites=2, runs=6, best_reference=True, expert=(bias, 0.03), **CHEAP
        )
        errors[bias] = result.summary().loc[30, "rmse"]
    assert errors[0.0]["WeatherDrift"] == errors[0.4]["WeatherDrift"]
    assert errors[0.0]["WeatherDrift + expert"] < errors[0.0]["WeatherDrift"]
    assert errors[0.4]["WeatherDrift + expert"] > errors[0.4]["WeatherDrift"]


def test_coming_years_are_scored_on_days_that_the_fit_never_saw(ireland):
    result = bw.backtest(
        ireland, days=90, sites="BEL", runs=2, years=1, best_reference=True, **CHEAP
    )
    station = ireland.sel(site="BEL").to_series()
    assert result.runs["truth"].max() != result.runs["truth"].min()
    last = result.runs.iloc[-1]
    assert last["truth"] == pytest.approx(station["1978"].mean())
    assert last["start"] < pd.Timestamp("1977-10-04")


def test_stations_are_scored_against_given_references_over_the_years_that_they_share(ireland):
    station, nodes = ireland.sel(site=["BEL"], time=slice("1970", None)), ireland[:5000, :3]
    result = bw.backtest(station, references=nodes, days=90, runs=3, **CHEAP)
    assert result.runs["truth"].iloc[0] == pytest.approx(
        station.sel(time=slice(nodes.time[-1])).mean()
    )
    assert result.summary().loc[(90, "WeatherDrift"), "runs"] == 3


def test_power_is_scored(ireland):
    turbine, options = bw.Turbine("NREL-100kW"), {"days": 365, "sites": "BEL", "runs": 4} | CHEAP
    result = bw.backtest(ireland[:, -4:], quantity="mean_power", turbine=turbine, **options)
    assert result.runs["truth"][0] == pytest.approx(turbine.power(ireland.sel(site="BEL")).mean())
    assert result.summary()["bias"].abs().max() < 25 and "mean power" in repr(result)


def test_the_best_reference_is_chosen_from_the_campaign_alone(ireland):
    # One follows the station closely, but only in its first year; the other loosely, but always.
    station, rng = ireland.sel(site="BEL").to_series(), np.random.default_rng(0)
    first = station.where(station.index.year == 1961, station.to_numpy()[::-1]) * rng.normal(
        1, 0.02, len(station)
    )
    table = pd.DataFrame(
        {"BEL": station, "first": first, "always": ireland.sel(site="CLA").to_series()}
    )
    options = {"model": Regression(), "days": 365, "sites": "BEL", "runs": None, "seed": 1}
    runs = bw.backtest(table, best_reference=True, **options).runs.query(
        "method == 'least squares'"
    )
    line = np.polyfit(first[:365], station[:365], 1)
    assert runs["estimate"].iloc[0] == pytest.approx(np.polyval(line, first.mean()))


def test_a_prior_of_no_shifts_gives_finite_scores(ireland):
    model = bw.WeatherDrift(priors={"site_shifts": {"distribution": "Uniform", "upper": 1e-4}})
    result = bw.backtest(ireland, model=model, days=30, sites="BEL", runs=2, **CHEAP)
    assert np.isfinite(result.runs.query("method == 'WeatherDrift'")[["estimate", "crps"]]).all(
        axis=None
    )


def test_the_best_table_is_the_normal_with_the_errors_own_sd():
    errors = pd.Series([-3.0, 0.5, 1.0, 4.0])
    scores = stats.norm.ppf((np.arange(20000) + 0.5) / 20000) * np.sqrt((errors**2).mean())
    assert table_crps(errors) == pytest.approx(np.mean([crps(scores, e) for e in errors]), rel=1e-4)


def test_sampling_trouble_in_a_run_is_shown(neighbours):
    options = {"model": Regression(), "days": 30, "sites": "CLA", "runs": 2, "seed": 1}
    with pytest.warns(SamplingWarning, match="2 runs had sampling trouble"):
        bw.backtest(neighbours, draws=20, **options)


def test_if_every_run_is_refused_the_reason_is_given(neighbours, monkeypatch):
    def refuse(*arguments):
        raise bw.InputError("The step is too long.")

    monkeypatch.setattr(Regression, "site_posterior", refuse)
    with pytest.raises(bw.InputError, match="The step is too long"):
        bw.backtest(neighbours, model=Regression(), days=30, sites="CLA", runs=1, seed=1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"days": 5}, "days must be"),
        ({"sites": ["XYZ"]}, "No station is named 'XYZ'"),
        ({"expert": 0.1}, r"\(bias, spread\)"),
        ({"quantity": "mean_power"}, "with a turbine"),
        ({"years": 17}, "at least 21 years"),
    ],
)
def test_bad_arguments_are_named(ireland, options, words):
    with pytest.raises(bw.InputError, match=words):
        bw.backtest(ireland, **options)


def test_crps_matches_the_normal_s_closed_form():
    draws = stats.norm.ppf((np.arange(20000) + 0.5) / 20000)
    expected = 0.7 * (2 * stats.norm.cdf(0.7) - 1) + 2 * stats.norm.pdf(0.7) - 1 / np.sqrt(np.pi)
    assert crps(draws, 0.7) == pytest.approx(expected, abs=1e-4)


def test_the_clustered_error_matches_statsmodels():
    import statsmodels.api as sm

    rng = np.random.default_rng(0)
    sites = pd.Series(rng.integers(6, size=90))
    held = 1.0 * (rng.random(90) < 0.4 + 0.1 * sites)
    fit = sm.OLS(held, np.ones(90)).fit(cov_type="cluster", cov_kwds={"groups": sites})
    assert clustered_error(held, sites) == pytest.approx(fit.bse.iloc[0])
