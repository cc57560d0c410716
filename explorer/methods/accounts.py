"""Run one of the Tracker's Kalman filters. Each filter is an *account*: one hypothesis about how the data drift.

One account holds that nothing moves, another that the classes have jumped, and so on. They differ in their constants,
which ``tracker.ACCOUNTS`` lists, and ``tracker.py`` weighs them against each other.

Features are whitened here, so that the pooled class covariance is I. A filter's state is z = (c, h, v), with
covariance P. For d features, z has 3d entries:

    c = z[:d]       the centre of the two classes
    h = z[d:2d]     half the difference between their means, so the means are c - h and c + h
    v = z[2d:]      the velocity of the centre

A trial has no label, so it may be of the first class, of the second, or an outlier. It is handled in three steps:

1. ``weigh`` finds the probability r of each of those three cases, and how well the filter predicted the trial.
2. ``correct`` takes the Kalman step of each class in proportion to its probability. An outlier moves nothing.
   (The "reshaped" account uses ``correct_reshaped`` instead, where an outlier still pulls, but is clipped.)
   With H = (I, ±I, 0) and the class's variance s::

       S = H P H' + s I,    step = P H' inv(S) (x - H z),    z <- z + r[0] step[0] + r[1] step[1]

3. ``predict`` moves the state on to the next trial, and adds the doubt that the account's drift brings.

For example, take one feature, means at -1 and 1, and a centre of variance 1. A trial at 3 is 4 from the first mean and
2 from the second. The Kalman gain is one half, so the centre would move by 2 or by 1. The second is far likelier:

>>> z, P, work = np.array([0.0, 1.0, 0.0]), np.diag([1.0, 0.0, 0.0]), new_work(1)
>>> noise, spreads, share, x = np.eye(1), np.ones(2), 0.5, np.array([3.0])
>>> log_evidence = weigh(z, P, noise, spreads, share, x, work)
>>> work.posterior.round(2).tolist()
[0.05, 0.93, 0.02]
>>> correct(z, P, work)
>>> z.round(2).tolist()
[1.02, 1.0, 0.0]
"""

import math
from typing import NamedTuple

import numpy as np

from explorer.checks import Floats
from explorer.methods.compiled import kernel
from explorer.methods.gaussian import cholesky, solve

OUTLIER_SHARE = 0.02  # the prior probability that a trial is an outlier
OUTLIER_VARIANCE = 25.0  # of outliers about the centre, in units of the class covariance
SHAPE_RATE = 0.02  # the reshaped account learns its covariance from about the last 50 trials
MAX_PULL_DISTANCE = 2.0  # in root-mean-square distances from the centre. A trial further out pulls no harder
TINY_VARIANCE = 1e-12  # guards against dividing by zero. Whitened features have no unit, so it can be a constant
FACTORS_PER_LOG = 8  # logarithms are the dearest step of a filter, so one is taken for a product of this many factors


class Account(NamedTuple):
    """One hypothesis about the drift, as the constants of a filter. Variances are in units of the class covariance."""

    belief: str  # its name in ``Tracker.beliefs_``, where accounts of one name are added up
    prior: float  # its weight before the first test trial, relative to the other accounts
    jump: float  # variance of the centre when the test starts
    wander: float  # variance of the centre's random step in each trial
    speed: float = 0.0  # variance of the centre's velocity
    turn: float = 0.0  # variance of the class axis's turn in each trial, in radians squared
    share: float = 0.5  # the share of trials that are of the second class
    reshapes: bool = False  # whether it distrusts the calibrated Gaussians, and uses ``correct_reshaped``


class Work(NamedTuple):
    """What ``weigh`` works out and the correction then reads. A leading axis of 2 is the class that is supposed."""

    errors: Floats  # (2, d): the innovation, x - H z
    solved: Floats  # (2, d): inv(S) times the innovation
    cross: Floats  # (2, 3d, d): P H', the covariance of the state with the trial
    lowers: Floats  # (2, d, d): the Cholesky factor of S, the covariance of the innovation
    steps: Floats  # (2, 3d): the Kalman step, which ``correct`` fills in
    matrix: Floats  # (d, d): scratch space
    posterior: Floats  # (3,): the probability r of the first class, the second class and an outlier


