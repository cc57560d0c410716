"""iGMM is GMM (see ``gmm.py``) with a starting point that follows the drift.

Refit number k starts from the calibration estimate while k <= ``n_hi``. After that, by eq. 8 of the paper::

    start = the mean of estimates k - n_hi to k - 1

For example, these classes are calibrated at 1 and 11, and each climbs by 10. The first ends where the second began,
but iGMM's start has moved with them, so it still tells them apart:

>>> X, y = [[0], [10], [2], [12]], [0, 1, 0, 1]
>>> drifting = [[x + t / 2] for t in range(1, 21) for (x,) in X]
>>> ImprovedGMM(n_ut=4, n_hi=2).fit(X, y).partial_fit(drifting).means_.round().tolist()
[[11.0], [21.0]]
"""

from explorer.methods.gmm import GMM
from explorer.methods.knobs import COVARIANCE, N_HI, N_ITER, N_UT


class ImprovedGMM(GMM):
    """GMM that starts each refit from the mean of its own recent estimates (iGMM).

    It needs no labels after calibration. The output is half the log odds of the second class.

    Parameters
    ----------
    n_ut : int, default 40
        How many recent trials each refit uses. At first, these include the last calibration trials, without labels.
    n_hi : int, default 40
        How many past estimates are averaged to start a refit. The first ``n_hi`` refits start from the calibration.
    n_iter : int, default 1
        The number of EM steps in each refit.
    covariance : {"separate", "shared"}, default "separate"
        Whether each class has its own covariance, as in the paper, or both have the same. With many features,
        separate covariances diverge, even without drift.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two labels, sorted. A positive output means ``classes_[1]``.
    means_ : ndarray of shape (2, n_features)
        The current mean of each class.
    covariances_ : ndarray of shape (2, n_features, n_features)
        The current covariance of each class.
    coef_ : ndarray of shape (1, n_features)
        The weights of the current boundary.
    intercept_ : ndarray of shape (1,)
        The bias of the current boundary.
    n_features_in_ : int
        The number of features seen in ``fit``.

    References
    ----------
    .. [1] G. Liu, G. Huang, J. Meng, D. Zhang and X. Zhu, "Improved GMM with parameter initialization for unsupervised
       adaptation of brain–computer interface". Eq. 6-8.

    Examples
    --------
    >>> from explorer import ImprovedGMM, Static, replay, simulate
    >>> data = simulate(r_cls=1.0, r_chg=1.0, drift="shift")
    >>> replay(Static(), data).error, replay(ImprovedGMM(), data).error
    (0.485, 0.155)
    """

    label = "iGMM"
    summary = "refits from its recent past"
    knobs = (N_UT, N_HI, N_ITER, COVARIANCE)

    _set_at_fit = ("n_ut", "n_hi", "covariance")

    def __init__(self, n_ut: int = 40, n_hi: int = 40, n_iter: int = 1, covariance: str = "separate") -> None:
        super().__init__(n_ut, n_iter, covariance)
        self.n_hi = n_hi

    # ``replay_errors`` ignores an inherited batch kernel, in case the subclass has changed the method.
    _replay_many = GMM._replay_many

    def _history_length(self) -> int:
        return int(self.n_hi)
