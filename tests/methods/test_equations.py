"""Check each method against something independent: a worked case, its equations in NumPy, or another library."""

import numpy as np
import pytest
import skfuzzy
from scipy.stats import multivariate_normal
from sklearn.covariance import oas
from sklearn.mixture import GaussianMixture

import explorer
from explorer import InputError, replay, simulate
from explorer.methods.accounts import Account
from explorer.methods.tracker_noise import shrink

DATA = simulate(r_cls=0.9, r_chg=0.5, n_features=3, n_calibration=30, n_test=60, seed=2)
ALL = np.vstack([DATA.X_calibration, DATA.X_test])
CLOSE = {"rtol": 1e-3, "atol": 1e-4}  # the references have no ridge


def calibration():
    """Return the means and the covariances of the calibration's classes."""
    classes = [DATA.X_calibration[DATA.y_calibration == c] for c in range(2)]
    return np.array([X.mean(axis=0) for X in classes]), np.array([np.cov(X.T) for X in classes])


def lda(means, covariances, x):
    return np.linalg.solve(covariances.sum(axis=0), means[1] - means[0]) @ (x - means.mean(axis=0))


def test_lda_by_hand():
    model = explorer.Static().fit([[0], [2], [4], [6]], ["a", "a", "b", "b"])  # w = 4 / (2 + 2), b = -3
    np.testing.assert_allclose(model.decision_function([[0], [5]]), [-3, 2], rtol=1e-5)


def test_a_supervised_update_by_hand():
    model = explorer.Supervised(uc=0.5).fit([[0], [2], [4], [6]], [0, 0, 1, 1]).partial_fit([[9]], [1])
    assert model.means_.ravel().tolist() == [1, 7]
    assert model.covariances_.ravel().tolist() == [2, 0.5 * 2 + 0.5 * (9 - 7) ** 2]


@pytest.mark.parametrize("supervised", [True, False])
def test_super_and_incre(supervised):
    trace = replay(explorer.Supervised(0.1) if supervised else explorer.Incremental(0.1, 0.8), DATA)
    means, covariances = calibration()
    for t, x in enumerate(DATA.X_test):
        output = lda(means, covariances, x)
        np.testing.assert_allclose(trace.scores[t], output, **CLOSE)
        if supervised or abs(output) > 0.8:
            c = DATA.y_test[t] if supervised else int(output > 0)
            means[c] = 0.9 * means[c] + 0.1 * x
            covariances[c] = 0.9 * covariances[c] + 0.1 * np.outer(x - means[c], x - means[c])


def em_step(window, means, covariances):
    mixture = GaussianMixture(
        2,
        max_iter=1,
        reg_covar=0,
        weights_init=[0.5, 0.5],
        means_init=means,
        precisions_init=np.linalg.inv(covariances),
    ).fit(window)
    return mixture.means_, mixture.covariances_


def fcm_step(window, means, covariances, m=2.6):
    weights = skfuzzy.cmeans_predict(window.T, means, m, error=0, maxiter=1, seed=0)[0]
    centres = skfuzzy.cmeans(window.T, 2, m, error=0, maxiter=1, init=weights)[0]
    return centres, np.array([np.cov(window.T, aweights=w**m, ddof=0) for w in weights])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("model", "step"),
    [
        (explorer.GMM(n_ut=40), em_step),
        (explorer.ImprovedGMM(n_ut=40, n_hi=7), em_step),
        (explorer.ImprovedGMM(n_ut=25, n_hi=30, n_iter=2), em_step),
        (explorer.FuzzyCMeans(n_ut=40, n_hi=7, m=2.6), fcm_step),
        (explorer.FuzzyCMeans(n_ut=20, n_hi=7, n_iter=3), lambda *state: fcm_step(*state, m=2)),
    ],
    ids=lambda value: repr(value) if hasattr(value, "fit") else "",
)
def test_clustering_against_scikit_learn_and_scikit_fuzzy(model, step):
    trace = replay(model, DATA)
    past = []
    n_hi = getattr(model, "n_hi", np.inf)
    estimate = calibration()
    for k in range(1, DATA.n_test + 1):
        np.testing.assert_allclose(trace.scores[k - 1], lda(*estimate, DATA.X_test[k - 1]), rtol=5e-3, atol=1e-3)
        estimate = calibration() if k <= n_hi else [np.mean(part, axis=0) for part in zip(*past[-n_hi:], strict=True)]
        for _ in range(model.n_iter):
            estimate = step(ALL[: DATA.n_calibration + k][-model.n_ut :], *estimate)
        past.append(estimate)
        np.testing.assert_allclose(trace.means[k], estimate[0], atol=1e-3)
        np.testing.assert_allclose(trace.covariances[k], estimate[1], atol=1e-3)


@pytest.mark.parametrize("m", [1, 0.5])
def test_fuzziness_must_exceed_one(m):
    with pytest.raises(InputError, match="greater than 1"):
        replay(explorer.FuzzyCMeans(m=m), DATA)


