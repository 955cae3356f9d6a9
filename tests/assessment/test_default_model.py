"""Priors and batches on the default model, which the other tests replace with a double."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import bayeswind as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning")


@pytest.fixture(scope="module")
def result(campaign, neighbours):
    return bw.assess(campaign[:90], neighbours, seed=1)


@pytest.mark.parametrize("sds_away", [1, 6])
def test_with_prior_agrees_with_a_refit(result, sds_away):
    alone = result.summary().loc["power_density"]
    spread = alone["sd"] / alone["mean"]
    median = alone["P50"] * np.exp(sds_away * spread)
    prior = bw.ExpertPrior.from_estimate("power_density", median, 70 * spread)
    independent = bw.assess(result.site, result.network, seed=2).with_prior(prior, refit=True)
    found, wanted = (
        r.summary().loc["power_density"] for r in (result.with_prior(prior), independent)
    )
    columns = ["P50", "P75", "P90"]
    assert list(found[columns]) == pytest.approx(list(wanted[columns]), abs=0.25 * wanted["sd"])
    assert found["sd"] == pytest.approx(wanted["sd"], rel=0.15)


@pytest.mark.parametrize(
    "name", ["WeatherDrift", "FractionalARIMA", "LatentWind", "ArmaGarch", "VarGarch"]
)
def test_no_data_gives_back_the_prior_in_every_family(neighbours, name):
    stated = {0.1: 250, 0.5: 400, 0.9: 800}
    prior = bw.ExpertPrior.from_quantiles("power_density", stated)
    result = bw.assess(None, neighbours, model=getattr(bw, name)(), prior=prior, seed=1, draws=200)
    found = np.quantile(result.idata["posterior"]["power_density"], list(stated))
    assert found == pytest.approx(list(stated.values()), rel=0.003)


def test_spawned_workers_with_cold_caches(result, ireland, tmp_path, monkeypatch):
    sites = ireland.sel(site=["BIR", "DUB"], time=slice("1974-01", "1974-02"))
    options = {"seed": 1, "draws": 100, "tune": 100, "chains": 2}
    serial = bw.assess_many(sites, result.network, **options)
    monkeypatch.setenv("PYTENSOR_FLAGS", f"base_compiledir={tmp_path / 'pytensor'}")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "numba"))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        spawned = bw.assess_many(sites, result.network, executor=executor, **options)
    assert len(spawned) == 2 and spawned.to_dict() == serial.to_dict()
