"""GA-EM fits a mixture of two Gaussians to all but the least likely trials, so that outliers cannot capture a cluster.

It maximises the trimmed log likelihood, in which each ω is 1 or 0, and a share ``trim`` of them are 0::

    sum over trials of ω log p(x),    p(x) = weight[0] N(x; μ[0], Σ[0]) + weight[1] N(x; μ[1], Σ[1])

EM fits the mixture, and a genetic algorithm (``genetic.py``) chooses the ω. ``BatchGeneticEM`` does that once, as in
the paper. ``GeneticEM`` does it again after every trial, on the most recent ones.

For example, these ten trials are two clusters and an outlier. Trimming a tenth leaves out the outlier:

>>> X = [[0], [1], [1], [1], [2], [8], [9], [9], [10], [50]]
>>> model = BatchGeneticEM(trim=0.1).fit(X)
>>> np.flatnonzero(~model.kept_).tolist(), sorted(model.means_.ravel().round().tolist())
([9], [1.0, 9.0])
"""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import median_abs_deviation
from sklearn.utils import Tags

from explorer.checks import Floats, InputError, Ints, as_features, class_indices, two_classes
from explorer.methods import stages
from explorer.methods.base import OnlineClassifier, TwoClasses
from explorer.methods.compiled import allocating_kernel, kernel, large_kernel
from explorer.methods.gaussian import copy
from explorer.methods.genetic import Search, evolve, new_search
from explorer.methods.knobs import N_CYCLES, N_HI, N_UT, POPULATION, TRIM
from explorer.methods.latex import Notation, number
from explorer.methods.lda import (
    FLOOR_PER_SQUARED_MEAN,
    FLOOR_PER_VARIANCE,
    Estimate,
    History,
    TraceExtras,
    zeros_per_model,
)
from explorer.methods.quadratic import Densities, fit_qda, log_odds, new_densities, record_quadratic
from explorer.methods.robust import calibrate_robustly
from explorer.methods.window import (
    Past,
    Window,
    new_past,
    new_window,
    oldest_first,
    push,
    recall,
    remember,
    starting_point,
)
from explorer.steps import Step, StepStage

EQUAL_WEIGHTS = np.full(2, 0.5)
ONLINE_EM_STEPS = 1  # for each individual in each cycle
BATCH_EM_STEPS = 10
MIN_BATCH_TRIALS = 4
N_K_MEDIANS_STEPS = 5


@kernel
def _n_kept(n: int, trim: float) -> int:
    """Return how many of n trials are left after trimming. The number trimmed is rounded down."""
    return n - int(trim * n + 1e-9)  # in floating point, 0.29 * 100 falls just short of 29


@allocating_kernel
def _refit(
    estimate: Estimate, window: Window, past: Past, search: Search, trim: float, rng: np.random.Generator
) -> None:
    """Search for the best mixture on the window, and make it the estimate."""
    n = min(window.seen[0], window.points.shape[1])
    parents = search.parents
    recall(past, estimate.means.ravel())
    for i in range(len(parents.fitness)):
        copy(estimate.means, parents.means[i])
        copy(search.prior, parents.covariances[i])
    evolve(search, window.points, n, _n_kept(n, trim), ONLINE_EM_STEPS, rng)
    copy(parents.means[0], estimate.means)
    copy(parents.covariances[0], estimate.covariances)
    remember(past, estimate.means.ravel())


@large_kernel
def _advance(
    estimate: Estimate,
    densities: Densities,
    state: tuple[Window, Past, Search],
    X: Floats,
    trim: float,
    rng: np.random.Generator,
    history: History,
    extras: tuple[Floats, Floats],
) -> None:
    window, past, search = state
    quadratic, trimmed = extras
    for t in range(len(X)):
        record_quadratic(estimate, densities, history, quadratic, t)
        history.scores[t] = log_odds(densities, estimate.means, X[t])
        n = push(window, X[t])
        _refit(estimate, window, past, search, trim, rng)
        fit_qda(estimate, estimate.covariances, EQUAL_WEIGHTS, densities)
        if len(trimmed):
            for age in range(n):  # the window is a ring, and a Trace lists its trials from the newest back
                column = (window.seen[0] - 1 - age) % trimmed.shape[1]
                trimmed[t + 1, age] = 1 - search.parents.kept[0, column]
    record_quadratic(estimate, densities, history, quadratic, len(X))


