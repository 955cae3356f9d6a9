import numpy as np
import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.power.shear import estimate_shear, log_law, matching_roughness


def mast(profile, heights=(40, 60, 80)):
    rng = np.random.default_rng(1)
    base = 7 * rng.weibull(2, 24 * 60)
    columns = {f"at{h}": base * profile(h) * rng.lognormal(0, 0.03, base.size) for h in heights}
    table = pd.DataFrame(columns, pd.date_range("2020", periods=base.size, freq="h"))
    return bw.as_wind(table, stations=pd.DataFrame({"height": heights}, list(columns)))


def test_exponent_is_recovered_despite_gaps_at_one_height():
    wind = mast(lambda h: (h / 80) ** 0.22)
    wind[:, 0] = wind[:, 0].where(wind[:, 1] < 9)
    assert estimate_shear(wind)[0] == pytest.approx(0.22, abs=0.005)


def test_close_heights_tell_less():
    near, far = (mast(lambda h: (h / 80) ** 0.2, pair) for pair in [(70, 80), (30, 80)])
    assert estimate_shear(near)[1] > 2 * estimate_shear(far)[1]


def test_log_law_is_recovered():
    wind = mast(lambda h: np.log(h / 0.1) / np.log(800))
    roughness = matching_roughness(wind, estimate_shear(wind)[0])
    assert log_law(80, 140, roughness) == pytest.approx(np.log(1400) / np.log(800), rel=0.003)


def test_one_height_is_refused():
    with pytest.raises(bw.InputError, match="two or more heights"):
        estimate_shear(mast(lambda h: 1, [80]))
