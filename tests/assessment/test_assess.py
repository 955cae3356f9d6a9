import json
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayeswind as bw
from bayeswind.assessment import saved
from bayeswind.correction.climate import NODE_WEIGHTS
from bayeswind.data.grid import daily_means
from bayeswind.errors import DataWarning, InputError, SamplingWarning
from tests.assessment.doubles import Regression

AT_HUB = {"turbine": "IEA-3.4MW", "height": 110}


def values(result, name):
    return result.idata["posterior"][name].values.ravel()


def test_posterior_and_summary(with_turbine):
    posterior, table = with_turbine.idata["posterior"], with_turbine.summary(0.8)
    assert posterior["future_annual_energy"].dims == ("chain", "draw", "years")
    assert posterior["years"].values.tolist() == [1, 10, 20]
    energy = values(with_turbine, "annual_energy")
    assert (energy > table.loc["annual_energy", "P90"]).mean() == pytest.approx(0.9, abs=1e-3)
    assert (energy < table.loc["annual_energy", "upper"]).mean() == pytest.approx(0.9, abs=1e-3)
    assert energy == pytest.approx(8.766 * values(with_turbine, "mean_power"))
    assert energy == pytest.approx(8.766 * 3370 * values(with_turbine, "capacity_factor"))
    assert table.loc["future_mean_speed[1]", "sd"] > table.loc["future_mean_speed[20]", "sd"]


def test_seed_repeats_and_is_recorded(run, plain):
    assert run().summary().equals(plain.summary())
    unseeded = run(seed=None)
    assert run(seed=unseeded.settings["seed"]).summary().equals(unseeded.summary())


def test_bare_pandas_input(run, plain, campaign, neighbours):
    result = run(campaign.to_series().rename(None), neighbours.to_pandas())
    assert result.summary().equals(plain.summary())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: s - 5, "negative"),
        (lambda s: s.where(s < 10, np.inf), "infinite"),
        (lambda s: s * 0 + 5, "constant"),
        (lambda s: s[:13], "13 day"),
        (lambda s: s.shift(freq="5000D"), "do not overlap"),
        (lambda s: s.shift(freq="1355D"), "overlap on only 9"),
        (lambda s: s * np.nan, "no speeds"),
        (lambda s: [s, s], "assess_many"),
        (lambda s: pd.concat({"a": s, "b": s}, axis=1), "assess_many"),
    ],
)
def test_bad_sites(run, campaign, spoil, message):
    with pytest.raises(InputError, match=message):
        run(spoil(campaign.to_series()))


def test_site_among_its_references_under_any_name_or_unit(run, campaign, ireland):
    with pytest.raises(InputError, match="own references: 'BEL'"):
        run((1.94 * campaign.to_series()).round(2).rename("mast"), ireland)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"references": None}, "needs references"),
        ({"model": Regression}, "model must be"),
        ({"years": [0]}, "years"),
        ({"prior": stats.norm(7, 1)}, "ExpertPrior"),
        ({"prior": "mean_power: 900 to 1200 @ 90%"}, "needs a turbine"),
        ({"hub_height": 80}, "height of the site's anemometer"),
        ({"height": 10, "hub_height": 80, "shear": 14}, "shear"),
        ({"height": 10, "hub_height": 80, "shear": 0.1, "roughness": 0.1}, "not both"),
        ({"losses": 0.1}, "Give turbine"),
        ({**AT_HUB, "losses": 12}, "from 0 to 0.9"),
        ({"speed_uncertainty": 2}, "0.02 is 2%"),
        ({"air_density": 1.2, "elevation": 100}, "not both"),
        ({"variation": "none"}, "'paper'"),
    ],
)
def test_bad_options(run, options, message):
    with pytest.raises(InputError, match=message):
        run(**options)


def test_warnings_are_issued_and_kept(campaign, neighbours):
    spoilt = campaign.copy()
    spoilt[5] = 99
    with pytest.warns((DataWarning, SamplingWarning)) as caught:
        result = bw.assess(spoilt, neighbours, model=Regression(), seed=1, draws=20)
    assert result.warnings == tuple(str(w.message) for w in caught)
    assert {w.category for w in caught} == {DataWarning, SamplingWarning}
    assert {w.filename for w in caught} == {__file__}
    assert result.site.isnull().sum() == 1 and spoilt[5] == 99
    assert all(warning in repr(result) for warning in result.warnings)


def test_cleaning_switch_and_excluded_periods(run, campaign):
    stuck = campaign.copy()
    stuck[20:50] = 4.2
    assert run(stuck).site.count() == 335
    assert run(stuck, clean=False).site.count() == 365
    assert run(exclude=[("1973-05-01", "1973-05-31")]).to_dict()["campaign"]["days"] == 334


