"""Sample a PyMC model in coordinates whitened at its mode.

A likelihood here costs a pass over the whole record, so the number of gradients is the user's wait.
Whitened, NUTS needs a short warm-up and a few gradients a draw. The mode is found with the graph
interpreted, which compiles nothing.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.replace import graph_replace, vectorize_graph
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from bayeswind.errors import InputError
from bayeswind.models.sampling import COMPILING, Sampler, flat_draws, sample, start_point
from bayeswind.progress import stage

Density = Callable[[np.ndarray], tuple[float, np.ndarray]]

_LEAST_CURVATURE = 0.5  # no direction is taken to be much wider than a prior
_INTERPRETED = pytensor.compile.mode.Mode(linker="py", optimizer="fast_compile")


class FlatModel:
    """A PyMC model as a function of one unconstrained vector."""

    def __init__(self, model: pm.Model) -> None:
        self.model = model
        shapes = model.eval_rv_shapes()
        self.shapes = {value: tuple(map(int, shapes[value.name])) for value in model.value_vars}
        self.size = sum(int(np.prod(shape)) for shape in self.shapes.values())

    def at(self, graphs: list, point: Any, swaps: Mapping | None = None) -> list:
        """Rewrite graphs of the model's value variables in terms of the vector `point`."""
        values, start = {}, 0
        for value, shape in self.shapes.items():
            stop = start + int(np.prod(shape))
            part = point[start:stop].reshape(shape) if shape else point[start]
            values[value], start = value.type.filter_variable(part), stop
        return graph_replace(graphs, {**values, **(swaps or {})}, strict=False)

    def density(self, logp: Any) -> Density:
        """Return a function that gives `logp` and its gradient."""
        point = pt.vector("point", shape=(self.size,))
        (value,) = self.at([logp], point)
        gradient = pytensor.grad(value, point, disconnected_inputs="ignore")
        function = pytensor.function([point], [value, gradient], mode=_INTERPRETED)

        def evaluate(x: np.ndarray) -> tuple[float, np.ndarray]:
            with np.errstate(all="ignore"):
                height, slope = function(x)
            if np.isfinite(height) and np.isfinite(slope).all():
                return float(height), np.array(slope)
            return -np.inf, np.zeros(self.size)

        return evaluate

    def _start(self, density: Density, guess: Mapping[str, Any]) -> np.ndarray:
        """Return the guess as a vector, or the priors' own centre where they rule it out."""
        names = {variable.name for variable in self.model.free_RVs}
        wanted = start_point(self.model, {name: guess[name] for name in names & set(guess)})
        if np.isfinite(density(wanted)[0]):
            return wanted
        default = start_point(self.model, {})
        for point in (np.where(np.isfinite(wanted), wanted, default), default):
            if np.isfinite(density(point)[0]):
                return point
        raise InputError("The priors rule out a stationary process. Widen the replaced priors.")

    def mode(self, density: Density, guesses: Sequence[Mapping[str, Any]]) -> np.ndarray:
        """Climb from each guess, and return the highest point."""
        peaks = [_climb(density, self._start(density, guess)) for guess in guesses]
        return max(peaks, key=lambda peak: density(peak)[0])

    @cached_property
    def logp(self) -> Any:
        """The graph of the log posterior."""
        return self.model.logp()

    @cached_property
    def posterior_density(self) -> Density:
        """`density` of `logp`."""
        return self.density(self.logp)

    @cached_property
    def named_values(self) -> Callable[[np.ndarray], dict[str, np.ndarray]]:
        """A function from (draw, size) points to every named variable's draws."""
        named = {v.name: v for v in (*self.model.free_RVs, *self.model.deterministics)}
        point, batch = pt.vector(shape=(self.size,)), pt.matrix(shape=(None, self.size))
        graphs = self.at(self.model.replace_rvs_by_values(list(named.values())), point)
        graphs = vectorize_graph(graphs, {point: batch})
        function = pytensor.function([batch], graphs, mode=_INTERPRETED)
        return lambda points: dict(zip(named, function(points), strict=True))


_FLAT: dict[Hashable, FlatModel] = {}


def _scales(density: Density, point: np.ndarray) -> np.ndarray:
    """A square root of the inverse curvature, from differences of the gradient."""
    step, slope = 1e-6, density(point)[1]
    rows = np.array([slope - density(point + shift)[1] for shift in step * np.eye(point.size)])
    curvatures, directions = np.linalg.eigh((rows + rows.T) / (2 * step))
    return directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE)) @ directions.T


def _climb(density: Density, start: np.ndarray) -> np.ndarray:
    """Find the mode by L-BFGS, preconditioned by the curvature at the start."""
    scales, base = _scales(density, start), density(start)[0]

    def loss(u: np.ndarray) -> tuple[float, np.ndarray]:
        height, slope = density(start + scales @ u)
        # The line search backs away from a high value, but gives up at an infinite one.
        return (base - height if np.isfinite(height) else 1 + u @ u), -scales.T @ slope

    options = {"maxiter": 300, "maxcor": 30, "gtol": 0.01, "ftol": 1e-12}
    found = minimize(loss, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options)
    return start + scales @ found.x


def sample_whitened(
    model: pm.Model,
    sampler: Sampler,
    *,
    key: Hashable,
    guesses: Sequence[Mapping[str, Any]],
    label: str,
    **nuts: Any,
) -> xr.DataTree:
    """Sample `model` as `sample` does; the search for the mode starts from `guesses`."""
    key = (key, tuple((dim, len(values)) for dim, values in model.coords.items()))
    finding = stage(f"Finding the mode of {label}", sampler.progress)
    with COMPILING, finding, threadpool_limits(1):
        if key not in _FLAT:
            _FLAT[key] = FlatModel(model)
        flat = _FLAT[key]
        for variable in flat.model.data_vars:
            variable.set_value(model[variable.name].get_value())
        mode = flat.mode(flat.posterior_density, guesses)
        scales = _scales(flat.posterior_density, mode)

        with pm.Model(model=None) as whitened:
            data = {old: pm.Data(old.name, old.get_value()) for old in flat.model.data_vars}
            # Lengths become constants, so that the compiled graph depends on the data alone.
            lengths = {n: pt.constant(n.get_value()) for n in flat.model.dim_lengths.values()}
            u = pm.Flat("whitened", shape=flat.size)
            point = pm.Data("mode", mode) + (pm.Data("scales", scales) * u).sum(axis=1)
            pm.Potential("logp", flat.at([flat.logp], point, data | lengths)[0])

    idata = sample(whitened, sampler, key=key, jitter=1.0, label=label, **nuts)
    with COMPILING:
        draws = flat.named_values(mode + flat_draws(idata, "whitened") @ scales.T)
    posterior = idata["posterior"].to_dataset()[["chain", "draw"]]
    for name, values in draws.items():
        dims = model.named_vars_to_dims.get(name, ())
        posterior[name] = xr.DataArray(
            np.array(values).reshape(sampler.chains, sampler.draws, *values.shape[1:]),
            {dim: list(model.coords[dim]) for dim in dims},
            ("chain", "draw", *dims),
        )
    idata["posterior"] = xr.DataTree(posterior)
    return idata
