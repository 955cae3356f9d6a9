"""A PyMC model as a function of one unconstrained vector, and of data that can be swapped."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression
from pytensor.graph.replace import graph_replace, vectorize_graph
from pytensor.graph.traversal import ancestors

from bayeswind.models.sampling.mode import Density
from bayeswind.ops.base import KernelOp, interpreted


class FlatModel:
    """The graphs of a model, which serve any other that differs from it only in its data.

    The data are its ``pm.Data``, and any constant arrays that it passes to a kernel as data.

    Parameters
    ----------
    model : pymc.Model
    logp : tensor, optional
        A log density of the model's value variables. By default, the posterior's.

    Attributes
    ----------
    point : tensor
        The free variables on their unconstrained scales, end to end.
    data : list of tensor
        Placeholders for what `data_of` returns.
    logp : tensor
        The log density, in terms of those two.
    """

    def __init__(self, model: pm.Model, logp: Any = None) -> None:
        starts = interpreted([], _initial_graphs(model, {}))()
        self.size = sum(start.size for start in starts)
        self.point = pt.vector("point", shape=(self.size,))
        self._model = model
        self._starts: dict[tuple[str, ...], Callable] = {}
        self._swaps = {n: pt.constant(n.get_value()) for n in model.dim_lengths.values()}
        first = 0
        for value, start in zip(model.value_vars, starts, strict=True):
            part = self.point[first : first + start.size] if start.ndim else self.point[first]
            part = part.reshape(start.shape) if start.ndim > 1 else part
            self._swaps[value], first = value.type.filter_variable(part), first + start.size

        logp = model.logp() if logp is None else logp
        constants = _kernel_constants(logp, model)
        self._has_constants = bool(constants)
        given = [*model.data_vars, *constants]
        self.data = [pt.tensor(dtype=x.dtype, shape=(None,) * x.ndim) for x in given]
        holders = dict(zip(given, self.data, strict=True))
        for node in _kernel_nodes(logp) if constants else ():
            # A new node, because a plain replacement would keep the old data's shapes.
            inputs = [holders[x] if x in constants else x for x in node.inputs]
            logp = graph_replace(logp, {node.outputs[0]: node.op(*inputs)})
        self._swaps |= {x: holders[x] for x in model.data_vars}
        self.logp = graph_replace(logp, self._swaps, strict=False)

    def data_of(self, model: pm.Model) -> list[np.ndarray]:
        """Return the data of this model, or of one like it."""
        values = [model[x.name].get_value() for x in self._model.data_vars]
        if self._has_constants:
            values += interpreted([], _kernel_constants(model.logp(), model))()
        return values

    def start(self, values: Mapping[str, Any], data: Sequence[np.ndarray]) -> np.ndarray:
        """Turn free variables' values, by name, into a point.

        PyMC's default start stands in for one that is not given, or is outside its prior's support.
        """
        given = [rv for rv in self._model.free_RVs if rv.name in values]
        names = tuple(rv.name for rv in given)
        if names not in self._starts:
            inputs = {rv: pt.tensor(shape=rv.type.shape) for rv in given}
            graphs = graph_replace(_initial_graphs(self._model, inputs), self._swaps, strict=False)
            self._starts[names] = interpreted([*inputs.values(), *self.data], graphs)
        with np.errstate(all="ignore"):
            parts = self._starts[names](*(np.asarray(values[n], float) for n in names), *data)
        point = np.concatenate([np.ravel(part) for part in parts])
        if not names or np.isfinite(point).all():
            return point
        return np.where(np.isfinite(point), point, self.start({}, data))

    def density(self, data: Sequence[np.ndarray]) -> Density:
        """Return a function of a point that gives the log density and its gradient."""

        def evaluate(point: np.ndarray) -> tuple[float, np.ndarray]:
            with np.errstate(all="ignore"):
                height, slope = self._density(point, *data)
            if np.isfinite(height) and np.isfinite(slope).all():
                return float(height), np.array(slope)
            return -np.inf, np.zeros(self.size)

        return evaluate

    def named_values(self, points: np.ndarray, data: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """Turn (draw, size) points into draws of the free and deterministic variables."""
        names, function = self._named_values
        return dict(zip(names, map(np.array, function(points, *data)), strict=True))

    @cached_property
    def _density(self) -> Callable:
        gradient = pytensor.grad(self.logp, self.point, disconnected_inputs="ignore")
        return interpreted([self.point, *self.data], [self.logp, gradient])

    @cached_property
    def _named_values(self) -> tuple[list[str], Callable]:
        model, batch = self._model, pt.matrix(shape=(None, self.size))
        unobserved = {variable.name for variable in model.unobserved_RVs}
        names = [name for name in model.named_vars if name in unobserved]
        graphs = model.replace_rvs_by_values([model[name] for name in names])
        graphs = graph_replace(graphs, self._swaps, strict=False)
        return names, interpreted([batch, *self.data], vectorize_graph(graphs, {self.point: batch}))


def _initial_graphs(model: pm.Model, given: Mapping[Any, Any]) -> list:
    return make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values | dict(given),
        return_transformed=True,
    )


def _kernel_nodes(logp: Any) -> list:
    nodes = (x.owner for x in ancestors([logp]) if x.owner)
    return list(dict.fromkeys(node for node in nodes if isinstance(node.op, KernelOp)))


def _kernel_constants(logp: Any, model: pm.Model) -> list:
    """List the arrays that kernels take as data, and that do not come from ``pm.Data``."""
    arrays = [
        x for node in _kernel_nodes(logp) for x in node.inputs[node.op.parameters :] if x.ndim
    ]
    return [x for x in arrays if set(model.data_vars).isdisjoint(ancestors([x]))]
