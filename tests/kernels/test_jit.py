import importlib
import pkgutil

from numba.extending import is_jitted

import bayeswind.kernels


def test_no_kernel_can_get_fast_math():
    """With it, one seed gave different draws in different processes."""
    found = pkgutil.walk_packages(bayeswind.kernels.__path__, "bayeswind.kernels.")
    modules = [importlib.import_module(module.name) for module in found]
    kernels = {value for module in modules for value in vars(module).values() if is_jitted(value)}
    assert len(kernels) > 50
    assert [k.__name__ for k in kernels if k.targetoptions.get("fastmath") is not False] == []
