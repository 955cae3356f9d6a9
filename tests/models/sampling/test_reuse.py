"""A graph kept from one record must give the next record its own density."""

import numpy as np
import pytest

import bayeswind as bw
from bayeswind.models.sampling.flat import FlatModel


def with_gaps(wind):
    wind = wind.copy()
    wind[20:35, 0] = wind[100:170] = np.nan
    return wind


def daily_records():
    wind = bw.datasets.ireland()
    return wind[:120, :4], with_gaps(wind[400:700, 5:9])


def hourly_records(sites):
    wind = bw.datasets.new_york()
    return wind[:200, :sites], with_gaps(wind[3000:3400, -sites:])


@pytest.mark.parametrize(
    ("model", "records"),
    [
        (bw.FractionalARIMA((1, 1)), daily_records),
        (bw.LatentWind(), daily_records),
        (bw.LatentWind(noise="gaussian"), daily_records),
        (bw.ArmaGarch(), lambda: hourly_records(1)),
        (bw.VarGarch(1), lambda: hourly_records(2)),
    ],
)
def test_other_sites_gaps_and_lengths_leave_nothing_stale(model, records):
    first, second = map(model.build, records())
    kept, fresh = FlatModel(first), FlatModel(second)
    point = fresh.start({}, fresh.data_of(second)) + 0.01
    found, expected = (flat.density(flat.data_of(second))(point) for flat in (kept, fresh))
    assert np.isfinite(expected[0])
    assert found[0] == pytest.approx(expected[0], rel=1e-12)
    np.testing.assert_allclose(found[1], expected[1], rtol=1e-9)
    assert kept.density(kept.data_of(first))(point)[0] != pytest.approx(expected[0])