def test_height_and_density_scale_the_quantities(run, plain):
    higher = run(height=10, hub_height=80, shear=1 / 3, air_density=1.0)
    assert values(higher, "mean_speed") == pytest.approx(2 * values(plain, "mean_speed"))
    assert values(higher, "power_density") == pytest.approx(
        8 / 1.225 * values(plain, "power_density")
    )
    by_log = run(height=10, hub_height=100, roughness=0.1)
    assert values(by_log, "mean_speed") == pytest.approx(1.5 * values(plain, "mean_speed"))


def test_assumed_heights_and_shear_are_warned_of(run):
    assert "taken to be at the hub" in " ".join(run(turbine="IEA-3.4MW").warnings)
    assert "No shear was given" in " ".join(run(height=10, hub_height=50).warnings)


def test_outside_uncertainties_add_in_quadrature(run, plain):
    shear = stats.norm(0.15, 0.03)
    result = run(height=40, hub_height=120, shear=shear, speed_uncertainty={"cups": 0.04})
    table = result.uncertainty("mean_speed")
    wind = 100 * values(plain, "mean_speed").std() / values(plain, "mean_speed").mean()
    expected = {"long-term wind": wind, "shear": 3 * np.log(3), "cups": 4}
    expected["total"] = np.linalg.norm(list(expected.values()))
    assert table["percent"].to_dict() == pytest.approx(expected, rel=0.05)
    assert "coming years" in result.uncertainty(years=1).index


def test_losses_multiply_energy_alone(run):
    gross, net = run(**AT_HUB), run(**AT_HUB, losses={"wakes": 0.1, "grid": 0.02})
    assert values(net, "annual_energy") == pytest.approx(0.882 * values(gross, "annual_energy"))
    assert np.array_equal(values(net, "mean_speed"), values(gross, "mean_speed"))


@pytest.mark.parametrize(("variation", "factor", "power"), [(0, 1, 3), ("paper", 3.63, 2.5)])
def test_power_density_by_simpler_formulas(run, plain, variation, factor, power):
    cube = factor * plain._evidence.draws.climate.speeds**power @ NODE_WEIGHTS
    found = values(run(variation=variation), "power_density")
    assert found.mean() == pytest.approx(1.225 / 2 * cube.mean(), rel=1e-3)


def test_mast_gives_shear_and_variation(run):
    mast, nodes = bw.datasets.demo_mast(), bw.datasets.demo_reanalysis()
    result = run(mast, nodes, hub_height=100)
    sources = {source["kind"]: source for source in result.settings["sources"]}
    assert result.name == "Spd80mN"
    low, top = mast.sel(site=["Spd40mN", "Spd80mN"]).mean("time").values
    assert sources["shear"]["median"] == pytest.approx(np.log2(top / low), abs=0.015)
    assert sources["variation"]["origin"] == "learnt from the site"
    by_log = run(mast, nodes, hub_height=100, roughness="mast")
    assert values(by_log, "mean_speed").mean() == pytest.approx(
        values(result, "mean_speed").mean(), rel=0.01
    )


def test_a_stated_height_never_relabels_another_anemometer(run):
    mast, nodes = bw.datasets.demo_mast().copy(), bw.datasets.demo_reanalysis()
    with pytest.raises(InputError, match="anemometers are at 40, 60, 80 m"):
        run(mast, nodes, height=10, hub_height=100)
    mast.loc[mast["time"][mast.sizes["time"] // 3 :], "Spd40mN"] = np.nan
    assert run(mast, nodes, height=40).name == "Spd40mN"


def test_display_and_json_keep_text_as_text(run, campaign):
    result = run(campaign.to_series().rename("<script>"), prior="mean_speed: 5 to 8 @ 90%")
    assert "<script>" not in result._repr_html_() and "<script>" in repr(result)
    told = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert told["summary"]["mean_speed"]["P90"] == result.summary().loc["mean_speed", "P90"]


@pytest.mark.parametrize("measured", [True, False])
def test_parts_rebuild_the_result(run, with_turbine, measured):
    prior = "mean_speed: 7 to 10 @ 90%"
    result = with_turbine.with_prior(prior) if measured else run(None, None, prior=prior)
    tree, description = saved.to_parts(result)
    copy = saved.from_parts(tree, json.loads(json.dumps(description)), result.model, result.network)
    assert copy.to_dict() == result.to_dict()
    other = "power_density: 400 to 900 @ 90%"
    xr.testing.assert_equal(copy.with_prior(other).idata, result.with_prior(other).idata)


def test_each_input_is_checked_and_averaged_once(run, monkeypatch):
    hourly, calls = bw.datasets.new_york(), []

    def counted(function):
        def call(wind):
            calls.append((function.__name__, wind.shape))
            return function(wind)

        return call

    modules = [module for name, module in sys.modules.items() if name.startswith("bayeswind.")]
    for function in (bw.as_wind, daily_means):
        for module in modules:
            if vars(module).get(function.__name__) is function:
                monkeypatch.setattr(module, function.__name__, counted(function))
    run(hourly[:2000, :1], hourly[:, 1:], exclude=[tuple(hourly.indexes["time"][[0, 5]])])
    assert len(calls) == len(set(calls)) == 4
