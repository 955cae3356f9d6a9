import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.api import acf

import bayeswind as bw
from bayeswind.diagnostics.eacf import extended_autocorrelations

SERIES = {
    (1, 1): ([1, 0.5], [1, -0.8]),
    (2, 1): ([1, 0.6], [1, -1.2, 0.5]),
    (0, 2): ([1, 0.6, 0.4], [1]),
    (1, 0): ([1], [1, -0.7]),
}


def series(order, seed=0, steps=4000):
    return lfilter(*SERIES[order], np.random.default_rng(seed).normal(size=steps))


@pytest.mark.parametrize("order", SERIES)
def test_the_triangle_of_zeros_has_its_tip_at_the_order(order):
    tables = [extended_autocorrelations(series(order, seed), 4, 6) for seed in range(30)]
    assert np.mean([table.order == order for table in tables]) >= 0.9
    crosses = np.mean([table.symbols == "x" for table in tables], axis=0)
    (p, q), (rows, columns) = order, np.indices(crosses.shape)
    assert crosses[(rows >= p) & (columns - q >= rows - p)].mean() < 0.1
    assert (crosses[p, :q] == 1).all() and (crosses[:p, q] == 1).all()


def test_cells_are_those_of_the_iterated_regressions():
    x = series((2, 1))
    x -= x.mean()
    table, frame = extended_autocorrelations(x, 3, 3), pd.Series(x)
    np.testing.assert_allclose(table.loc[0], acf(x, nlags=4, adjusted=True)[1:], atol=1e-10)
    for p in (1, 2):
        past, residuals = pd.concat([frame.shift(k + 1) for k in range(p)], axis=1), []
        for rounds in range(3):
            earlier = [old.shift(k + 1) for k, old in enumerate(residuals[::-1])]
            terms = pd.concat([past, *earlier], axis=1).dropna()
            weights = np.linalg.lstsq(terms, frame[terms.index])[0]
            residuals.append(frame - pd.Series(terms.to_numpy() @ weights, terms.index))
            if rounds:
                rest = (frame - past.to_numpy() @ weights[:p]).dropna()
                assert table.loc[p, rounds - 1] == pytest.approx(acf(rest)[rounds], abs=0.005)


def test_wind_with_gaps_gives_a_table_an_order_and_a_plot():
    wind = pd.Series(30 + series((2, 1)), pd.date_range("2020", periods=4000, freq="h"))
    wind.iloc[::97] = wind.iloc[1000:1200] = np.nan
    table = bw.ArmaGarch().eacf(wind)
    assert table.shape == (8, 14) and table.order == (2, 1) and "order: (2, 1)" in repr(table)
    ax = table.plot()
    assert "ARMA(2, 1)" in ax.get_title("left")
    assert len(ax.lines[0].get_xdata()) == (table.symbols == "x").sum().sum()
    plt.close(ax.figure)
    with pytest.raises(bw.InputError, match="Lower them"):
        bw.ArmaGarch().eacf(wind, ma=100)
    with pytest.raises(bw.InputError, match="ar must"):
        bw.ArmaGarch().eacf(wind, ar=-1)
