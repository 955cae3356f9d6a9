"""Every difference between the two stacks: PyMC 5 with PyTensor 2, and PyMC 6 with PyTensor 3."""

import inspect
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import xarray as xr
from pytensor.graph.op import Op

PYTENSOR_2 = not hasattr(Op, "pullback")


class PullbackOp(Op):
    """An Op that defines its gradient as ``pullback``, which PyTensor 2 calls ``L_op``."""

    if PYTENSOR_2:

        def L_op(self, inputs: Sequence, outputs: Sequence, cotangents: Sequence) -> list:
            return self.pullback(inputs, outputs, cotangents)


def trace_group(trace: Any, name: str) -> xr.Dataset:
    """Take one group from a sampler's output, be it a DataTree or an InferenceData."""
    group = trace[name]
    return group.to_dataset() if isinstance(group, xr.DataTree) else group


def arviz_data(groups: dict[str, xr.Dataset], attrs: dict[str, Any]) -> Any:
    """Hold groups as the installed ArviZ takes them."""
    if version("arviz").startswith("0."):
        import arviz

        return arviz.InferenceData(attrs, **groups)
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})


def nuts_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Spell ``adaptation="low_rank"`` as the last nutpie for Python 3.11 needs it."""
    import nutpie

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return settings
    rest = {name: value for name, value in settings.items() if name != "adaptation"}
    return rest | {"low_rank_modified_mass_matrix": settings.get("adaptation") == "low_rank"}
