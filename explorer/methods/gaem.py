"""GA-EM: a mixture fitted to all but the least likely trials. In a batch as in the paper, and online."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import median_abs_deviation

from explorer.checks import (
    Floats,
    InputError,
    Ints,
    as_features,
    class_indices,
    two_classes,
)
from explorer.methods import latex
from explorer.methods.base import OnlineClassifier, TwoClasses
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.gaussian import copy
from explorer.methods.genetic import Search, evolve, new_search
from explorer.methods.knobs import N_CYCLES, N_HI, N_UT, POPULATION, TRIM
from explorer.methods.lda import Estimate, History
from explorer.methods.quadratic import Densities, fit_qda, log_odds, new_densities, per_model, record_curve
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
from explorer.records import Step

HALVES = np.full(2, 0.5)
BATCH_EM_STEPS = 10


@kernel
def _n_kept(n: int, trim: float) -> int:
    return n - int(trim * n + 1e-9)


@allocating_kernel
def _refit(
    estimate: Estimate, window: Window, past: Past, search: Search, trim: float, rng: np.random.Generator
) -> None:
    n, group = min(window.seen[0], window.points.shape[1]), search.parents
    recall(past, estimate.means.ravel())
    for i in range(len(group.fitness)):
        copy(estimate.means, group.means[i])
        copy(search.prior, group.covariances[i])
    evolve(search, window.points, n, _n_kept(n, trim), 1, rng)
    copy(group.means[0], estimate.means)
    copy(group.covariances[0], estimate.covariances)
    remember(past, estimate.means.ravel())


@kernel
def _advance(
    estimate: Estimate,
    densities: Densities,
    memory: tuple[Window, Past, Search],
    X: Floats,
    trim: float,
    rng: np.random.Generator,
    history: History,
    extras: tuple[Floats, Floats],
) -> None:
    (window, past, search), (quadratic, trimmed) = memory, extras
    for t in range(len(X)):
        record_curve(estimate, densities, history, quadratic, t)
        history.scores[t] = log_odds(densities, estimate.means, X[t])
        n = push(window, X[t])
        _refit(estimate, window, past, search, trim, rng)
        fit_qda(estimate, estimate.covariances, HALVES, densities)
        for age in range(n if len(trimmed) else 0):
            trimmed[t + 1, age] = 1 - search.parents.kept[0, (window.seen[0] - 1 - age) % trimmed.shape[1]]
    record_curve(estimate, densities, history, quadratic, len(X))


class GeneticEM(OnlineClassifier):
    """The trimmed mixture of Wang et al., refitted to the recent trials. The output is its log odds.

    Each search is warm-started as iGMM is, from the mean of the last estimates: started from the previous
    fit alone, the clusters wander off the classes. Covariances are drawn towards the calibration's, which
    weighs as much as half a window, and its mixing weights stay at one half, as every online method's do.

    The search does not earn its time. More cycles fit the short window more closely, which helps only after a
    large jump, and a population adds little: try ``population=1, n_cycles=1``. docs/methods.md has the figures.

    Parameters
    ----------
    n_ut, n_hi : the window, and how many past estimates are averaged to start a search.
    trim : the share of the window left out.
    population, n_cycles : the size of the search, and its rounds of EM and breeding.
    seed : of the search.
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
        """A search from release 0.1 has no room for mixing weights. Only its prior outlasts a trial."""
        super().__setstate__(state)
        if (old := state.get("_search")) and not len(old.parents.shares):
            size, n = old.parents.kept.shape
            self._search: Search = new_search(size, len(old.best) - 1, n, old.prior, old.prior_weight, old.floor)

    def start(self, X: Floats, y: Ints) -> None:
        self._estimate = estimate = calibrate_robustly(X, y)
        n_ut = int(self.n_ut)
        self._window = new_window(X, n_ut)
        self._past = new_past(self.means_.ravel(), int(self.n_hi))
        self._search = new_search(
            int(self.population), int(self.n_cycles), n_ut, estimate.covariances, n_ut / 2, estimate.floor
        )
        self._rng = np.random.default_rng(self.seed)
        self._densities = new_densities(X.shape[1])
        fit_qda(estimate, estimate.covariances, HALVES, self._densities)

    def _advance(self, X: Floats, y: Any, history: History) -> dict[str, Any]:
        extras = per_model(history, X.shape[1], X.shape[1]), per_model(history, self._window.points.shape[1])
        memory = self._window, self._past, self._search
        _advance(self._estimate, self._densities, memory, X, float(self.trim), self._rng, history, extras)
        return {"quadratic": extras[0], "trimmed": extras[1] > 0}

    def _scores(self, X: Floats) -> Floats:
        return np.array([log_odds(self._densities, self.means_, x) for x in X])

    def _explain(self, before: Self, x: Floats, y: int | None) -> Step:
        start, origin = starting_point(before._past)
        order, best = oldest_first(self._window), self._search.parents
        kept = best.kept[0, order]
        return Step(
            summary=f"Starting from {origin}, the search keeps {kept.sum():.0f} of the last {len(order)} "
            "trials and fits the mixture to those. Trimmed trials are hollow.",
            equations=(
                rf"\sum_k \omega_k \log p(x_k): {{{self._search.best[0]:.1f}}} \to {{{self._search.best[-1]:.1f}}}",
                *(rf"\mu_{c + 1}: {latex.vector(start[c])} \to {latex.vector(self.means_[c])}" for c in range(2)),
            ),
            start_means=start,
            means=self.means_,
            memberships=(best.memberships[0][:, order] * kept).T,
        )


