"""Priors and batches on the default model, which the other tests replace with a double."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.correction.climate import PARTS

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


def test_the_parts_of_the_long_term_wind_add_up(result):
    table = result.uncertainty()
    assert np.linalg.norm(table.loc[list(PARTS), "sd"]) == pytest.approx(table["sd"].iloc[0])
    assert (table.loc[list(PARTS), "share"] > 0).all()


def test_the_site_as_it_stands_lacks_only_its_own_change(result, tmp_path):
    steady = bw.assess(result.site, result.network, seed=1, site_change=False)
    assert steady.summary().equals(result.with_site_change(False).summary())
    assert steady.uncertainty().loc["site's own change", "sd"] == 0
    expected = np.linalg.norm(result.uncertainty().loc[list(PARTS[:2]), "sd"])
    assert steady.summary().loc["mean_speed", "sd"] == pytest.approx(expected, rel=0.05)
    steady.save(tmp_path / "steady.nc")
    again = bw.load(tmp_path / "steady.nc")
    assert again.settings["site_change"] is False
    pd.testing.assert_frame_equal(
        again.with_site_change(True).summary(), result.summary(), rtol=1e-12
    )


def test_the_plan_foresees_a_longer_campaign(result, ireland):
    table = result.plan([3, 12], interval=0.8)
    assert 1 == table["ratio"][0] > table["ratio"][3] > table["ratio"][12] > (90 / 455) ** 0.5
    # With every scale known, the width is free of what is measured, so the plan must be exact.
    known = result.idata["posterior"].to_dataset()[list(result.model.site_prior_names)].median()
    sharp = {
        n: {"distribution": "LogNormal", "mu": np.log(v.item()), "sigma": 0.01}
        for n, v in known.items()
    }
    site, options = ireland.sel(site="BEL", time=slice("1973-04-08", None)), {"seed": 1}
    options["model"] = bw.WeatherDrift(priors=sharp)
    short, long = (bw.assess(site[:n], result.network, **options) for n in (90, 455))
    first, second = (r.idata["posterior"]["level"].std().item() for r in (short, long))
    assert short.plan([12]).loc[12, "ratio"] == pytest.approx(second / first, rel=0.1)


def test_a_prior_is_worth_the_days_that_narrow_as_much(result):
    alone, ratio = (
        result.summary(0.68).loc["mean_speed"],
        result.plan([6], interval=0.9)["ratio"][6],
    )
    percent = 50 * np.log(alone["upper"] / alone["lower"]) / np.sqrt(ratio**-2 - 1)
    prior = bw.ExpertPrior.from_estimate("mean_speed", alone["P50"], percent)
    assert result.worth(prior) == pytest.approx(183, rel=0.2)
    assert result.worth(bw.ExpertPrior.from_estimate("mean_speed", 6.5, 0.1)) == np.inf


def test_measuring_longer_does_not_narrow_outside_uncertainty(result):
    # A rare heavy loss sets the 99% interval's lower end, and no measuring removes it.
    loss = stats.rv_histogram(([96, 0, 4], [0, 0.001, 0.8, 0.801]), density=False)
    options = {"turbine": "IEA-3.4MW", "height": 110, "losses": loss, "seed": 1}
    lossy = bw.assess(result.site, result.network, **options)
    middle, tails = (lossy.plan([12], interval=share).loc[12] for share in (0.5, 0.99))
    assert middle["ratio"] < 0.8 < tails["ratio"] and tails["sd"] == middle["sd"]
    with pytest.raises(bw.InputError, match="months"):
        lossy.plan([1.5])


def test_a_batch_names_sampling_trouble_as_that(result, ireland):
    sites = ireland.sel(site=["BIR"], time="1974")
    with pytest.warns(bw.errors.SamplingWarning, match="Sampling had trouble.*BIR"):
        bw.assess_many(sites, result.network, seed=1, draws=20)


def test_the_sampler_can_be_chosen(result):
    options = {"seed": 1, "draws": 200, "chains": 2, "nuts_sampler": "pymc", "target_accept": 0.95}
    other = bw.assess(result.site, result.network, **options)
    ours, theirs = (r.summary().loc["mean_speed"] for r in (result, other))
    assert theirs["mean"] == pytest.approx(ours["mean"], abs=0.2 * ours["sd"])
    assert other.settings["nuts_sampler"] == "pymc"


def test_spawned_workers_with_cold_caches(result, ireland, tmp_path, monkeypatch):
    sites = ireland.sel(site=["BIR", "DUB"], time=slice("1974-01", "1974-02"))
    options = {"seed": 1, "draws": 100, "tune": 100, "chains": 2}
    serial = bw.assess_many(sites, result.network, **options)
    monkeypatch.setenv("PYTENSOR_FLAGS", f"base_compiledir={tmp_path / 'pytensor'}")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "numba"))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        spawned = bw.assess_many(sites, result.network, executor=executor, **options)
    assert len(spawned) == 2 and spawned.to_dict() == serial.to_dict()
