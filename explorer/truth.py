"""The distribution that simulated trials were drawn from, and the best that any classifier can do on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # loads each of its parts on first use

from explorer.checks import Floats, Ints


class Component(NamedTuple):
    """One Gaussian of the test distribution."""

    shares: Floats
    """(2,): the probability that a trial comes from this Gaussian and carries each label."""
    means: Floats
    """(n_test, n_features)"""
    covariance: Floats

    def log_density(self, X: Floats, trials: Ints) -> Floats:
        """Return the log density of each row of X at the time of its trial, less the constant that all share."""
        offset = X - self.means[trials]
        distance = np.sum(offset @ np.linalg.inv(self.covariance) * offset, axis=1)
        return -0.5 * (distance + np.linalg.slogdet(self.covariance)[1])


@dataclass(frozen=True, eq=False, repr=False)
class Truth:
    """What only a simulation knows. The optimum judges each trial alone, whatever the order of labels."""

    means: Floats
    """(n_test, 2, n_features): the class means at each test trial."""
    start: Floats
    """(2, n_features): the class means during calibration."""
    covariances: Floats
    """(2, n_features, n_features)"""
    priors: Floats
    """(2,): the class shares among the test trials."""
    outlier_share: float
    outlier_covariance: Floats
    """Outliers of both classes come from one Gaussian, centred between the class means."""

    @cached_property
    def components(self) -> list[Component]:
        """The Gaussians of both classes, and then that of the outliers if there are any."""
        class_shares = np.diag(self.priors) * (1 - self.outlier_share)
        components = [Component(class_shares[c], self.means[:, c], self.covariances[c]) for c in range(2)]
        if self.outlier_share:
            shares = self.priors * self.outlier_share
            components.append(Component(shares, self.means.mean(axis=1), self.outlier_covariance))
        return components

    def posterior(self, X: Floats, trials: Ints | None = None) -> Floats:
        """Return P(second class | x) for each row of X. Row t is of test trial t, unless ``trials`` says otherwise."""
        trials = np.arange(len(X)) if trials is None else trials
        logs = np.array([component.log_density(X, trials) for component in self.components])
        densities = np.exp(logs - logs.max(axis=0))  # a common factor, which cancels below, prevents underflow
        joint = densities.T @ np.array([c.shares for c in self.components])
        return joint[:, 1] / joint.sum(axis=1)

    @cached_property
    def bayes_error(self) -> float:
        """The expected error of the optimal classifier over the test trials."""
        # Outliers bend the best boundary unless they are as likely to be of either class.
        linear = np.array_equal(*self.covariances) and (not self.outlier_share or self.priors[0] == 0.5)
        return self._linear_error() if linear else self._integrated_error()

    def _linear_error(self) -> float:
        """Return the exact error of the best straight boundary, which is optimal for equal covariances."""
        gap = self.means[:, 1] - self.means[:, 0]
        distance = np.sqrt(np.sum(gap @ np.linalg.inv(self.covariances[0]) * gap, axis=1))  # Mahalanobis
        # Unequal priors move the boundary from the midpoint towards the first class by this much.
        shift = np.log(self.priors[1] / self.priors[0]) / np.maximum(distance, 1e-12)
        first_wrong = scipy.special.ndtr(shift - distance / 2)
        second_wrong = scipy.special.ndtr(-shift - distance / 2)
        errors = self.priors[0] * first_wrong + self.priors[1] * second_wrong
        return float((1 - self.outlier_share) * errors.mean() + self.outlier_share / 2)

    def _integrated_error(self) -> float:
        """Return the mean of min(P, 1 - P) over 4,096 Sobol points for each component. It is good to about 0.001."""
        from scipy.stats import qmc

        n_test, _, n_features = self.means.shape
        points = qmc.Sobol(n_features + 1, seed=0).random_base2(12)
        trials = (points[:, 0] * n_test).astype(np.int64)  # one coordinate picks the trial, and the rest are its noise
        noise = scipy.special.ndtri(points[:, 1:].clip(1e-12))
        error = 0.0
        for shares, means, covariance in self.components:
            second = self.posterior(means[trials] + noise @ np.linalg.cholesky(covariance).T, trials)
            error += shares.sum() * np.minimum(second, 1 - second).mean()
        return float(error)
