"""Every distribution keeps PyMC's contract: shapes, batches, draws and gradients."""

from functools import partial

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.distributions.distribution import support_point
from pymc.distributions.shape_utils import change_dist_size

from bayeswind.errors import InputError
from bayeswind.ops import ARFIMA, ArmaGarchSeries, StateSpace, VarGarchSeries
from bayeswind.ops.one_step import one_step
from bayeswind.ops.whittle import Whittle

FAST = {"mode": pytensor.compile.mode.Mode(linker="py", optimizer="fast_compile")}
COV = np.array([[1.0, 0.6], [0.6, 1.0]])
STEPS = 12
EDGES = np.array([1, 2, 4, 8, 14])
# Slow bands, where drift counts, and fast ones, where it does not.
BANDS = (np.array([0.01, 0.1, 1.0, 2.5]), 1.0 * np.diff(EDGES), EDGES)
SPECTRUM = np.array([1.2, 0.2, 0.4, -0.1, 0.9, 0.2, 0.15, 0.7])


def times(a, array):
    return pt.shape_padright(a, np.ndim(array)) * np.asarray(array)


# Each takes a number between 0 and 0.5, or a batch of them: (class, core shape, arguments).
def arfima(a):
    return ARFIMA, (STEPS,), (a,), {"phi": times(a, [1.0]), "sigma": 1 + a, "mu": times(a, [9.0])}


def arfima_network(a):
    options = {"theta": 0.3, "cov": times(a, COV), "mu": [1.0, 2.0], "truncation": 5}
    return ARFIMA, (STEPS, 2), (a,), options


def state_space(a):
    matrices = times(a, [[1.0]]), [[0.5]], times(a, [[1.0], [2.0]])
    return StateSpace, (STEPS, 2), matrices, {"noise_cov": COV, "coefficients": [1.0, 2.0]}


def arma_garch(a):
    options = {"phi": times(a, [1.0, 0.5]), "theta": 0.2, "alpha": times(a, [0.3]), "beta": 0.5}
    return ArmaGarchSeries, (STEPS,), (9 * a, 1 + a), options | {"nu": 6 + a, "pace": a}


def var_garch(a):
    options = {"phi": times(a, [COV]), "correlation": COV, "alpha": 0.1, "beta": 0.5, "nu": 6 + a}
    return VarGarchSeries, (STEPS, 2), (times(a, [1.0, 2.0]),), options


def whittle(a):
    patterns = (np.outer(mode, mode) for mode in np.linalg.cholesky(COV).T)
    return Whittle, (STEPS, 2), (SPECTRUM, times(a, [0.1, 0.2]), *patterns, *BANDS), {}


CASES = [arfima, arfima_network, state_space, arma_garch, var_garch, whittle]
each_case = pytest.mark.parametrize("case", CASES)


def make(case, a, name=None, **more):
    kind, _, arguments, options = case(pt.as_tensor_variable(a).astype("float64"))
    return (partial(kind, name) if name else kind.dist)(*arguments, **options, **more)


def values(case, *batch):
    return np.random.default_rng(0).normal(size=(*batch, *case(0.3)[1]))


@each_case
def test_every_way_to_give_a_shape(case):
    core = case(0.3)[1]
    dims = ("time", "site")[: len(core)]
    with pm.Model(coords={"run": range(3), "time": range(STEPS), "site": range(2)}):
        single = [
            make(case, 0.3, "a", shape=core),
            make(case, 0.3, "b", dims=dims),
            make(case, 0.3, "c", observed=values(case)),
        ]
        batches = [
            make(case, 0.3, "d", shape=(3, *core)),
            make(case, 0.3, "e", size=3, steps=STEPS),
            make(case, 0.3, "f", dims=("run", *dims)),
            make(case, 0.3, "g", size=3, dims=("run", *dims)),
            make(case, 0.3, "h", size=3, observed=values(case, 3)),
            make(case, [0.1, 0.2, 0.3], "i", steps=STEPS),
            change_dist_size(single[0], 3),
        ]
    for rvs, shape in ((single, core), (batches, (3, *core))):
        draws = pm.draw(rvs, random_seed=1, **FAST)
        assert {x.shape for x in draws} == {shape}
        assert all(np.isfinite(x).all() and len(np.unique(x)) == x.size for x in draws)
        assert support_point(rvs[1]).eval(**FAST).shape == shape


@each_case
def test_shapes_that_disagree_are_refused(case):
    core = case(0.3)[1]
    with pytest.raises(InputError, match="needs a length"):
        make(case, 0.3)
    with pytest.raises(InputError, match="disagree"):
        make(case, [0.1, 0.2], shape=core)
    with pytest.raises(InputError, match="imply"):
        make(case, 0.3, steps=STEPS + 1, shape=core)


@each_case
def test_a_batch_has_its_members_densities_and_draws(case):
    batch, x = np.array([0.1, 0.25, 0.4]), values(case, 3)
    members = [make(case, a, steps=STEPS) for a in batch]
    expected = [pm.logp(rv, row).eval(**FAST) for rv, row in zip(members, x, strict=True)]
    together = make(case, batch, steps=STEPS)
    np.testing.assert_allclose(pm.logp(together, x).eval(**FAST), expected)
    assert pm.logp(members[0], x).eval(**FAST)[0] == pytest.approx(expected[0])
    assert pm.logp(make(case, 0.1, steps=STEPS, size=2), x[0]).eval(**FAST).shape == (2,)

    def draw(rv, rng):
        op = rv.owner.op
        return op.rng_fn(rng, *(p.eval(**FAST) for p in op.dist_params(rv.owner)), None)

    rng = np.random.default_rng(1)
    one_by_one = [draw(rv, rng) for rv in members]
    np.testing.assert_allclose(draw(together, np.random.default_rng(1)), one_by_one)


def check_gradient(case, batch, mode):
    with pm.Model() as model:
        make(case, pm.Flat("a", shape=batch), "x", steps=STEPS)
    both = pytensor.function(model.value_vars, [model.logp(), model.dlogp()], mode=mode)
    a, x = np.full(batch, 0.3), values(case, *batch)
    rng = np.random.default_rng(1)
    for da, dx in ((1 + 0 * a, 0 * x), (0 * a, rng.normal(size=x.shape))):
        up, down = (both(np.asarray(a + h * da), x + h * dx)[0] for h in (1e-6, -1e-6))
        slope = both(a, x)[1] @ np.r_[np.ravel(da), dx.ravel()]
        assert slope == pytest.approx((up - down) / 2e-6, rel=1e-5)


@each_case
@pytest.mark.parametrize("batch", [(), (2,)])
def test_an_unobserved_series_has_gradients(case, batch):
    check_gradient(case, batch, **FAST)


def test_a_gradient_that_numpy_finds_can_be_compiled():
    check_gradient(whittle, (), "NUMBA")


@pytest.mark.parametrize("case", CASES[:-1])  # Whittle's are approximate, and tested apart
def test_one_step_terms_are_the_density_s_increments(case):
    x = values(case, 2)
    with pm.Model() as model:
        rv = make(case, [0.2, 0.4], "x", observed=x)
    terms = one_step(model, rv, np.ones(x.shape, bool)).eval(**FAST)
    for steps in (4, 9, STEPS):
        expected = pm.logp(make(case, [0.2, 0.4], steps=steps), x[:, :steps]).eval(**FAST)
        np.testing.assert_allclose(terms[:, :steps].sum(axis=1), expected)
