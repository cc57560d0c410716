"""Repeat the studies of Wang et al. (three classifiers that never adapt) and Eren et al. (a learning curve)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError, Ints, class_indices
from explorer.measures import error_interval
from explorer.methods import BatchGeneticEM, CalibrationFree, Static
from explorer.methods.hand_method import MIN_TRIALS
from explorer.records import Dataset
from explorer.studies.paired import MethodErrors, paired_difference

CLASSICAL_GMM = "classical GMM"  # the baseline of Wang's comparison
WANG_CLASSIFIERS = ("LDA", CLASSICAL_GMM, "GA-EM")
WANG_TRAINING_SHARE = 0.8  # of the calibration trials, for each fit
GA_EM_KNOBS = ("trim", "population", "n_cycles")
ABOUT_WANG = (
    "Three classifiers that never adapt are each trained ten times, on a random 80% of the calibration trials. LDA "
    "(linear discriminant analysis) learns a straight boundary from the labels. The classical GMM (Gaussian mixture "
    "model) finds two clusters, and uses labels only to name them. GA-EM does the same with a genetic search, and "
    "leaves out likely outliers. With few trials, overlapping classes and no outliers, GA-EM often fails."
)


def wang_comparison(
    data: Dataset, repeats: int = 10, seed: int = 0, knobs: Mapping[str, object] | None = None
) -> pd.DataFrame:
    """Measure the test error of LDA, a classical Gaussian mixture and GA-EM, as Wang et al. do.

    In each repeat, all three are fitted to the same random 80% of the calibration trials, and none adapts. The two
    mixtures use labels only to name their clusters afterwards.

    Parameters
    ----------
    data : Dataset
        The test trials must have labels.
    repeats : int, default 10
        The number of fits of each classifier.
    seed : int, default 0
        Fixes the choice of trials, and the mixtures' random starts.
    knobs : dict, optional
        GA-EM takes ``trim``, ``population`` and ``n_cycles`` from it. Other knobs are ignored.

    Returns
    -------
    pandas.DataFrame
        A row for each repeat and classifier, with the columns:

        - ``repeat``: its number, from 0.
        - ``method``: "LDA", "classical GMM" or "GA-EM".
        - ``error``: the share of the test trials that were misclassified.

    References
    ----------
    B. Wang, C. M. Wong, F. Wan, P. U. Mak, P. I. Mak and M. I. Vai, "Gaussian mixture model based on genetic algorithm
    for brain-computer interface".

    Examples
    --------
    >>> import explorer
    >>> from explorer.studies import wang_comparison
    >>> data = explorer.simulate(r_cls=1.2, r_chg=0, outliers=0.1)
    >>> wang_comparison(data, repeats=1).round(2)
       repeat         method  error
    0       0            LDA   0.08
    1       0  classical GMM   0.50
    2       0          GA-EM   0.08
    """
    mistakes = _wang_mistakes(data, repeats, seed, knobs)
    rows = [(repeat, name, mistakes[name][repeat].mean()) for repeat in range(repeats) for name in mistakes]
    return pd.DataFrame(rows, columns=["repeat", "method", "error"])


def wang_differences(
    data: Dataset, repeats: int = 10, seed: int = 0, knobs: Mapping[str, object] | None = None
) -> pd.DataFrame:
    """Return the mean errors of ``wang_comparison``, and their paired differences from the classical mixture's.

    Parameters
    ----------
    data : Dataset
        The test trials must have labels.
    repeats : int, default 10
        The number of fits of each classifier. It must be at least 2.
    seed : int, default 0
        Fixes the choice of trials, and the mixtures' random starts.
    knobs : dict, optional
        GA-EM takes ``trim``, ``population`` and ``n_cycles`` from it. Other knobs are ignored.

    Returns
    -------
    pandas.DataFrame
        A row for each classifier, with the columns:

        - ``method``: "LDA", "classical GMM" or "GA-EM".
        - ``error``: its mean error over the repeats.
        - ``difference``: that error minus the classical mixture's. It is NaN in the classical mixture's own row.
        - ``low``, ``high``: the 95% interval of the difference. It allows for the test trials, and for the spread
          between the fits.

    Examples
    --------
    >>> import explorer
    >>> from explorer.studies import wang_differences
    >>> data = explorer.simulate(r_cls=1.2, r_chg=0, outliers=0.1)
    >>> wang_differences(data, repeats=5).round(2)
              method  error  difference   low  high
    0            LDA   0.09       -0.43 -0.51 -0.34
    1  classical GMM   0.52         NaN   NaN   NaN
    2          GA-EM   0.06       -0.45 -0.56 -0.34
    """
    if repeats < 2:
        raise InputError(f"An interval needs 2 repeats or more, and there are {repeats}. Ask for more.")
    # The repeats play the part that resampled calibrations play in ``compare_methods``.
    outcomes = {
        name: MethodErrors(mistakes=mistakes.mean(axis=0), resampled_errors=mistakes.mean(axis=1))
        for name, mistakes in _wang_mistakes(data, repeats, seed, knobs).items()
    }
    rows = []
    for name, errors in outcomes.items():
        if name == CLASSICAL_GMM:
            difference_and_interval = (np.nan, np.nan, np.nan)
        else:
            difference_and_interval = paired_difference(errors, outcomes[CLASSICAL_GMM])
        rows.append((name, errors.mistakes.mean(), *difference_and_interval))
    return pd.DataFrame(rows, columns=["method", "error", "difference", "low", "high"])


def _wang_mistakes(data: Dataset, repeats: int, seed: int, knobs: Mapping[str, Any] | None) -> dict[str, Floats]:
    """Return each classifier's mistakes by its name, as (repeats, n_test), with 1 for a wrong prediction."""
    y_calibration = class_indices(data.y_calibration, data.classes)
    y_test = _test_classes(data)
    rng = np.random.default_rng(seed)
    ga_em_knobs = {name: value for name, value in (knobs or {}).items() if name in GA_EM_KNOBS}
    mistakes = np.empty((len(WANG_CLASSIFIERS), repeats, data.n_test))
    for repeat in range(repeats):
        training = _draw_training_trials(y_calibration, rng)
        X = data.X_calibration[training]
        y = y_calibration[training]
        mixture = _classical_mixture_predictions(X, y, data.X_test, seed + repeat)
        lda = Static().fit(X, y).predict(data.X_test)
        ga_em = BatchGeneticEM(seed=seed + repeat, **ga_em_knobs).fit(X, y).predict(data.X_test)
        mistakes[:, repeat] = np.array([lda, mixture, ga_em]) != y_test
    return dict(zip(WANG_CLASSIFIERS, mistakes, strict=True))


