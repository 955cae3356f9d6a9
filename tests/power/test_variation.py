import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import bayeswind as bw
from bayeswind.power.variation import DAILY_COEFFICIENT, SmoothedCurve, learn_coefficient, mean_cube

DAY = pd.Timedelta(days=1)


def weibull(mean, variance):
    def miss(shape):
        return (
            stats.weibull_min(shape).var() / stats.weibull_min(shape).mean() ** 2
            - variance / mean**2
        )

    shape = optimize.brentq(miss, 0.7, 200)
    return stats.weibull_min(shape, scale=mean / stats.weibull_min(shape).mean())


@pytest.mark.parametrize(("mean", "coefficient"), [(2.5, 0.5), (7.33, 0.71), (22, 0.4), (9, 0.05)])
def test_tables_match_quadrature(mean, coefficient):
    speeds, turbine = weibull(mean, coefficient * mean), bw.Turbine("IEA-3.4MW")
    arguments = np.array(mean), np.array(coefficient)
    assert mean_cube(*arguments) == pytest.approx(speeds.moment(3), rel=1e-3)
    grid = np.linspace(3, 25, 20001)
    exact = integrate.trapezoid(turbine.power(grid, 1.1) * speeds.pdf(grid), grid)
    assert SmoothedCurve(turbine, 1.1)(*arguments) == pytest.approx(exact, rel=5e-3)


def test_daily_means_give_back_the_hours_power():
    hours = bw.datasets.new_york().sel(site="JFK").to_series()
    log_k, sd, days = learn_coefficient(hours, DAY)
    means, k = hours.resample(DAY).mean().dropna().to_numpy(), np.exp(log_k)
    assert days > 350 and sd < 0.1
    assert mean_cube(means, k).mean() == pytest.approx((hours**3).mean(), rel=0.02)
    turbine = bw.Turbine("IEA-3.4MW")
    smoothed = SmoothedCurve(turbine, 1.225)(means, k).mean()
    assert smoothed == pytest.approx(turbine.power(hours).mean(), rel=0.02)


def test_without_finer_values_only_days_have_a_default():
    values = np.arange(40.0)
    days = pd.Series(values, pd.date_range("2020", periods=40))
    assert learn_coefficient(days, DAY) == (np.log(DAILY_COEFFICIENT), 0.25, 0)
    hours = pd.Series(values, pd.date_range("2020", periods=40, freq="h"))
    assert learn_coefficient(hours, pd.Timedelta(hours=1)) is None
