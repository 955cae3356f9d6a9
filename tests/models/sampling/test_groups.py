import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

from bayeswind.errors import InputError
from bayeswind.models.sampling import to_arviz

LEVELS = np.array([[0.0, 1.0, 2.0]])


def idata_of(name):
    posterior = xr.Dataset({name: (("chain", "draw"), LEVELS)}, {"chain": [0], "draw": [0, 1, 2]})
    return xr.DataTree.from_dict({"posterior": posterior})


def test_a_deterministic_stands_in_for_the_variables_behind_it():
    with pm.Model(coords={"time": [5, 6]}) as model:
        level = pm.Deterministic("level", 3 * pm.Normal("offset"))
        pm.Normal("y", level, observed=[0.5, 1.5], dims="time")
    found = to_arviz(model, idata_of("level"), ["log_likelihood"])["log_likelihood"]["y"]
    np.testing.assert_allclose(found, stats.norm.logpdf([0.5, 1.5], LEVELS[..., None]))
    with pytest.raises(InputError, match="no 'offset'"):
        to_arviz(model, idata_of("other"), ["log_likelihood"])


def test_without_data_there_is_only_the_posterior():
    np.testing.assert_array_equal(to_arviz(None, idata_of("level"))["posterior"]["level"], LEVELS)
    with pytest.raises(InputError, match="no data"):
        to_arviz(None, idata_of("level"), ["log_likelihood"])
