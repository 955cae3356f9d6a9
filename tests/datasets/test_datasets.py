import numpy as np

import bayeswind as bw
from bayeswind.data.grid import daily_means


def test_ireland_has_the_published_station_means(ireland):
    published = {"VAL": 5.48, "BEL": 6.75, "KIL": 3.25, "MAL": 8.03, "ROS": 6.00, "DUB": 5.05}
    means = ireland.sel(site=list(published)).mean("time")
    np.testing.assert_allclose(means, list(published.values()), atol=0.011)
    assert ireland.shape == (6574, 12) and ireland.notnull().all()
    assert ireland["site"][ireland["lat"].argmax("site")] == "MAL"


def test_new_york_has_no_false_speed():
    assert 15 < bw.datasets.new_york().max() < 20


def test_the_mast_goes_with_its_reanalysis():
    mast, nodes = daily_means(bw.datasets.demo_mast()), bw.datasets.demo_reanalysis()
    assert mast["height"].values.tolist() == [80, 60, 40]
    assert nodes.to_pandas().corrwith(mast[:, 0].to_pandas()).min() > 0.85
