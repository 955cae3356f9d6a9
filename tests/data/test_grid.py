import numpy as np
import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.data.grid import daily_means, stretches


def test_daily_means_match_pandas_and_drop_thin_days():
    wind = bw.datasets.new_york()
    wind[100:110, 0] = np.nan
    days = wind.to_pandas().resample("D")
    for share in (0.0, 0.75, 1.0):
        expected = days.mean().where(days.count() >= 24 * share)
        np.testing.assert_allclose(daily_means(wind, share), expected)
    assert daily_means(wind)["lat"].equals(wind["lat"])
    with pytest.raises(bw.InputError, match="share"):
        daily_means(wind, 75)


def test_januaries_are_separate_stretches():
    times = pd.date_range("1980", "2012", freq="6h", inclusive="left")
    speeds = pd.Series(5.0, times[times.month == 1])
    speeds.iloc[7:12] = np.nan
    wind = bw.as_wind(speeds)
    assert [run.stop - run.start for run in stretches(wind)] == [124] * 32
    assert [len(stretches(wind, steps)) for steps in (4, 5)] == [33, 32]
