"""Sample a PyMC model in coordinates whitened at its mode.

A likelihood here costs a pass over the whole record, so the number of gradients is the user's wait.
Whitened, NUTS needs a short warm-up and a few gradients a draw. The mode is found with the graph
interpreted, which compiles nothing.
"""

from collections.abc import Callable, Hashable, Mapping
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
from bayeswind.models.sampling import Sampler, _start_point, flat_draws, sample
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

    def start(self, density: Density, guess: Mapping[str, Any]) -> np.ndarray:
        """Return the guess as a vector, or the priors' own centre where they rule it out."""
        names = {variable.name for variable in self.model.free_RVs}
        wanted = _start_point(self.model, {name: guess[name] for name in names & set(guess)})
        if np.isfinite(density(wanted)[0]):
            return wanted
        default = _start_point(self.model, {})
        for point in (np.where(np.isfinite(wanted), wanted, default), default):
            if np.isfinite(density(point)[0]):
                return point
        raise InputError("The priors rule out a stationary process. Widen the replaced priors.")

    def posterior(self, points: np.ndarray, like: xr.Dataset) -> xr.Dataset:
        """Evaluate every named variable at (draw, size) points; `like` has their chains."""
        named = [*self.model.free_RVs, *self.model.deterministics]
        point, batch = pt.vector(shape=(self.size,)), pt.matrix(shape=(None, self.size))
        graphs = vectorize_graph(
            self.at(self.model.replace_rvs_by_values(named), point), {point: batch}
        )
        values = pytensor.function([batch], graphs, mode=_INTERPRETED)(points)
        posterior = xr.Dataset(coords={dim: like[dim] for dim in ("chain", "draw")})
        for variable, value in zip(named, values, strict=True):
            dims = self.model.named_vars_to_dims.get(variable.name, ())
            posterior[variable.name] = xr.DataArray(
                np.array(value).reshape(like.sizes["chain"], like.sizes["draw"], *value.shape[1:]),
                {dim: list(self.model.coords[dim]) for dim in dims},
                ("chain", "draw", *dims),
            )
        return posterior


def _scales(density: Density, point: np.ndarray) -> np.ndarray:
    """A square root of the inverse curvature, from differences of the gradient."""
    step, slope = 1e-6, density(point)[1]
    rows = np.array([slope - density(point + shift)[1] for shift in step * np.eye(point.size)])
    curvatures, directions = np.linalg.eigh((rows + rows.T) / (2 * step))
    return directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE)) @ directions.T


def climb(density: Density, start: np.ndarray) -> np.ndarray:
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
    guess: Mapping[str, Any],
    label: str,
    **nuts: Any,
) -> xr.DataTree:
    """Sample `model` as `sample` does; `guess` is where the search for the mode starts."""
    with stage(f"Finding the mode of {label}", sampler.progress), threadpool_limits(1):
        flat, logp = FlatModel(model), model.logp()
        density = flat.density(logp)
        mode = climb(density, flat.start(density, guess))
        scales = _scales(density, mode)

    with pm.Model(model=None) as whitened:
        data = {old: pm.Data(old.name, old.get_value()) for old in model.data_vars}
        # Lengths become constants, so that the compiled graph depends on the data alone.
        lengths = {n: pt.constant(n.get_value()) for n in model.dim_lengths.values()}
        u = pm.Flat("whitened", shape=flat.size)
        point = pm.Data("mode", mode) + (pm.Data("scales", scales) * u).sum(axis=1)
        pm.Potential("logp", flat.at([logp], point, data | lengths)[0])

    shapes = tuple(flat.shapes.values())
    idata = sample(whitened, sampler, key=(key, shapes), jitter=1.0, label=label, **nuts)
    points = mode + flat_draws(idata, "whitened") @ scales.T
    idata["posterior"] = xr.DataTree(flat.posterior(points, idata["posterior"].to_dataset()))
    return idata