@pytest.mark.parametrize("tracks_covariance", [False, True])
def test_pooled_mean(tracks_covariance):
    trace = replay((explorer.PooledMeanCovariance if tracks_covariance else explorer.PooledMean)(0.1), DATA)
    means, covariances = calibration()
    m = means.mean(axis=0)
    S = np.cov(DATA.X_calibration.T)
    for t, x in enumerate(DATA.X_test):
        w = np.linalg.solve(S if tracks_covariance else covariances.sum(axis=0), means[1] - means[0])
        np.testing.assert_allclose(trace.scores[t], w @ (x - m), **CLOSE)
        S = 0.9 * (S + 0.1 * np.outer(x - m, x - m))
        m = 0.9 * m + 0.1 * x


def test_adb_without_outliers_is_a_kalman_filter():
    trace = replay(explorer.AdaptiveBayes(gamma=0.7, delta=0.02, outlier_class=False), DATA)
    means, R = calibration()
    P = 0.7 * R
    for t, (x, c) in enumerate(zip(DATA.X_test, DATA.y_test, strict=True)):
        P = P + 0.02 * R
        np.testing.assert_allclose(trace.means[t], means, **CLOSE)
        np.testing.assert_allclose(trace.mean_covariances[t], P, **CLOSE)
        first, second = (multivariate_normal(means[k], R[k] + P[k]).pdf(x) for k in range(2))
        np.testing.assert_allclose(trace.scores[t], (second - first) / (second + first), **CLOSE)
        gain = P[c] @ np.linalg.inv(P[c] + R[c])
        means[c], P[c] = means[c] + gain @ (x - means[c]), P[c] - gain @ P[c]


def test_adb_sets_outliers_aside():
    clean = simulate(r_chg=0)
    X_calibration = clean.X_calibration.copy()
    X_test = clean.X_test.copy()
    X_calibration[:4] = [[15, 9], [-12, 14], [9, -16], [-14, -11]]
    X_test[[50, 120]] = [[14, -13], [-15, 12]]
    trace = replay(explorer.AdaptiveBayes(), explorer.Dataset(X_calibration, clean.y_calibration, X_test, clean.y_test))
    assert np.flatnonzero(trace.outliers > 0.99).tolist() == [50, 120]
    assert np.abs(trace.scores[[50, 120]]).max() < 1e-6
    np.testing.assert_allclose(trace.means[51], trace.means[50], atol=1e-6)
    np.testing.assert_allclose(trace.covariances[0], [np.eye(2)] * 2, atol=0.5)


def test_the_trackers_filter_against_a_transcription():
    """The one account here slides, turns and is unbalanced, so that every term of the filter takes part."""

    class Single(explorer.Tracker):
        _accounts = (Account("test", 1, jump=0.3, wander=1e-3, speed=1e-4, turn=2e-3, share=0.3),)

    trace = replay(Single(), DATA)
    eye = np.eye(3)
    zero = np.zeros((3, 3))
    L = np.linalg.cholesky(trace.covariances[0, 0])
    X = np.linalg.solve(L, (DATA.X_test - trace.means[0].mean(axis=0)).T).T
    z = np.r_[np.zeros(3), np.linalg.solve(L, trace.means[0, 1] - trace.means[0, 0]) / 2, np.zeros(3)]
    P = np.diag(np.repeat([0.3, 0.01, 1e-4], 3))
    length = np.linalg.norm(z)
    F = np.block([[eye, zero, eye], [zero, eye, zero], [zero, zero, eye]])
    for t, x in enumerate(X):
        np.testing.assert_allclose(trace.scores[t], 2 * z[3:6] @ (x - z[:3]) + np.log(0.3 / 0.7), **CLOSE)
        # Each case is (weight, z, P): first an outlier, which changes nothing, and then each class.
        cases = [(0.02 * multivariate_normal(z[:3], 25 * eye).pdf(x), z, P)]
        for sign, share in ((-1, 0.7), (1, 0.3)):
            H = np.hstack([eye, sign * eye, zero])
            S = H @ P @ H.T + eye
            K = P @ H.T @ np.linalg.inv(S)
            cases.append((0.98 * share * multivariate_normal(H @ z, S).pdf(x), z + K @ (x - H @ z), P - K @ H @ P))
        total = sum(weight for weight, _, _ in cases)
        z = sum(weight * mean for weight, mean, _ in cases) / total
        P = sum(weight * (cov + np.outer(mean - z, mean - z)) for weight, mean, cov in cases) / total
        z = F @ z
        P = F @ P @ F.T
        z[3:6] *= length / np.linalg.norm(z[3:6])
        P[:3, :3] += 1e-3 * eye
        P[3:6, 3:6] += 2e-3 * (length**2 * eye - np.outer(z[3:6], z[3:6]))


def test_shrinkage_against_scikit_learn():
    X = ALL * [1, 2, 5]
    np.testing.assert_allclose(shrink(np.cov(X.T, ddof=0), len(X)), oas(X)[0])
