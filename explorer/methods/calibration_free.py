"""The calibration-free method finds two clusters in unlabelled EEG, and names them left and right from physiology.

1. Filter the EEG down to one signal for the hand area of each hemisphere.
2. Measure the power of both signals in each band of 2 Hz, up to 40 Hz, and standardise it.
3. In each band, fit a mixture of two Gaussians to the trials.
4. Choose the band whose clusters overlap least: where trials are least likely under the cluster that is not theirs.
5. Imagining a hand quietens the opposite hemisphere, so the cluster that is weaker on the right is the left hand.

For example, say that the chosen band has clusters at (left, right) powers of (1, -1) and (-1, 1). The first is quieter
on the right, so it is the left hand. Clusters at (-1, -1) and (1, 1) would differ only in total power. They are
probably not the two hands, and the method then warns.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import check_is_fitted

from explorer.checks import Floats
from explorer.methods.gaem import BatchGeneticEM
from explorer.methods.hand_method import HandMethod, HandReplay, repeat_rows
from explorer.methods.knobs import POWER_SCALE
from explorer.methods.quadratic import log_weighted_density
from explorer.notices import Notice

BAND_WIDTH = 2  # Hz
MAX_FREQUENCY = 40  # Hz
FILTER_ORDER = 6  # of the Butterworth filters, as in the paper
MIN_CLUSTER_SHARE = (
    0.25  # of the trials. A smaller cluster is a few artefacts and not a hand, however well it stands apart
)


class CalibrationFree(HandMethod):
    """A classifier of left- against right-hand imagery that clusters the EEG, and never sees a label.

    It takes EEG, not features, and predicts "left" or "right". It does not adapt: ``replay`` fits it once, to the
    calibration trials without their labels.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in Hz. ``fit`` needs it, but ``replay`` takes it from the Dataset.
    ch_names : tuple of str, optional
        The channels' names, which must include C3 and C4, or ten names of the 10-05 system. ``fit`` needs them, but
        ``replay`` takes them from the Dataset.
    power_scale : {"linear", "log"}, default "linear"
        Whether to cluster the variance in each band, as the paper does, or its logarithm.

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
    bands_ : ndarray of shape (n_bands, 2)
        The lower and upper edge of each band that was tried, in Hz.
    band_scores_ : ndarray of shape (n_bands,)
        The mean log likelihood of each band's trials under the cluster that is not theirs. Lower is better.
    band_shares_ : ndarray of shape (n_bands,)
        The mixing weight of each band's smaller cluster.
    band_ : tuple of float
        The chosen band. It has the lowest score of those whose smaller cluster has at least a quarter of the trials,
        or of all bands if none has.
    means_ : ndarray of shape (2, 2)
        The means of the left-hand and the right-hand cluster, in the features of ``transform``.
    covariances_ : ndarray of shape (2, 2, 2)
        Their covariances.
    splits_by_power_ : bool
        True if one cluster is stronger over both hemispheres. The clusters are then probably not the two hands.

    References
    ----------
    .. [1] S. E. Eren, M. Grosse-Wentrup and M. Buss, "Unsupervised classification for non-invasive
       brain-computer-interfaces".

    Examples
    --------
    An 11 Hz rhythm is on C3 alone in even trials, as for the left hand, and on C4 alone in odd ones:

    >>> import numpy as np
    >>> from explorer import CalibrationFree
    >>> X = np.random.default_rng(0).normal(size=(40, 2, 256))
    >>> rhythm = np.sin(2 * np.pi * 11 * np.arange(256) / 128)
    >>> X[0::2, 0] += rhythm
    >>> X[1::2, 1] += rhythm
    >>> model = CalibrationFree(sfreq=128, ch_names=("C3", "C4")).fit(X)
    >>> model.band_, model.predict(X[:2]).tolist()
    ((10, 12), ['left', 'right'])
    """

    label = "Cal-free"
    summary = "never sees a label"
    knobs = (POWER_SCALE,)
    slow = True
    fixed = True
    # These two defaults are for pickles and subclasses that lack the parameter.
    power_scale = POWER_SCALE.default
    _log = False

    def __init__(
        self, sfreq: float | None = None, ch_names: tuple[str, ...] | None = None, power_scale: str = "linear"
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.power_scale = power_scale

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Choose the spatial filters, the band and the clusters.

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
        trials = self._fit_filters(X, prefer_adaptive=True)
        self._log = self._choice(POWER_SCALE) == "log"
        assert self.sfreq
        low_edges = np.arange(0, min(MAX_FREQUENCY, self.sfreq / 2 - BAND_WIDTH), BAND_WIDTH)
        self.bands_ = np.c_[low_edges, low_edges + BAND_WIDTH]

        # Each band is standardised, so that the likelihoods of different bands can be compared.
        powers = np.array([self._power(trials, band) for band in self.bands_])  # (n_bands, n_trials, 2)
        centres = powers.mean(axis=1)
        scales = np.maximum(powers.std(axis=1), np.finfo(float).tiny)
        standardised = (powers - centres[:, None]) / scales[:, None]
        mixtures = [BatchGeneticEM(trim=0, n_cycles=3).fit(points) for points in standardised]
        self.band_scores_ = np.array(
            [_overlap(mixture, points) for mixture, points in zip(mixtures, standardised, strict=True)]
        )
        self.band_shares_ = np.array([mixture.weights_.min() for mixture in mixtures])

        # lexsort sorts by its last key first, so lopsided bands come after all others, whatever their scores.
        lopsided = self.band_shares_ < MIN_CLUSTER_SHARE
        best = int(np.lexsort([self.band_scores_, lopsided])[0])
        self.band_ = tuple(self.bands_[best].tolist())
        self._centre = centres[best]
        self._scale = scales[best]
        self._mixture = mixtures[best]
        self._name_clusters()
        return self

    def _name_clusters(self) -> None:
        """Decide which cluster is which hand. ``_sign`` is 1 if the mixture's second cluster is the right hand."""
        left_gap, right_gap = self._mixture.means_[1] - self._mixture.means_[0]  # in each hemisphere's power
        self._sign = 1 if right_gap > left_gap else -1  # the right hand quietens the left hemisphere
        self.means_ = self._mixture.means_[:: self._sign]
        self.covariances_ = self._mixture.covariances_[:: self._sign]
        self.splits_by_power_ = bool(left_gap * right_gap > 0)
        self.classes_ = np.array(["left", "right"])

    def transform(self, X: ArrayLike) -> Floats:
        """Return the standardised power of each hand area in the chosen band.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times)
            Trials of EEG, with the channels and the rate of those in ``fit``.

        Returns
        -------
        ndarray of shape (n_trials, 2)
            The left hemisphere, and then the right.
        """
        check_is_fitted(self)
        return (self._power(self._as_trials(X), self.band_) - self._centre) / self._scale

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return the log odds of the right hand.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times)
            Trials of EEG, with the channels and the rate of those in ``fit``.

        Returns
        -------
        ndarray of shape (n_trials,)
            Positive values mean "right".
        """
        features = self.transform(X)
        return self._sign * self._mixture.decision_function(features)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        """Return the names of the two columns of ``transform``. ``input_features`` is ignored."""
        quantity = "log power" if self._log else "power"
        return np.array([f"left hemisphere {quantity}", f"right hemisphere {quantity}"], object)

    @property
    def notices_(self) -> tuple[str, ...]:
        """Which band and filters were chosen, and then a warning if the clusters split by total power."""
        low, high = self.band_
        choice = Notice(f"{self.label} chose {low:g}–{high:g} Hz, using {self.filter_kind_}.", "info")
        if not self.splits_by_power_:
            return (choice,)
        warning = Notice(
            f"{self.label}'s clusters differ in total power, not from left to right, so they are probably "
            "not the two hands. This is the failure that Eren et al. report.",
            "warning",
        )
        return choice, warning

    def _replay_features(self, features: Floats) -> HandReplay:
        n_models = len(features) + 1
        estimate = self._mixture._estimate
        precisions = self._mixture._densities.precisions
        quadratic = (precisions[0] - precisions[1]) / 2
        return HandReplay(
            scores=self._sign * self._mixture.decision_function(features),
            means=repeat_rows(self.means_, n_models),
            covariances=repeat_rows(self.covariances_, n_models),
            weights=repeat_rows(self._sign * estimate.weights, n_models),
            bias=repeat_rows(self._sign * estimate.bias[0], n_models),
            quadratic=repeat_rows(self._sign * quadratic, n_models),
        )

    def _power(self, trials: NDArray[np.floating], band: tuple[float, float]) -> Floats:
        return self._band_power(trials, band, FILTER_ORDER, log=self._log)


def _overlap(mixture: BatchGeneticEM, points: Floats) -> float:
    """Return the mean log likelihood of the trials, (n_trials, 2), each under the cluster that it is less likely in."""
    log_joint = np.array(
        [[log_weighted_density(mixture._densities, mixture.means_, c, x) for c in range(2)] for x in points]
    )
    other_cluster = log_joint.argmin(axis=1)
    # This takes out the mixing weight, and puts in the term that log_weighted_density omits: -log(2 pi) for d = 2.
    return float(np.mean(log_joint.min(axis=1) - np.log(2 * np.pi * mixture.weights_[other_cluster])))