def new_work(d: int) -> Work:
    """Return working space for trials of ``d`` features. Filters run in turn, so they can share it."""
    return Work(
        errors=np.zeros((2, d)),
        solved=np.zeros((2, d)),
        cross=np.zeros((2, 3 * d, d)),
        lowers=np.zeros((2, d, d)),
        steps=np.zeros((2, 3 * d)),
        matrix=np.zeros((d, d)),
        posterior=np.zeros(3),
    )


@kernel
def _n_uncertain(P: Floats) -> int:
    """Return how many leading entries of z can change.

    Most accounts are certain of h and v. Their rows of P are then zero, and loops can stop before them.
    """
    d = len(P) // 3
    if P[2 * d, 2 * d]:  # v
        return 3 * d
    if P[d, d]:  # h
        return 2 * d
    return d


@kernel
def predict(z: Floats, P: Floats, wander: float, turn: float, length: float) -> None:
    """Move the state on by one trial: c <- c + v, and c and h grow less certain. h keeps the given ``length``."""
    d = len(z) // 3
    if _n_uncertain(P) == 3 * d:
        # z <- F z and P <- F P F', where F adds v to c. It is applied to the rows of P, and then to the columns.
        for i in range(d):
            z[i] += z[2 * d + i]
            for j in range(3 * d):
                P[i, j] += P[2 * d + i, j]
        for j in range(3 * d):
            for i in range(d):
                P[j, i] += P[j, 2 * d + i]
    squared_length = 0.0
    for i in range(d):
        P[i, i] += wander
        squared_length += z[d + i] ** 2
    if turn > 0 and squared_length > 0:
        # h may only turn. So its length is restored, and its noise, turn (|h|² I - h h'), is at right angles to it.
        for i in range(d, 2 * d):
            z[i] *= length / math.sqrt(squared_length)
        for i in range(d, 2 * d):
            for j in range(d, 2 * d):
                P[i, j] += turn * ((length**2 if i == j else 0.0) - z[i] * z[j])


@kernel
def weigh(z: Floats, P: Floats, noise: Floats, spreads: Floats, share: float, x: Floats, work: Work) -> float:
    """Fill ``work`` for the trial x, and return the log evidence: log p(x), without the constant -d/2 log(2 pi).

    Class c has the covariance ``spreads[c] * noise``, and ``share`` of the trials are of the second class.
    """
    d = len(x)
    log_joint = work.posterior  # log p(x, case) for now. It is normalised in place at the end
    for c in range(2):
        sign = 2 * c - 1  # H = (I, sign I, 0)
        for i in range(max(_n_uncertain(P), 2 * d)):  # S needs the rows of h, even where they are zero
            for j in range(d):
                work.cross[c, i, j] = P[i, j] + sign * P[i, d + j]
        for i in range(d):
            work.errors[c, i] = work.solved[c, i] = x[i] - z[i] - sign * z[d + i]
            for j in range(d):  # S = H (P H') + the class covariance
                work.matrix[i, j] = work.cross[c, i, j] + sign * work.cross[c, d + i, j] + spreads[c] * noise[i, j]
        cholesky(work.matrix, TINY_VARIANCE, work.lowers[c])
        solve(work.lowers[c], work.solved[c])

        # p(x, class) = scale * exp(exponent), where scale is the class's prior over the square root of det(S).
        exponent = 0.0
        scale = (share if c else 1 - share) * (1 - OUTLIER_SHARE)
        for i in range(d):
            exponent -= work.errors[c, i] * work.solved[c, i] / 2
            scale /= work.lowers[c, i, i]
            if i % FACTORS_PER_LOG == FACTORS_PER_LOG - 1:
                exponent = exponent + math.log(scale)
                scale = 1.0
        log_joint[c] = exponent + math.log(scale)

    log_joint[2] = math.log(OUTLIER_SHARE) - d / 2 * math.log(OUTLIER_VARIANCE)
    for i in range(d):
        log_joint[2] -= (x[i] - z[i]) ** 2 / (2 * OUTLIER_VARIANCE)

    # The largest logarithm is subtracted first, so that the three cannot all underflow.
    largest = max(log_joint[0], log_joint[1], log_joint[2])
    total = 0.0
    for k in range(3):
        work.posterior[k] = 1.0 if log_joint[k] == largest else math.exp(log_joint[k] - largest)
        total += work.posterior[k]
    for k in range(3):
        work.posterior[k] /= total
    return largest + math.log(total)


