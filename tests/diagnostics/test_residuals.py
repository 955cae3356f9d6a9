"""Each residual check notices its own fault, and passes white noise."""

import numpy as np
import pandas as pd
from scipy import signal

from bayeswind.diagnostics.residuals import decorrelate, residual_checks


def test_each_check_finds_its_fault():
    e = np.random.default_rng(1).standard_normal((6, 4000))
    residuals = pd.DataFrame(
        {
            "white": np.where(np.arange(4000) % 50 < 5, np.nan, e[0]),
            "lagged": signal.lfilter([1], [1, -0.2], e[1]),
            "skewed": np.exp(e[2] / 3),
            "volatile": e[3] * np.exp(np.roll(e[3], 1) / 3),
            "twin": e[4],
            "other twin": e[5] - e[4] / 2,
            "short": np.r_[e[0, :3], np.full(3997, np.nan)],
        }
    )
    table = residual_checks(residuals)
    white = table.loc["white"]
    assert min(white.ljung_box_p, white.periodogram_p) > 0.01
    assert white[["autocorrelation", "third_order", "cross_correlation"]].abs().max() < 0.06
    assert table.loc["lagged", ["ljung_box_p", "periodogram_p"]].max() < 1e-6
    assert table.skewness["skewed"] > 0.8
    assert table.qq_correlation["skewed"] < 0.98 < white.qq_correlation
    assert table.third_order["volatile"] > 0.15
    assert table.fourth_order["volatile"] > 0.06
    assert table.cross_correlation["twin"] < -0.4
    assert table.loc["short"].isna().all()


def test_decorrelate_whitens_whatever_the_order():
    cov = np.array([[1, 0.8, 0.5], [0.8, 2, 0.3], [0.5, 0.3, 1]])
    errors = np.linalg.cholesky(cov).T
    white = decorrelate(errors, cov)
    np.testing.assert_allclose(white.T @ white, np.eye(3), atol=1e-12)
    np.testing.assert_allclose(decorrelate(errors[:, ::-1], cov[::-1, ::-1]), white[:, ::-1])
