"""Laterality tells the hands apart by which hemisphere is quieter than usual: the one opposite the imagined hand.

It measures the 8-30 Hz power over each hand area. What is usual is a threshold t, which starts at the median of the
unlabelled calibration trials, and then follows the running mean::

    ratio = log(right power / left power)
    output = ratio - t,    which is positive for the right hand
    t <- (1 - UC) t + UC ratio

For example, let t be 0. A trial with half as much power on the right as on the left has an output of
log(1/2) = -0.69, so it is the left hand. At UC = 0.1, the threshold then moves to -0.069.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit

from explorer.checks import Floats, InputError
from explorer.methods import stages
from explorer.methods.hand_method import HandMethod, HandReplay, repeat_rows
from explorer.methods.knobs import UC
from explorer.methods.latex import Notation, number
from explorer.notices import Notice
from explorer.records import Dataset
from explorer.steps import Step, StepStage

BAND = (8.0, 30.0)  # Hz: the mu and beta rhythms
FILTER_ORDER = 8
RIGHT_MINUS_LEFT = np.array([-1.0, 1.0])  # its product with the two log powers is log(right / left)


class Laterality(HandMethod):
    """A classifier of left- against right-hand imagery that compares the hemispheres' power, and never sees a label.

    It takes EEG, not features, and predicts "left" or "right". The output is log(right / left power) in 8-30 Hz, minus
    a threshold that follows its running mean. The probabilities only rank trials, and are not calibrated.

    It uses Laplacians, or plain C3 and C4, wherever it can. An adaptive spatial filter would cancel a hand area that
    is not quite where it was expected.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in Hz. ``fit`` needs it, but ``replay`` takes it from the Dataset.
    ch_names : tuple of str, optional
        The channels' names, which must include C3 and C4, or ten names of the 10-05 system. ``fit`` needs them, but
        ``replay`` takes them from the Dataset.
    uc : float, default 0.05
        The update coefficient, from 0 to 1: how far one trial moves the threshold.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        "left" and "right".
    filters_ : ndarray of shape (2, n_channels)
        The spatial filters for the hand areas of the left and the right hemisphere.
    filter_kind_ : str
        A phrase that says whether those are adaptive filters, Laplacians or plain channels.
    notices_ : tuple of str
        What a user should know about the fit.
    threshold_ : float
        The log ratio above which a trial is now taken for the right hand.
    means_ : ndarray of shape (2, 2)
        The mean log powers of the calibration trials below and above the first threshold. They move with the
        threshold, which lies midway between them.
    covariances_ : ndarray of shape (2, 2, 2)
        The covariances of those two halves of the calibration.

    References
    ----------
    This is the project's own method. It rests on the same physiology as [1]_.

    .. [1] S. E. Eren, M. Grosse-Wentrup and M. Buss, "Unsupervised classification for non-invasive
       brain-computer-interfaces".

    Examples
    --------
    >>> import numpy as np
    >>> from explorer import Laterality
    >>> X = np.random.default_rng(0).normal(size=(8, 2, 256))
    >>> model = Laterality(sfreq=128, ch_names=("C3", "C4")).fit(X)
    >>> quieter_on_the_right = X[:1] * [[1], [0.5]]
    >>> model.predict(quieter_on_the_right).tolist()
    ['left']
    """

    label = "Laterality"
    summary = "compares the hemispheres"
    knobs = (UC,)

    def __init__(self, sfreq: float | None = None, ch_names: tuple[str, ...] | None = None, uc: float = 0.05) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.uc = uc

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Choose the spatial filters and the first threshold.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times)
            At least 8 trials of EEG, of both hands.
        y : object, optional
            Ignored.

        Returns
        -------
        self
        """
        if self.sfreq is not None and self.sfreq <= 2 * BAND[1]:
            raise InputError(f"Laterality needs a sampling rate above {2 * BAND[1]:g} Hz. Choose another method.")
        trials = self._fit_filters(X, prefer_adaptive=False)
        log_powers = self._band_power(trials, BAND, FILTER_ORDER, log=True)
        log_ratios = log_powers @ RIGHT_MINUS_LEFT
        halves = np.array_split(log_powers[np.argsort(log_ratios)], 2)
        self.means_ = np.array([half.mean(axis=0) for half in halves])
        self.covariances_ = np.array([np.cov(half.T) for half in halves])
        # The threshold is read from the midpoint of the means, so both are shifted to put it at the median.
        self.means_ += (np.median(log_ratios) - self.threshold_) * RIGHT_MINUS_LEFT / 2
        self._spread = float(log_ratios.std()) or 1.0
        self.classes_ = np.array(["left", "right"])
        return self

    @property
    def threshold_(self) -> float:
        """The log ratio above which a trial is now taken for the right hand."""
        return float(self.means_.mean(axis=0) @ RIGHT_MINUS_LEFT)

    @property
    def notices_(self) -> tuple[str, ...]:
        """Which spatial filters were chosen."""
        return (Notice(f"{self.label} uses {self.filter_kind_}.", "info"),)

    def transform(self, X: ArrayLike) -> Floats:
        """Return the log power of each hand area in 8-30 Hz.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times)
            Trials of EEG, with the channels and the rate of those in ``fit``.

        Returns
        -------
        ndarray of shape (n_trials, 2)
            The left hemisphere, and then the right.
        """
        self._check_fitted()
        return self._band_power(self._as_trials(X), BAND, FILTER_ORDER, log=True)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        """Return the names of the two columns of ``transform``. ``input_features`` is ignored."""
        return np.array(["left hemisphere log power", "right hemisphere log power"], object)

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return each trial's log ratio of right to left power, minus the threshold. The model does not change.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times)
            Trials of EEG, with the channels and the rate of those in ``fit``.

        Returns
        -------
        ndarray of shape (n_trials,)
            Positive values mean "right".
        """
        return self.transform(X) @ RIGHT_MINUS_LEFT - self.threshold_

    def _probability(self, outputs: Floats) -> Floats:
        # True probabilities would need labels. These only rank trials, in standard deviations of the calibration.
        return expit(outputs / self._spread)

    def partial_fit(self, X: ArrayLike, y: object = None, classes: object = None) -> Self:
        """Move the threshold towards each trial in turn. If the model is not yet calibrated, call ``fit`` instead.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times)
            The new trials, in the order that they were recorded.
        y, classes : object, optional
            Ignored.

        Returns
        -------
        self
        """
        if not hasattr(self, "classes_"):
            return self.fit(X)
        self._check_knobs()
        self._replay_features(self.transform(X))
        return self

    def _replay_features(self, features: Floats) -> HandReplay:
        n_models = len(features) + 1
        means = repeat_rows(self.means_, n_models)
        for t, x in enumerate(features):
            means[t + 1] = means[t] + self.uc * (x - means[t].mean(axis=0))  # as in PMean
        self.means_ = means[-1].copy()
        thresholds = means.mean(axis=1) @ RIGHT_MINUS_LEFT
        return HandReplay(
            scores=features @ RIGHT_MINUS_LEFT - thresholds[:-1],
            means=means,
            covariances=repeat_rows(self.covariances_, n_models),
            weights=repeat_rows(RIGHT_MINUS_LEFT, n_models),
            bias=-thresholds,
        )

    def _explain_trial(self, data: Dataset, trial: int, notation: Notation) -> Step:
        """Describe the update that follows test trial number ``trial``, counted from 1."""
        space, sign = self._fit_dataset(data)
        x = space.X_test[trial - 1]
        old_means, new_means = self._replay_features(space.X_test[:trial]).means[-2:]
        old_threshold = old_means.mean(axis=0) @ RIGHT_MINUS_LEFT
        log_ratio = x @ RIGHT_MINUS_LEFT
        ratio_symbol = ("r", "the trial's log power over the right hemisphere, minus that over the left")
        threshold_symbol = ("t", "the threshold")
        classification = StepStage(
            "classify",
            f"Imagining a hand quietens the opposite side of the brain. {stages.BY_THE_OLD_BOUNDARY}",
            equations=(
                f"y = r - t = {number(log_ratio)} - ({number(old_threshold)}) = {number(log_ratio - old_threshold)}",
            ),
            symbols=(
                ("y", f"the output: above 0 means the right hand, {notation.name(int(sign > 0))}"),
                ratio_symbol,
                threshold_symbol,
            ),
        )
        share = stages.not_shared(
            "There are no shares: its class does not matter.",
            "The method assumes that both hands are equally common, so it follows the average of all trials.",
        )
        move = stages.pulled_midpoint(old_means, x, new_means, self.uc, notation)
        boundary = StepStage(
            "boundary",
            "The boundary is where r equals the threshold. It keeps its angle, and passes through the new midpoint.",
            headline="The boundary slides without turning." if self.uc else "",
            equations=(
                r"t \leftarrow (1 - \mathrm{UC})\,t + \mathrm{UC}\,r",
                rf"= {1 - self.uc:g} \cdot {number(old_threshold)} + {number(self.uc)} \cdot {number(log_ratio)} = "
                + number(self.threshold_),
            ),
            symbols=(threshold_symbol, stages.UPDATE_SPEED, ratio_symbol),
        )
        return stages.build_step(
            "The threshold moves towards this trial's log ratio of right to left power, whatever its class.",
            (stages.arrival(x, notation), classification, share, move, boundary),
            start_means=old_means[::sign],
            means=new_means[::sign],
            memberships=np.full((1, 2), 0.5),
        )