@kernel
def correct(z: Floats, P: Floats, work: Work) -> None:
    """Update the state on the trial that ``weigh`` has just seen.

    The exact result is a mixture of three Gaussians: the Kalman update for each class, and no update for an outlier.
    It is replaced by one Gaussian with the same mean and covariance. With the Kalman gain K = P H' inv(S)::

        mean_step = sum of r step
        P <- P + sum of r (step step' - K H P) - mean_step mean_step'

    So P shrinks by what the trial reveals, and grows by how far the cases disagree.
    """
    d = len(z) // 3
    r = work.posterior
    steps = work.steps
    cross = work.cross
    gain_row = work.matrix[0]
    n_uncertain = _n_uncertain(P)
    for c in range(2):
        lower = work.lowers[c]
        solved = work.solved[c]
        for i in range(n_uncertain):
            steps[c, i] = 0.0
            if P[i, i] == 0:  # an entry that is certain cannot move, such as h in the sliding account
                continue
            for k in range(d):
                steps[c, i] += cross[c, i, k] * solved[k]
                gain_row[k] = cross[c, i, k]
            solve(lower, gain_row)  # it is now row i of K
            for j in range(i + 1):  # the lower triangle only. It is mirrored below
                reduction = 0.0  # (K H P)[i, j]
                for k in range(d):
                    reduction += gain_row[k] * cross[c, j, k]
                P[i, j] += r[c] * (steps[c, i] * steps[c, j] - reduction)
    for i in range(n_uncertain):
        mean_step = r[0] * steps[0, i] + r[1] * steps[1, i]
        z[i] += mean_step
        for j in range(i + 1):
            P[i, j] -= mean_step * (r[0] * steps[0, j] + r[1] * steps[1, j])
            P[j, i] = P[i, j]


@kernel
def correct_reshaped(z: Floats, P: Floats, noise: Floats, spreads: Floats, x: Floats, work: Work) -> None:
    """Update the "reshaped" account, which assumes that the classes may have lost their calibrated shape.

    Its centre is a running mean of all trials, much as in PMean, which works whatever their shape. The blocks of P for
    c and h stay multiples of I, so each has a scalar Kalman gain. That of h is zero unless ``class_axis="refined"``::

        c <- c + centre_gain clip (x - c)
        h <- h + axis_gain ((r[1] - r[0]) clip (x - c) - (r[0] + r[1]) h)

    It also learns the covariance ``noise``, but classifies without it. If the noise merely changes shape, this account
    then predicts the trials best. Otherwise the turning or unbalanced accounts would win, and move the boundary.
    """
    d = len(x)
    centre_gain = P[0, 0] / (P[0, 0] + 1)
    squared_distance = 0.0
    expected_squared_distance = float(d)  # d from the noise, and |h|² from the class mean
    for i in range(d):
        squared_distance += (x[i] - z[i]) ** 2
        expected_squared_distance += z[d + i] ** 2
    clip = min(1.0, MAX_PULL_DISTANCE * math.sqrt(expected_squared_distance / max(squared_distance, TINY_VARIANCE)))
    p_first = work.posterior[0]
    p_second = work.posterior[1]
    axis_gain = P[d, d] / (P[d, d] + 1)
    for i in range(d):
        z[d + i] += axis_gain * ((p_second - p_first) * clip * (x[i] - z[i]) - (p_first + p_second) * z[d + i])
        P[d + i, d + i] *= 1 - axis_gain
        z[i] += centre_gain * clip * (x[i] - z[i])
        P[i, i] *= 1 - centre_gain
        for j in range(d):
            change = 0.0
            for c in range(2):
                change += work.posterior[c] * (work.errors[c, i] * work.errors[c, j] / spreads[c] - noise[i, j])
            noise[i, j] += SHAPE_RATE * change
