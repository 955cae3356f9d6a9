"""A state-space model's matrices, and what follows from them: smoothing and draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayeswind.kernels.jit import kernel
from bayeswind.kernels.kalman.layout import Record
from bayeswind.kernels.kalman.likelihood import expectations


class Smoothed(NamedTuple):
    """What `expectations` returns."""

    log_likelihood: float
    states: np.ndarray
    filled: np.ndarray
    moments: np.ndarray
    gradients: np.ndarray


@kernel
def _propagate(transition: np.ndarray, shocks: np.ndarray, first: np.ndarray) -> None:
    """Turn shocks into states in place; a row marked `first` is a state already."""
    for t in range(1, len(shocks)):
        if not first[t]:
            for i in range(len(transition)):
                for j in range(len(transition)):
                    shocks[t, i] += transition[i, j] * shocks[t - 1, j]


def _root(cov: np.ndarray) -> np.ndarray:
    """Return the symmetric square root of a covariance, which may be singular."""
    values, vectors = np.linalg.eigh(cov)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


class System(NamedTuple):
    """The five matrices of the model in `bayeswind.kernels.kalman.likelihood`."""

    transition: np.ndarray
    state_cov: np.ndarray
    loadings: np.ndarray
    coefficients: np.ndarray
    noise_cov: np.ndarray

    @property
    def start_cov(self) -> np.ndarray:
        """The state's stationary covariance."""
        return linalg.solve_discrete_lyapunov(self.transition, self.state_cov)

    def smooth(self, record: Record) -> Smoothed:
        """Return the log-likelihood, and the means of states and gaps given the whole record."""
        matrices = (*self[:4], np.linalg.inv(self.noise_cov))
        return Smoothed(*expectations(*(np.array(x, float, order="C") for x in matrices), *record))

    def draw_states(
        self, lengths: Sequence[int], rng: np.random.Generator, start: np.ndarray | None = None
    ) -> np.ndarray:
        """Draw (time, state) paths for independent stretches, laid end to end.

        Each begins at `start`, or at a draw from the stationary distribution.
        """
        normal = rng.standard_normal((sum(lengths), len(self.transition)))
        first = np.zeros(len(normal), dtype=bool)
        first[np.cumsum(lengths) - lengths] = True
        states = normal @ _root(self.state_cov)
        states[first] = normal[first] @ _root(self.start_cov) if start is None else start
        _propagate(np.array(self.transition, float, order="C"), states, first)
        return states

    def spectra(self, frequencies: np.ndarray) -> np.ndarray:
        """Return 2 pi times the co-spectra, at radians a step: (frequency, site, site)."""
        back = np.exp(-1j * frequencies)[:, None, None]
        gain = self.loadings @ np.linalg.inv(np.eye(len(self.transition)) - back * self.transition)
        return (gain @ self.state_cov @ gain.conj().mT).real + self.noise_cov

    def draw_anomalies(self, states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw (time, series) observations of these states, without the regressors' part."""
        noise = rng.standard_normal((len(states), len(self.loadings)))
        return states @ self.loadings.T + noise @ np.linalg.cholesky(self.noise_cov).T

    def draw_values(
        self, states: np.ndarray, regressors: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw (time, series) observations of these states."""
        return self.draw_anomalies(states, rng) + regressors @ self.coefficients.T

    def draw_given(self, record: Record, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draw the states and the completed series, given a record.

        A free simulation is corrected by smoothing its difference from the record.
        """
        series = len(self.loadings)
        values, regressors = record.data[:, :series], record.data[:, series:]
        states = self.draw_states(np.diff(np.sort(record.stretches[:, 1]), prepend=0).tolist(), rng)
        free = self.draw_values(states, regressors, rng)
        missing = gaps(record)
        difference = np.where(missing, 0.0, values - free)
        centred = self._replace(coefficients=np.empty((series, 0)))
        # The means do not depend on the Gram matrix.
        smoothed = centred.smooth(record._replace(data=difference, gram=np.zeros((series, series))))
        completed = values.copy()
        completed[missing] = free[missing] + smoothed.filled
        return states + smoothed.states, completed


def gaps(record: Record) -> np.ndarray:
    """Return the (time, series) mask of a record's gaps."""
    counts, order = record.absent[:, :1], record.absent[:, 1:]
    return (np.argsort(order, axis=1) < counts)[record.pattern]
