import numpy as np
import pytest
from scipy import stats

from bayeswind.correction.climate import NODE_WEIGHTS, node_values


@pytest.mark.parametrize("count", [5, 365, 20000])
def test_nodes_keep_the_mean_and_nearly_the_mean_cube(count):
    speeds = stats.weibull_min(2, scale=8).rvs((3, count), random_state=0)
    nodes = node_values(speeds)
    np.testing.assert_allclose(nodes @ NODE_WEIGHTS, speeds.mean(axis=1))
    np.testing.assert_allclose(
        nodes**3 @ NODE_WEIGHTS, (speeds**3).mean(axis=1), rtol=0.03 if count < 9 else 0.003
    )
