"""Independent posterior draws for a linear regression with AR(1) errors, without a sampler.

Given the errors' autocorrelation and sd the coefficients are normal, so those two are put on a
fine grid and everything else is exact.
"""

from typing import NamedTuple

import numpy as np

_PHI_RANGE = (-0.5, 0.995)  # of its uniform prior
_LOG_SIGMA_SD = 1.0
_POINTS = (40, 100)  # of phi and sigma


class Draws(NamedTuple):
    """Posterior draws. The intercept is not drawn: it stands at its mean given the rest."""

    coefficients: np.ndarray
    intercept_sd: np.ndarray
    phi: np.ndarray
    sigma: np.ndarray


class Regression:
    """The posterior of ``y = x @ coefficients + errors``, where the first column of x is ones.

    Parameters
    ----------
    x, y : ndarray
    jumps : ndarray
        Time steps from each row to the next.
    prior_mean, prior_sd : ndarray
        Of the coefficients' independent normal priors.
    usual_sigma : float
        Median of the log-normal prior on the errors' sd.
    """

    def __init__(
        self,
        x: np.ndarray,
        y: np.ndarray,
        jumps: np.ndarray,
        prior_mean: np.ndarray,
        prior_sd: np.ndarray,
        usual_sigma: float,
    ) -> None:
        self.prior_mean, self.prior_sd = prior_mean, prior_sd
        data = np.column_stack([x * prior_sd, y - x @ prior_mean])
        centre = np.log(usual_sigma)
        ranges = [np.arctanh(_PHI_RANGE), centre + _LOG_SIGMA_SD * np.array([-8, 4])]
        for _ in range(3):  # each pass closes in on where the last one found the posterior
            axes = [np.linspace(a, b, n) for (a, b), n in zip(ranges, _POINTS, strict=True)]
            self.phi, self.sigma = np.tanh(axes[0]), np.exp(axes[1])
            self.log_density = self._log_likelihood(data, jumps) + np.log1p(-(self.phi**2))[:, None]
            self.log_density -= 0.5 * ((axes[1] - centre) / _LOG_SIGMA_SD) ** 2
            likely = np.nonzero(self.log_density > self.log_density.max() - 16)
            ranges = [
                axis.take([at.min() - 1, at.max() + 1], mode="clip")
                for axis, at in zip(axes, likely, strict=True)
            ]

    def _log_likelihood(self, data: np.ndarray, jumps: np.ndarray) -> np.ndarray:
        """Integrate the coefficients out on the grid, keeping their posteriors in eigenvectors."""
        grams, log_dets = [], []
        for phi in self.phi:
            carried = phi ** jumps[:, None]
            white = np.vstack(
                [data[:1], (data[1:] - carried * data[:-1]) / np.sqrt(1 - carried**2)]
            )
            grams.append(white.T @ white)
            log_dets.append(np.log1p(-(carried**2)).sum())
        gram, noise = np.array(grams), self.sigma[:, None] ** 2
        values, self.vectors = np.linalg.eigh(gram[:, :-1, :-1])
        self.first_rows = gram[:, 0, :-1]
        pull = gram[:, -1:, :-1] @ self.vectors / noise
        self.variances = 1 / (1 + np.maximum(values, 0)[:, None] / noise)
        self.means = pull * self.variances
        squares = gram[:, -1:, -1] / noise.T - (pull * self.means).sum(axis=-1)
        log_det = np.array(log_dets)[:, None] + len(data) * np.log(noise.T)
        return -0.5 * (squares + log_det - np.log(self.variances).sum(axis=-1))

    def draw(
        self,
        draws: int,
        rng: np.random.Generator,
        extra: tuple[np.ndarray, float, float] | None = None,
    ) -> Draws:
        """Draw from the posterior.

        `extra` is one more observation (row, value, sd) of ``row @ coefficients``. It acts on all
        but the intercept, whose mean and sd are always those given the data alone.
        """
        log_density = self.log_density
        if extra is not None:
            row, value, sd = extra
            turned = ((row * self.prior_sd) @ self.vectors)[:, None]
            value = value - row @ self.prior_mean
            spread = (turned**2 * self.variances).sum(axis=-1) + sd**2
            miss = value - (turned * self.means).sum(axis=-1)
            log_density = log_density - 0.5 * (miss**2 / spread + np.log(spread))
        chances = np.exp(log_density - log_density.max()).ravel()
        cells = rng.choice(chances.size, draws, p=chances / chances.sum())
        i, j = np.unravel_index(cells, log_density.shape)

        variances = self.variances[i, j]
        errors = np.sqrt(variances) * rng.standard_normal(variances.shape)
        if extra is not None:
            left = miss[i, j] - (turned[i, 0] * errors).sum(axis=1) - rng.normal(0, sd, draws)
            errors += variances * turned[i, 0] * (left / spread[i, j])[:, None]
        means = np.empty_like(errors)
        for k in np.unique(i):
            at = i == k
            errors[at] = errors[at] @ self.vectors[k].T
            means[at] = self.means[k, j[at]] @ self.vectors[k].T

        coupling = self.first_rows[i] / self.sigma[j, None] ** 2
        precision = 1 + coupling[:, 0]
        errors[:, 0] = -(coupling[:, 1:] * errors[:, 1:]).sum(axis=1) / precision
        coefficients = self.prior_mean + self.prior_sd * (means + errors)
        return Draws(
            coefficients, self.prior_sd[0] / np.sqrt(precision), self.phi[i], self.sigma[j]
        )
