"""A mast through `assess`, to the rose, the series, the plots and a saved file."""

import dataclasses
import io
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import gamma

import bayeswind as bw
from bayeswind.data.direction import turn, without_direction
from bayeswind.errors import InputError
from bayeswind.mast.density import energy_density
from bayeswind.plots import kinds, mast, roses
from tests.longterm.doubles import site_and_reference
from tests.mast.doubles import demonstration, read

pytestmark = pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning")
FEW = {"seed": 1, "draws": 100, "chains": 2}


@pytest.fixture(scope="module")
def references():
    return bw.datasets.demo_reanalysis(hourly=True).sel(time=slice("2014", None))


@pytest.fixture(scope="module")
def result(references):
    return bw.assess(demonstration(), references, turbine="IEA-3.4MW", losses=0.1, **FEW)


def source(result, name):
    return next(one for one in result.settings["sources"] if one["name"] == name)


def test_the_mast_gives_name_shear_and_density(result, references):
    assert result.name == "demo" and result.settings["height"] == 80
    assert "Dir58mS failed for good" in " ".join(result.warnings)
    assert source(result, "shear")["median"] == pytest.approx(
        result.mast.shear().exponent, abs=0.03
    )
    # Seven winter weeks have denser air than the year.
    assert 0.96 < result.settings["air_density"] / result.mast.density(110).mean() < 0.995
    assert "air density" in result.uncertainty().index
    given = bw.assess(result.mast, references, hub_height=110, air_density=1.1, shear=0.3, **FEW)
    assert given.settings["air_density"] == 1.1 and source(given, "shear")["median"] == 0.3


def test_sectors_count_in_shear_as_they_do_in_the_long_term():
    site, reference = site_and_reference()
    top, direction = site[:, 0].to_series(), site["direction"][:, 0].to_numpy()
    rough = np.abs(turn(270, direction)) < 45
    low = top * 0.5 ** np.where(rough, 0.35, 0.1)
    table = pd.DataFrame({"Spd100m": top, "Spd50m": low, "Dir100m": direction})
    months = pd.Series(rough, top.index).groupby(top.index.to_period("M")).mean()
    unusual = read(table.loc[str(months.idxmax())])
    found = source(bw.assess(unusual, reference, hub_height=150, **FEW), "shear")["median"]
    truth = np.log2(top.mean() / low.mean())
    assert abs(found - truth) < abs(unusual.shear().exponent - truth) / 3


@pytest.mark.parametrize(("days", "lat"), [(90, 50), (365, None)])
def test_density_is_weighted_by_the_seasons_wind(days, lat):
    times = pd.date_range("2019", "2021", freq="h", inclusive="left")
    winter = np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 20) / 365.25)
    density, speed = pd.Series(1.2 + 0.05 * winter, times), pd.Series(8 + 2 * winter, times)
    found, sd = energy_density(density[: 24 * days], speed[: 24 * days], speed, lat)
    truth = np.average(density, weights=speed**3)
    assert truth > 1.215 and abs(found / truth - 1) < min(2 * sd, 0.005)


@pytest.mark.parametrize(("prior", "allowed"), [(None, 0.02), ("mean_speed: 6 to 6.5 @ 90%", 0.04)])
def test_rose_and_series_agree_with_the_posterior(result, prior, allowed):
    result = result.with_prior(prior, refit=False)
    table, means = result.sectors(), result.summary()["mean"]
    assert list(table) == [
        "frequency",
        "frequency_lower",
        "frequency_upper",
        "mean_speed",
        "A",
        "k",
    ]
    assert table["frequency"] @ table["mean_speed"] == pytest.approx(means["mean_speed"])
    cube = table["frequency"] @ (table["A"] ** 3 * gamma(1 + 3 / table["k"]))
    density = result.settings["air_density"]
    assert density / 2 * cube == pytest.approx(means["power_density"], rel=1e-4)
    series = result.long_term_series(12)
    draws = result.idata["posterior"]["mean_power"].values.ravel()[series["posterior_draw"]]
    np.testing.assert_allclose(series["power"].mean("time"), draws)
    curve = result.turbine.power(series["speed"], density).mean(axis=1)
    # Each draw has its own air density and shape of distribution, so only their mean must agree.
    assert draws.mean() == pytest.approx(0.9 * float(curve.mean()), rel=allowed)


def test_a_saved_result_keeps_its_mast_and_directions(result, tmp_path):
    result.save(tmp_path / "site.nc")
    copy = bw.load(tmp_path / "site.nc")
    pd.testing.assert_frame_equal(copy.sectors(), result.sectors())
    xr.testing.assert_identical(copy.long_term_series(1), result.long_term_series(1))
    assert repr(copy.mast) == repr(result.mast) and copy.to_dict() == result.to_dict()
    assert copy.mast.faults.to_csv() == result.mast.faults.to_csv()


def test_a_checkpoint_tells_masts_apart_by_their_speeds(references, tmp_path):
    first = demonstration()
    second = dataclasses.replace(first, data=first.data.assign(wind_speed=1.2 * first.wind))
    done = bw.assess_many({"a": first, "b": second}, references, checkpoint=tmp_path, **FEW)
    again = bw.assess_many({"a": second}, references, checkpoint=tmp_path, **FEW)
    assert again["a"].to_dict()["summary"] == done["b"].to_dict()["summary"]
    assert again["a"].to_dict()["summary"] != done["a"].to_dict()["summary"]


@pytest.mark.parametrize("kind", [*roses.PLOTS, *mast.PLOTS])
def test_each_plot_draws_for_a_result_and_for_its_mast(result, kind):
    for one in (result, result.mast):
        figure = mpl.figure.Figure(dpi=30)
        assert one.plot(kind, ax=figure.add_subplot()).has_data()
        figure.savefig(io.BytesIO())


def test_the_rose_shows_the_tables_numbers(result):
    table, ax = result.sectors(8), result.plot("rose", n=8)
    petals = np.array([patch.get_height() for patch in ax.patches]).reshape(-1, 8)
    np.testing.assert_allclose(petals.sum(axis=0), table["frequency"])
    whiskers = np.array(ax.collections[0].get_segments())[..., 1]
    np.testing.assert_allclose(whiskers, table[["frequency_lower", "frequency_upper"]])


def test_without_direction_there_is_a_series_but_no_rose(references):
    result = bw.assess(without_direction(demonstration().wind[:, :1]), references, **FEW)
    assert set(result.long_term_series(1)) == {"speed"}
    assert not {"rose", "shadow"} & set(kinds(result))
    for ask in (result.sectors, lambda: result.plot("rose")):
        with pytest.raises(InputError, match="needs the site's direction"):
            ask()


def test_a_file_from_before_directions_gives_a_series():
    old = bw.load(Path(__file__).parents[1] / "storage" / "version1" / "result.nc")
    series = old.long_term_series(2)
    draws = old.idata["posterior"]["mean_speed"].values.ravel()[series["posterior_draw"]]
    assert old.mast is None and set(series) == {"speed", "power"}
    np.testing.assert_allclose(series["speed"].mean("time"), draws)
