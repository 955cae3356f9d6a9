"""With a numba or llvmlite whose private parts are untested, everything takes a public way."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import llvmlite
import numba
import numpy as np
import pytensor
import pytest

from bayeswind.kernels import whittle
from bayeswind.kernels.jit import TESTED, internals_known
from bayeswind.kernels.lanes import arrays, registers
from bayeswind.ops import linking

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(params=[numba, llvmlite])
def untested(request, monkeypatch):
    assert internals_known()
    monkeypatch.setattr(request.param, "__version__", "1.0.0rc1")


def test_the_package_asks_for_tested_releases():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    for module, (major, minor) in TESTED.items():
        (need,) = (text for text in needs if text.startswith(module.__name__))
        assert need.endswith(f",<{major}.{minor + 1}")


def test_a_kernel_is_called_as_any_other_function(untested):
    arguments = (np.array([1.2, 0.12, 0.4, -0.1, 0.9, 0.2, 0.15, 0.7]), 0.3)
    call = linking.caller(whittle.spectra, tuple(map(numba.typeof, arguments)))
    assert call(arguments)[:3] == whittle.spectra(*arguments)[:3]


def test_graphs_that_cannot_be_told_apart_are_not_cached(untested):
    with pytensor.config.change_flags(numba__cache=True):
        linking.keep_cached_graphs_apart()
        assert not pytensor.config.numba__cache


def test_arrays_do_what_registers_do():
    def run(way):
        @numba.njit
        def work(matrix, out):
            row, other = way.load(matrix, 1, 2), way.take(matrix[3], 1) - way.full(0.5)
            tile = way.multiply_add(way.down(row), way.across(other), way.load_tile(matrix, 2, 1))
            way.store(out, 0, 1, way.transposed(tile))
            way.store(out, 8, 0, way.column_sums(tile) * row)
            out[9, 0] = way.multiply_add(way.total(row + other), 2.0, 1.0)

        out = np.zeros((10, 10))
        work(np.random.default_rng(0).normal(size=(10, 10)), out)
        return out

    np.testing.assert_allclose(run(arrays), run(registers))


def test_the_kernels_that_use_lanes_pass_their_tests_on_arrays():
    """Without the compiler, `lanes` takes the same way as with an untested one."""
    command = [sys.executable, "-m", "pytest", "-q", "-x", "tests/kernels/test_ar_mixture.py"]
    command += ["-k", "not impossible"]  # Python's own log raises where numba's gives -inf
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