class GeneticEM(OnlineClassifier):
    """A trimmed Gaussian mixture that is refitted to the recent trials, without labels (GA-EM).

    This is our online form of ``BatchGeneticEM``. The boundary is quadratic, and the output is the log odds of the
    second class.

    Parameters
    ----------
    n_ut : int, default 40
        How many recent trials each refit uses. At first, these include the last calibration trials, without labels.
    n_hi : int, default 40
        How many past estimates are averaged to start a refit. The first ``n_hi`` refits start from the calibration.
    trim : float, default 0.1
        The share of the trials that a fit leaves out, from 0 to 0.5.
    population : int, default 8
        The number of candidate fits in the genetic search.
    n_cycles : int, default 10
        The number of rounds of breeding and EM in a search.
    seed : int, default 0
        The seed of the search's random choices.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two labels, sorted. A positive output means ``classes_[1]``.
    means_ : ndarray of shape (2, n_features)
        The current mean of each class.
    covariances_ : ndarray of shape (2, n_features, n_features)
        The current covariance of each class.
    coef_ : ndarray of shape (1, n_features)
        The linear term w of the current boundary, x'Qx + w'x + b = 0.
    intercept_ : ndarray of shape (1,)
        Its constant term b.
    n_features_in_ : int
        The number of features seen in ``fit``.

    Notes
    -----
    Each search starts from the mean of the last estimates, as iGMM does. Started from the previous fit alone, the
    clusters wander off the classes. Covariances are drawn towards those of the calibration, which counts as half a
    window of trials. The mixing weights stay at one half.

    The search is seldom worth its time. More cycles fit the short window more closely, which helps only after a large
    jump, and a population adds little. Try ``population=1, n_cycles=1``; docs/methods.md has the figures.

    References
    ----------
    .. [1] B. Wang, C. M. Wong, F. Wan, P. U. Mak, P. I. Mak and M. I. Vai, "Gaussian mixture model based on genetic
       algorithm for brain-computer interface".

    Examples
    --------
    >>> from explorer import GeneticEM, replay, simulate
    >>> trace = replay(GeneticEM(n_ut=40, trim=0.1), simulate(outliers=0.1, n_test=20))
    >>> int(trace.trimmed[-1].sum())  # of the last 40 trials
    4
    """

    label = "GA-EM"
    summary = "trims outliers first"
    knobs = (N_UT, N_HI, TRIM, POPULATION, N_CYCLES)
    slow = True
    _set_at_fit = ("n_ut", "n_hi", "population", "n_cycles", "seed")
    _probability = TwoClasses._probability

    def __init__(
        self,
        n_ut: int = 40,
        n_hi: int = 40,
        trim: float = 0.1,
        population: int = 8,
        n_cycles: int = 10,
        seed: int = 0,
    ) -> None:
        self.n_ut = n_ut
        self.n_hi = n_hi
        self.trim = trim
        self.population = population
        self.n_cycles = n_cycles
        self.seed = seed

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. One from release 0.1 has a search with no room for mixing weights, so that is made afresh."""
        super().__setstate__(state)
        saved = state.get("_search")
        if saved and len(saved.parents.shares) == 0:
            # Nothing is lost: only the prior of a search is carried from one trial to the next.
            size, n_ut = saved.parents.kept.shape
            n_cycles = len(saved.best) - 1
            self._search: Search = new_search(size, n_cycles, n_ut, saved.prior, saved.prior_weight, saved.floor)

    def start(self, X: Floats, y: Ints) -> None:
        """Calibrate without the outliers, and fill the window with the last calibration trials."""
        self._estimate = calibrate_robustly(X, y)
        n_ut = int(self.n_ut)
        self._window = new_window(X, n_ut)
        self._past = new_past(self.means_.ravel(), int(self.n_hi))
        self._search = new_search(
            size=int(self.population),
            n_cycles=int(self.n_cycles),
            n=n_ut,
            prior=self.covariances_,
            prior_weight=n_ut / 2,
            floor=self._estimate.floor,
        )
        self._rng = np.random.default_rng(self.seed)
        self._densities = new_densities(X.shape[1])
        fit_qda(self._estimate, self.covariances_, EQUAL_WEIGHTS, self._densities)

    def _advance(self, X: Floats, y: Ints | None, history: History) -> TraceExtras:
        d = X.shape[1]
        quadratic = zeros_per_model(history, d, d)
        trimmed = zeros_per_model(history, self._window.points.shape[1])
        state = (self._window, self._past, self._search)
        _advance(self._estimate, self._densities, state, X, float(self.trim), self._rng, history, (quadratic, trimmed))
        return {"quadratic": quadratic, "trimmed": trimmed > 0}

    def _scores(self, X: Floats) -> Floats:
        return np.array([log_odds(self._densities, self.means_, x) for x in X])

    def _explain(self, before: Self, x: Floats, y: int | None, notation: Notation) -> Step:
        start_means, start_description = starting_point(before._past)
        order = oldest_first(self._window)
        parents = self._search.parents  # row 0 is the best
        kept = parents.kept[0, order]
        memberships = (parents.memberships[0][:, order] * kept).T
        summary = (
            f"Starting from {start_description}, a search leaves out {len(order) - kept.sum():.0f} of the last "
            f"{len(order)} trials as outliers, and shares the rest between the classes."
        )
        classification = StepStage(
            "classify",
            stages.BY_THE_OLD_BOUNDARY,
            equations=(rf"y = \log (N_2(x) / N_1(x)) = {number(before._scores(x[None])[0])}",),
            symbols=(stages.output_symbol(notation), ("N_1, N_2", f"the bell curves of {notation.both}"), stages.TRIAL),
        )
        share = StepStage(
            "share",
            summary,
            headline=stages.shares_headline(memberships[-1], notation) if kept[-1] else "It is left out as an outlier.",
            equations=(rf"L:\ {{{self._search.best[0]:.1f}}} \to {{{self._search.best[-1]:.1f}}}",),
            symbols=(("L", "how well the kept trials fit (log likelihood), as the search starts and as it ends"),),
        )
        move = stages.moved_means("The means move to the best fit that was found.", start_means, self.means_, notation)
        return stages.build_step(
            summary,
            (stages.arrival(x, notation), classification, share, move, stages.curved_boundary()),
            start_means=start_means,
            means=self.means_,
            memberships=memberships,
        )


def _starting_means(points: Floats, rng: np.random.Generator, n_steps: int) -> Floats:
    """Return two random trials, moved by ``n_steps`` of k-medians."""
    means = rng.choice(points, 2, replace=False)
    for _ in range(n_steps):
        nearer_second = (points - means.mean(axis=0)) @ (means[1] - means[0]) > 0
        if 0 < nearer_second.sum() < len(points):
            means = np.array([np.median(points[nearer_second == c], axis=0) for c in range(2)])
    return means


def _search_batch(points: Floats, trim: float, size: int, n_cycles: int, rng: np.random.Generator) -> Search:
    """Run the genetic search on ``points``, (n_trials, n_features), from random starts, and return it."""
    n_trials = len(points)
    robust_covariance = np.diag(median_abs_deviation(points, scale="normal") ** 2)
    mean_variance = float(points.var(axis=0).mean())
    floor = FLOOR_PER_VARIANCE * mean_variance + FLOOR_PER_SQUARED_MEAN * float(np.mean(points**2))
    if floor == 0:
        floor = 1.0
    prior = np.stack([robust_covariance, robust_covariance])
    search = new_search(size, n_cycles, n_trials, prior, prior_weight=1, floor=floor, fits_shares=True)
    for i in range(size):
        # From random trials alone EM often cuts across the clusters, so half of the starts get k-medians first.
        n_steps = N_K_MEDIANS_STEPS if i % 2 == 0 else 0
        search.parents.means[i] = _starting_means(points, rng, n_steps)
    search.parents.covariances[:] = robust_covariance / 4  # each cluster starts half as wide as all the trials
    evolve(search, points.T.copy(), n_trials, _n_kept(n_trials, trim), BATCH_EM_STEPS, rng)
    return search


class BatchGeneticEM(TwoClasses):
    """A mixture of two Gaussians, fitted once to all but the least likely trials of a batch.

    The fit uses no labels. If ``fit`` is given labels, they only name the two clusters afterwards. With ``trim=0``,
    this is EM from several random starts.

    Parameters
    ----------
    trim : float, default 0.1
        The share of the trials that a fit leaves out, from 0 to 0.5.
    population : int, default 8
        The number of candidate fits in the genetic search.
    n_cycles : int, default 10
        The number of rounds of breeding and EM in a search.
    seed : int, default 0
        The seed of the search's random choices.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two labels, sorted, or 0 and 1 if none were given.
    means_ : ndarray of shape (2, n_features)
        The mean of each cluster, in the order of ``classes_``.
    covariances_ : ndarray of shape (2, n_features, n_features)
        The covariance of each cluster.
    weights_ : ndarray of shape (2,)
        The mixing weights (the paper's eq. 1-2).
    kept_ : ndarray of bool, of shape (n_trials,)
        False for the trials that were trimmed.
    log_likelihoods_ : ndarray of shape (n_cycles + 1,)
        The best trimmed log likelihood at the start and after each cycle.
    n_features_in_ : int
        The number of features seen in ``fit``.

    References
    ----------
    .. [1] B. Wang, C. M. Wong, F. Wan, P. U. Mak, P. I. Mak and M. I. Vai, "Gaussian mixture model based on genetic
       algorithm for brain-computer interface".

    Examples
    --------
    >>> from explorer import BatchGeneticEM
    >>> X = [[0], [1], [1], [1], [2], [8], [9], [9], [10], [50]]
    >>> BatchGeneticEM().fit(X, ["left"] * 5 + ["right"] * 5).predict([[2], [7]]).tolist()
    ['left', 'right']
    """

    def __init__(self, trim: float = 0.1, population: int = 8, n_cycles: int = 10, seed: int = 0) -> None:
        self.trim = trim
        self.population = population
        self.n_cycles = n_cycles
        self.seed = seed

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. One from release 0.1 has no ``weights_``, because they were always one half."""
        if "classes_" in state:
            state = {"weights_": EQUAL_WEIGHTS.copy()} | state
        super().__setstate__(state)

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Find the two clusters.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_features)
            The features of at least 4 trials.
        y : array-like of shape (n_trials,), optional
            Labels of two classes. The clusters are named in the way that agrees with most of the kept trials.

        Returns
        -------
        self
        """
        trim = TRIM.check(self.trim)
        size = POPULATION.check(self.population)
        n_cycles = N_CYCLES.check(self.n_cycles)
        points = as_features(X)
        n_trials, d = points.shape
        if n_trials < MIN_BATCH_TRIALS:
            # scikit-learn's estimator checks look for the word "sample".
            raise InputError(
                f"Two clusters need at least {MIN_BATCH_TRIALS} trials, and there are {n_trials} samples. Add trials."
            )
        search = _search_batch(points, trim, size, n_cycles, np.random.default_rng(self.seed))
        parents = search.parents  # row 0 is the best

        self.classes_ = np.arange(2)
        self.n_features_in_ = d
        self._remember_columns(X)
        self.kept_ = parents.kept[0] > 0
        self.log_likelihoods_ = search.best
        cluster_order = [0, 1]
        if y is not None:
            labels = self._check_labels(y, n_trials)
            self.classes_ = two_classes(labels)
            agrees = parents.memberships[0].argmax(axis=0) == class_indices(labels, self.classes_)
            cluster_order = [0, 1] if agrees[self.kept_].mean() >= 0.5 else [1, 0]
        self.means_ = parents.means[0, cluster_order]
        self.covariances_ = parents.covariances[0, cluster_order]
        self.weights_ = parents.shares[0, cluster_order]

        self._estimate = Estimate(
            self.means_, self.covariances_, np.zeros(d), np.zeros(1), np.zeros((2, d, d)), search.floor
        )
        self._densities = new_densities(d)
        fit_qda(self._estimate, self.covariances_, self.weights_, self._densities)
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return the log odds of the second cluster.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_features)
            The trials to score.

        Returns
        -------
        ndarray of shape (n_trials,)
            Positive values mean ``classes_[1]``.
        """
        points = self._new_trials(X)
        return np.array([log_odds(self._densities, self.means_, x) for x in points])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        return tags
