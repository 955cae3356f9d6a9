"""The classical estimates against the paper's tables and against statsmodels."""

import subprocess
import sys

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, stats

from bayeswind.assessment.baselines import METHODS, Baselines
from bayeswind.errors import InputError

# Days: the printed mean squared errors x 10,000 of the run's mean and of kriging.
TABLE_1 = {20: (595, 190), 40: (366, 159), 80: (254, 131), 160: (155, 107), 320: (101, 82)}


@pytest.fixture(scope="module")
def wind(ireland):
    return ireland.drop_sel(site="ROS")


@pytest.fixture(scope="module")
def hidden(wind):
    return {name: Baselines(wind.drop_sel(site=name)) for name in wind["site"].values}


@pytest.fixture(scope="module")
def mast(wind):
    return wind.sel(site=["BEL"], time=slice("1973-04-08", "1974-02-21"))


def test_table_1(wind, hidden):
    errors = {days: [] for days in TABLE_1}
    for name, baselines in hidden.items():
        whole = baselines.kriging(wind.sel(site=[name]))
        own = np.sqrt(wind.sel(site=name).values) - whole.season
        others = np.sqrt(wind.drop_sel(site=name).values) - whole.season[:, None]
        both = np.array([own, own - (others - others.mean(axis=0)) @ whole.weights])
        for days, found in errors.items():
            # All the runs at once, for speed; the estimator itself is checked on one of them.
            runs = both[:, : len(own) // days * days].reshape(2, -1, days).mean(axis=2)
            third = baselines.kriging(wind.sel(site=[name])[2 * days : 3 * days])
            np.testing.assert_allclose([third.run_level, third.level], runs[:, 2])
            found.append(1e4 * np.mean((runs - own.mean()) ** 2, axis=1))
    for days, printed in TABLE_1.items():
        np.testing.assert_allclose(np.mean(errors[days], axis=0), printed, rtol=0.04)


def test_kriging_variance_with_gaps_is_the_dense_one(hidden, mast):
    baselines, kept = hidden["BEL"], np.r_[0:30, 200:320]
    pieces = baselines.kriging(mast[kept])
    covariance = baselines.parameters.process.autocovariance(320)
    dense = [covariance[np.abs(days[:, None] - days)].mean() for days in (kept, np.arange(320))]
    assert (pieces.sd / baselines.kriging(mast).sd) ** 2 == pytest.approx(dense[0] / dense[1])


def test_power_formula_and_the_papers_belmullet_run(wind, hidden, mast):
    run, true = (hidden["BEL"].kriging(w) for w in (mast, wind.sel(site=["BEL"])))
    found = [run.power_density(p) / true.power_density() for p in (0.025, 0.5, 0.975)]
    np.testing.assert_allclose(found, np.array([0.27, 0.37, 0.51]) / 0.39, rtol=0.08)

    z = np.linspace(-3, 9, 601)
    density = stats.norm.pdf(z[:, None], run.level + run.season, run.variance**0.5).mean(axis=1)
    assert run.mean_speed() == pytest.approx(integrate.simpson(z**2 * density, x=z))
    fifth = integrate.simpson(z**5 * density, x=z)
    assert run.power_density() == pytest.approx(1.227 / 2 * 3.63 * fifth)


def test_regressions_match_statsmodels(wind, hidden, mast):
    long = wind.drop_sel(site="BEL").to_pandas()
    y = mast.isel(site=0).to_pandas()
    x = long.loc[y.index]
    best = x.corrwith(y).idxmax()

    def regression(columns):
        return sm.OLS(y, sm.add_constant(x[columns])).fit().params @ [1, *long[columns].mean()]

    found = hidden["BEL"].mean_speeds(mast)
    assert tuple(found) == METHODS
    assert found["run mean"] == pytest.approx(y.mean())
    assert found["least squares"] == pytest.approx(regression([best]))
    assert found["multiple regression"] == pytest.approx(regression(list(long)))
    scaled = y.mean() + y.std() / x[best].std() * (long[best] - x[best].mean())
    assert found["variance ratio"] == pytest.approx(scaled.mean())


@pytest.mark.parametrize("sites", [["CLA"], ["CLA", "MAL", "SHA"]])
def test_gaps_and_no_positions(wind, mast, sites):
    references = wind.sel(site=sites).drop_vars(["lat", "lon"])
    gappy = references.where(np.random.default_rng(1).random(references.shape) > 0.05)
    whole, found = (Baselines(w).mean_speeds(mast) for w in (references, gappy))
    assert found == pytest.approx(whole, rel=0.02)
    assert 0.03 < Baselines(gappy).kriging(mast).sd < 0.2


def test_unusable_sites_are_named(wind, mast):
    baselines = Baselines(wind[:400, :2])
    with pytest.raises(InputError, match="shares 0 whole days"):
        baselines.mean_speeds(mast)
    with pytest.raises(InputError, match="one site"):
        baselines.mean_speeds(wind[:50])


def test_pymc_is_not_imported():
    code = "import sys, bayeswind.assessment.baselines; sys.exit('pytensor' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
