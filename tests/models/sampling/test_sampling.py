import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.errors import InputError
from bayeswind.models.sampling import COMPILED, Sampler, flat_draws, mode, sample
from bayeswind.models.sampling.flat import FlatModel


def counts_model(counts, names=("a", "b")):
    with pm.Model(coords={"group": names}) as model:
        rate = pm.Gamma("rate", 2, 1, dims="group")
        pm.Deterministic("total", rate.sum())
        pm.Poisson("counts", rate, observed=pm.Data("seen", np.array(counts)))
    return model


@pytest.mark.parametrize("whiten", [False, True])
def test_a_conjugate_posterior_is_found_and_new_data_compile_nothing(whiten):
    options = {"key": "counts", "whiten": whiten}
    sample(counts_model([[1, 2]]), Sampler(1, 10, 10), **options)
    compiled = len(COMPILED)
    idata = sample(counts_model([[3, 40], [5, 50], [1, 45]], ("x", "y")), Sampler(1), **options)
    assert len(COMPILED) == compiled
    assert idata["posterior"]["group"].values.tolist() == ["x", "y"]
    rates, exact = flat_draws(idata, "rate"), stats.gamma([11, 137], scale=1 / 4)
    np.testing.assert_allclose((rates.mean(axis=0) - exact.mean()) / exact.std(), 0, atol=0.08)
    np.testing.assert_allclose(rates.std(axis=0), exact.std(), rtol=0.07)
    np.testing.assert_allclose(flat_draws(idata, "total"), rates.sum(axis=1))


def test_fractions_are_not_cut_to_fit_a_graph_made_for_whole_numbers():
    for centre in (1, 1.75):
        with pm.Model() as model:
            pm.Normal("x", pm.Data("centre", np.array(centre)), 0.01)
        idata = sample(model, Sampler(1, 100, 100, 1), key="centre")
        assert flat_draws(idata, "x").mean() == pytest.approx(centre, abs=0.01)


def test_a_start_outside_the_prior_falls_back_on_the_default():
    model = counts_model([[1, 2]])
    flat = FlatModel(model)
    point = flat.start({"rate": [-1.0, 5.0], "unknown": 3}, flat.data_of(model))
    np.testing.assert_allclose(np.exp(point), [2, 5])


def test_laplace_whitens_a_thin_tilted_normal():
    rng = np.random.default_rng(0)
    root = stats.ortho_group.rvs(6, random_state=rng) * np.geomspace(1e-4, 1, 6)
    centre, precision = rng.normal(size=6), np.linalg.inv(root @ root.T)

    def density(x):
        return -(x - centre) @ precision @ (x - centre) / 2, -precision @ (x - centre)

    found, scales = mode.laplace(density, [np.zeros(6)])
    assert density(found)[0] > -1e-3
    np.testing.assert_allclose(scales.T @ precision @ scales, np.eye(6), atol=1e-3)


def test_the_higher_of_two_modes_is_kept():
    def density(x):
        return x[0] - 5 * (x[0] ** 2 - 1) ** 2, 1 - 20 * x * (x**2 - 1)

    assert mode.highest(density, np.array([[-1.2], [1.2], [-0.9]]))[0] == pytest.approx(1, abs=0.05)


def test_no_possible_start_is_the_priors_fault():
    with pytest.raises(InputError, match="priors"):
        mode.laplace(lambda x: (-np.inf, 0 * x), [np.zeros(2)])


def test_pymcs_own_sampler_finds_the_same_posterior():
    model, sampler = counts_model([[3, 40], [6, 95]]), Sampler(1, 1000, 300, 2, False, "pymc")
    idata = sample(model, sampler, key="counts", adaptation="low_rank")
    rates, exact = flat_draws(idata, "rate"), stats.gamma([11, 137], scale=1 / 3)
    np.testing.assert_allclose((rates.mean(axis=0) - exact.mean()) / exact.std(), 0, atol=0.12)
    np.testing.assert_allclose(rates.std(axis=0), exact.std(), rtol=0.1)
    assert idata.attrs["inference_library"] == "pymc"
    assert {"logp", "depth", "diverging"} <= set(idata["sample_stats"].data_vars)


def test_the_users_target_accept_beats_the_models():
    def step_size(rate):
        sampler = Sampler(1, 50, 200, 2, target_accept=rate)
        idata = sample(counts_model([[1, 2]]), sampler, key="counts", target_accept=0.6)
        return idata["sample_stats"]["step_size"].mean()

    assert step_size(0.99) < step_size(None) / 2


@pytest.mark.parametrize("bad", [{"nuts_sampler": "numpyro"}, {"target_accept": 95}])
def test_bad_sampler_settings_are_named(bad, ireland):
    with pytest.raises(InputError, match=next(iter(bad))):
        bw.FractionalARIMA().fit(ireland, **bad)


def test_a_model_without_a_key_is_not_kept():
    compiled = len(COMPILED)
    idata = sample(counts_model([[1, 2]]), Sampler(1, 10, 10), key=None)
    assert flat_draws(idata, "rate").shape == (40, 2)
    assert len(COMPILED) == compiled
