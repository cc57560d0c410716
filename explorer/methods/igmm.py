"""iGMM: GMM whose starting point follows its own recent estimates."""

from explorer.methods.gmm import COVARIANCE, GMM
from explorer.methods.knobs import N_HI, N_ITER, N_UT


class ImprovedGMM(GMM):
    """GMM started from the mean of its last estimates. Liu et al., improved GMM, eq. 8.

    Parameters
    ----------
    n_ut : how many recent trials each refit uses.
    n_hi : how many past estimates are averaged. The first ``n_hi`` refits start from the calibration.
    n_iter : EM iterations in each refit.
    covariance : "separate" for each class, as in the paper, or "shared". With many features, separate ones diverge.
    """

    label = "iGMM"
    summary = "refits from its recent past"
    knobs = (N_UT, N_HI, N_ITER, COVARIANCE)

    _set_at_fit = ("n_ut", "n_hi", "covariance")

    def __init__(self, n_ut: int = 40, n_hi: int = 40, n_iter: int = 1, covariance: str = "separate") -> None:
        super().__init__(n_ut, n_iter, covariance)
        self.n_hi = n_hi

    _replay_many = GMM._replay_many

    def _history_length(self) -> int:
        return int(self.n_hi)
