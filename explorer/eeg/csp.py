"""Common spatial patterns from trial covariances, (n_trials, n_channels, n_channels)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from explorer.checks import Floats, InputError, Ints
from explorer.spatial import signal_subspace

MOST_FILTERS = 6


class Subspace(NamedTuple):
    whitener: Floats  # (n_kept, n_channels)
    notices: tuple[str, ...]


def usable_subspace(covariances: Floats) -> Subspace:
    """Reduce calibration trials to their true rank, and to no more dimensions than half the trials."""
    n_trials, n_channels, _ = covariances.shape
    whitener = signal_subspace(covariances.mean(axis=0))
    rank, supported = len(whitener), max(n_trials // 2, MOST_FILTERS)
    if rank < 2:
        raise InputError("CSP needs at least two different channels. Use more, or band power (--features bandpower).")
    notices = []
    if rank < n_channels:
        notices.append(
            f"The {n_channels} channels have rank {rank}, as after an average reference or ICA. CSP works within it."
        )
    if rank > supported:
        notices.append(
            f"{n_trials} calibration trials cannot support {rank} channels, so CSP uses their {supported} "
            "strongest principal components."
        )
    return Subspace(whitener[:supported], tuple(notices))


def csp_filters(covariances: Floats, y: Ints, n_filters: int) -> Floats:
    """(n_filters, n_channels): from each end of the spectrum in turn, the more extreme end first.

    The covariances must have full rank. Each filter's output has the same variance, summed over the classes.
    """
    first, second = (covariances[y == c].mean(axis=0) for c in range(2))
    shares, vectors = eigh(first, first + second)
    if shares[-1] - 0.5 > 0.5 - shares[0]:
        vectors = vectors[:, ::-1]
    ends = np.c_[np.arange(len(shares)), np.arange(len(shares))[::-1]].ravel()
    return vectors[:, ends[: min(n_filters, len(shares))]].T


def log_variance(covariances: Floats, filters: Floats, *, normalised: bool = True) -> Floats:
    """log(v_i / sum v) of each filter's output. Unnormalised, clustering would split trials by total power."""
    variances = np.sum(filters @ covariances * filters, axis=2).clip(np.finfo(float).tiny)
    return np.log(variances / variances.sum(axis=1, keepdims=True) if normalised else variances)
