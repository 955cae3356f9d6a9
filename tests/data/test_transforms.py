import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayeswind.data.transforms import box_cox, harmonics, hinkley_power, inverse_box_cox


@pytest.mark.parametrize("power", [0, 0.5, 0.85])
def test_box_cox_is_undone_and_never_gives_a_negative_speed(power):
    speeds = np.array([0.1, 3, 25, np.nan])
    np.testing.assert_allclose(inverse_box_cox(box_cox(speeds, power), power), speeds)
    assert 0 <= inverse_box_cox(-50.0, power) < 1e-9


def test_hinkley_finds_the_power_that_makes_speeds_symmetric():
    speeds = stats.norm.ppf(np.linspace(0.001, 0.999, 5000), 2.5, 0.6) ** 2
    assert hinkley_power(speeds) == pytest.approx(0.5, abs=1e-3)
    assert hinkley_power(speeds.round()) == pytest.approx(0.5, abs=0.05)


def test_harmonics_follow_the_calendar_in_any_year():
    terms = harmonics(pd.to_datetime(["1961-01-01", "2024-01-01", "2024-04-01"]), 2)
    np.testing.assert_allclose(terms, [[1, 0, 1, 0], [1, 0, 1, 0], [0, 1, -1, 0]], atol=0.04)