def _starting_means(points: Floats, rng: np.random.Generator, n_steps: int) -> Floats:
    """Two random trials, after some steps of k-medians. From random trials alone EM often cuts across the clusters."""
    means = rng.choice(points, 2, replace=False)
    for _ in range(n_steps):
        second = (points - means.mean(axis=0)) @ (means[1] - means[0]) > 0
        if 0 < second.sum() < len(points):
            means = np.array([np.median(points[second == c], axis=0) for c in range(2)])
    return means


class BatchGeneticEM(TwoClasses):
    """Two Gaussians that maximise the trimmed likelihood of one batch. Wang et al., genetic-based EM.

    The fit sees no label. If ``fit`` is given labels, they only name the two clusters afterwards.
    With ``trim=0`` this is EM from several random starts.

    Parameters
    ----------
    trim, population, n_cycles, seed : as for ``GeneticEM``.

    Attributes
    ----------
    means_, covariances_ : (2, n_features) and (2, n_features, n_features), in the order of ``classes_``.
    weights_ : (2,) the mixing weights, eq. 1-2.
    kept_ : (n_trials,) False for the trials that were trimmed.
    log_likelihoods_ : (n_cycles + 1,) the best trimmed log likelihood at the start and after each cycle.
    """

    def __init__(self, trim: float = 0.1, population: int = 8, n_cycles: int = 10, seed: int = 0) -> None:
        self.trim = trim
        self.population = population
        self.n_cycles = n_cycles
        self.seed = seed

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.1 held the mixing weights at one half."""
        super().__setstate__({"weights_": HALVES.copy()} | state if "classes_" in state else state)

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        trim, size, n_cycles = (knob.check(getattr(self, knob.name)) for knob in (TRIM, POPULATION, N_CYCLES))
        points = as_features(X)
        n, d = points.shape
        if n < 4:
            raise InputError(f"Two clusters need at least 4 trials, and there are {n} samples. Add trials.")
        rng = np.random.default_rng(self.seed)
        spread = np.diag(median_abs_deviation(points, scale="normal") ** 2)
        floor = 1e-12 * float(points.var(axis=0).mean()) + 1e-26 * float(np.mean(points**2)) or 1.0
        search = new_search(size, n_cycles, n, np.stack([spread, spread]), 1, floor, fits_shares=True)
        search.parents.means[:] = [_starting_means(points, rng, n_steps=5 * (i % 2 == 0)) for i in range(size)]
        search.parents.covariances[:] = spread / 4
        evolve(search, points.T.copy(), n, _n_kept(n, trim), BATCH_EM_STEPS, rng)

        best, order = search.parents, [0, 1]
        self.classes_, self.n_features_in_ = np.arange(2), d
        self._remember_columns(X)
        self.kept_, self.log_likelihoods_ = best.kept[0] > 0, search.best
        if y is not None:
            labels = self._target(y, n)
            self.classes_ = two_classes(labels)
            agreement = best.memberships[0].argmax(axis=0) == class_indices(labels, self.classes_)
            order = [0, 1] if agreement[self.kept_].mean() >= 0.5 else [1, 0]
        self.means_, self.covariances_ = best.means[0, order], best.covariances[0, order]
        self.weights_ = best.shares[0, order]
        self._estimate = Estimate(self.means_, self.covariances_, np.zeros(d), np.zeros(1), np.zeros((2, d, d)), floor)
        self._densities = new_densities(d)
        fit_qda(self._estimate, self.covariances_, self.weights_, self._densities)
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """The log odds of the second cluster."""
        points = self._new_trials(X)
        return np.array([log_odds(self._densities, self.means_, x) for x in points])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        return tags