def _draw_training_trials(y: Ints, rng: np.random.Generator) -> Ints:
    """Return the indices of a random 80% of the trials, or of more if a class would have fewer than two."""
    shuffled = rng.permutation(len(y))
    n_trials = round(WANG_TRAINING_SHARE * len(y))
    while np.bincount(y[shuffled[:n_trials]], minlength=2).min() < 2:
        n_trials += 1
    return shuffled[:n_trials]


def _classical_mixture_predictions(X: Floats, y: Ints, X_test: Floats, seed: int) -> Ints:
    """Fit two Gaussians without labels, name them so as to agree with ``y``, and return the test trials' classes."""
    from sklearn.mixture import GaussianMixture

    regularisation = 1e-6 * X.var(axis=0).mean()  # scikit-learn's default, made relative to the features' scale
    mixture = GaussianMixture(2, reg_covar=regularisation, random_state=seed).fit(X)
    clusters_are_swapped = np.mean(mixture.predict(X) == y) < 0.5
    clusters = mixture.predict(X_test)
    return 1 - clusters if clusters_are_swapped else clusters


def _test_classes(data: Dataset) -> Ints:
    """Return the test labels as 0 and 1."""
    if data.y_test is None:
        raise InputError("This study scores predictions, and the test trials have no labels. Add their labels.")
    return class_indices(data.y_test, data.classes)


def learning_curve(
    data: Dataset, shares: tuple[float, ...] = (0.1, 0.2, 0.4, 0.6, 0.8, 1.0), power_scale: str = "linear"
) -> pd.DataFrame:
    """Measure the calibration-free method's test error against the number of trials that it is fitted to.

    As in Eren et al., the method is fitted without labels. It takes the earliest calibration trials.

    Parameters
    ----------
    data : Dataset
        It must have EEG signals and test labels.
    shares : tuple of float, default (0.1, 0.2, 0.4, 0.6, 0.8, 1.0)
        The shares of the calibration trials to fit to. A share that gives too few trials for the method is skipped.
    power_scale : {"linear", "log"}, default "linear"
        Whether the method clusters band power or its logarithm.

    Returns
    -------
    pandas.DataFrame
        A row for each share, with the columns:

        - ``share``, ``n_trials``: the share, and the number of trials that it comes to.
        - ``error``, ``low``, ``high``: the test error, and its 95% Wilson interval.
        - ``band``: the frequency band that the method chose, as text.
        - ``splits_by_power``: True if the method failed by clustering on total power, and not on the hand.

    References
    ----------
    S. E. Eren, M. Grosse-Wentrup and M. Buss, "Unsupervised classification for non-invasive brain-computer-interfaces".

    Examples
    --------
    In these trials, each hand weakens an 11 Hz rhythm over the opposite hemisphere:

    >>> import numpy as np
    >>> import explorer
    >>> from explorer.studies import learning_curve
    >>> y = np.array(["left", "right"] * 40)
    >>> X = np.random.default_rng(0).normal(size=(80, 2, 400))
    >>> rhythm = np.sin(2 * np.pi * 11 * np.arange(400) / 100)
    >>> X[y == "left", 0] += rhythm
    >>> X[y == "right", 1] += rhythm
    >>> data = explorer.load((X, y), sfreq=100, ch_names=["C3", "C4"], calibration_trials=40)
    >>> learning_curve(data, shares=(0.5, 1.0))[["n_trials", "error", "splits_by_power"]]
       n_trials  error  splits_by_power
    0        20    0.0            False
    1        40    0.0            False
    """
    signals = data.signals
    if signals is None:
        raise InputError("The learning curve needs EEG signals. Load a recording or simulated EEG.")
    is_right_hand = _test_classes(data) != signals.left
    rows = []
    for share in shares:
        n_trials = round(share * data.n_calibration)
        if n_trials < MIN_TRIALS:
            continue
        model = CalibrationFree(signals.sfreq, signals.ch_names, power_scale).fit(signals.calibration[:n_trials])
        predicts_right_hand = model.decision_function(signals.test) > 0
        n_wrong = int(np.sum(predicts_right_hand != is_right_hand))
        low, high = error_interval(n_wrong, data.n_test)
        band = "{:g}–{:g} Hz".format(*model.band_)
        rows.append((share, n_trials, n_wrong / data.n_test, low, high, band, model.splits_by_power_))
    return pd.DataFrame(rows, columns=["share", "n_trials", "error", "low", "high", "band", "splits_by_power"])
