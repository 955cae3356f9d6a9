import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from scipy.special import gamma

from bayeswind.errors import DataWarning, InputError
from bayeswind.exports import export
from benchmarks.peers import ask
from tests.longterm.doubles import from_a_year


def tab_moments(path):
    """The mean speed and mean cube of a .tab file, read as WAsP's manual describes it."""
    frequencies = np.array(path.read_text().splitlines()[3].split(), float)
    table = np.loadtxt(path, skiprows=4)
    np.testing.assert_allclose(table[:, 1:].sum(axis=0), 1000, atol=0.05)
    middles = table[:, 0] - np.diff(table[:, 0], prepend=0) / 2
    shares = table[:, 1:] @ frequencies / 100_000
    return shares @ middles, shares @ middles**3


@pytest.mark.parametrize(("climate", "quantile"), [(None, 0.5), ("P90", 0.1)])
def test_tab_has_the_climates_speed_and_energy(tmp_path, climate, quantile):
    wind = from_a_year()
    (path,) = export(wind, "Mäst\none", tmp_path / "site.tab", climate=climate, n=16)
    lines = path.read_text("ascii").splitlines()
    assert lines[0].startswith("Mast one") and lines[1:3] == [
        "52.50000 -4.00000 110.00",
        "16 1.00 0.00",
    ]
    mean, cube = tab_moments(path)
    assert mean == pytest.approx(np.quantile(wind.mean_speed, quantile), rel=0.001)
    assert 0.6 * cube == pytest.approx(
        np.quantile(wind.posterior["power_density"].values[0], quantile), rel=0.005
    )


def test_several_draws_span_the_posterior(tmp_path):
    wind, means = from_a_year(), []
    paths = export(wind, "no: [name]", tmp_path / "site.yaml", draws=20)
    assert paths[0].name == "site-01.yaml" and len(paths) == 20
    for path in paths:
        resource = yaml.safe_load(path.read_text())["wind_resource"]
        keys = ("sector_probability", "weibull_a", "weibull_k")
        frequency, scale, shape = (np.array(resource[key]["data"]) for key in keys)
        means.append(frequency @ (scale * gamma(1 + 1 / shape)))
    assert np.mean(means) == pytest.approx(wind.mean_speed.mean(), rel=0.003)
    assert np.std(means) == pytest.approx(wind.mean_speed.std(), rel=0.15)


def test_the_series_reads_back(tmp_path):
    wind = from_a_year()
    export(wind, "site", tmp_path / "hours.csv", draws=2, seed=3)
    export(wind, "site", tmp_path / "hours.nc", draws=2, seed=3)
    table, saved = (
        pd.read_csv(tmp_path / "hours.csv", index_col=0),
        xr.load_dataset(tmp_path / "hours.nc"),
    )
    expected = wind.series(wind.draws(2, 3), 3)
    assert table.index[1] == "2016-01-01 01:00:00"
    np.testing.assert_allclose(table["speed_2"], expected["speed"][1], atol=5e-4)
    xr.testing.assert_allclose(saved, expected)


def test_an_unknown_place_is_not_made_up(tmp_path):
    wind = from_a_year()
    wind = dataclasses.replace(wind, site=wind.site.drop_vars(["lat", "lon"]))
    with pytest.warns(DataWarning, match="no lat or lon"):
        export(wind, "site", tmp_path / "site.tab")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("site.txt", {}, "must end in"),
        ("gone/site.tab", {}, "folder does not exist"),
        ("site.tab", {"climate": "P100"}, "such as 'P90'"),
        ("site.tab", {"climate": "P90", "draws": 3}, "not both"),
        ("site.yaml", {"n": 0}, "number of sectors"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        export(from_a_year(), "site", tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_windkit_and_windio_take_the_files(tmp_path):
    wind = from_a_year()
    tab, resource = (export(wind, "site", tmp_path / name)[0] for name in ("a.tab", "a.yaml"))
    if (answer := ask("hand_over", tab=str(tab), resource=str(resource))) is None:
        pytest.skip("windkit and windIO are not in the peers' environment")
    assert answer["mean_speed"] == pytest.approx(np.median(wind.mean_speed), rel=0.01)
    assert answer["height"] == 110
