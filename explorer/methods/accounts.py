"""The Tracker's filters: one account of the drift each, in coordinates where the class covariance is I.

A filter's state is z = (c, h, v): the centre of the classes, half their difference, and the centre's
velocity. A trial is c - h or c + h plus unit noise, or else an outlier.
"""

import math
from typing import NamedTuple

from explorer.checks import Floats
from explorer.methods.compiled import kernel
from explorer.methods.gaussian import cholesky, solve

OUTLIER_SHARE, OUTLIER_VARIANCE = 0.02, 25.0
SHAPE_RATE = 0.02  # the reshaped account learns its covariance from about the last 50 trials
LONGEST_STEP = 2.0  # in root-mean-square distances of a trial from the centre
NO_FLOOR = 1e-12


class Account(NamedTuple):
    """The constants of one filter. Variances are in units of the class covariance."""

    belief: str
    prior: float
    jump: float  # variance of the centre when the test starts
    wander: float  # variance of the centre's step in each trial
    speed: float = 0.0  # variance of the centre's velocity
    turn: float = 0.0  # variance of the class axis's turn in each trial, in radians squared
    share: float = 0.5  # of the second class
    reshapes: bool = False  # whether it distrusts the calibrated Gaussians


class Work(NamedTuple):
    """Scratch space, with a row for each of the two class hypotheses."""

    errors: Floats  # (2, d): x less its prediction
    solved: Floats  # (2, d): inv(S) times that
    cross: Floats  # (2, 3d, d): P H'
    lowers: Floats  # (2, d, d): the Cholesky factor of S
    steps: Floats  # (2, 3d): the Kalman step
    matrix: Floats  # (d, d)
    posterior: Floats  # (3,): first class, second class, outlier


@kernel
def _in_doubt(P: Floats) -> int:
    """How many leading entries of z can change. Most accounts are certain of h and v, and the rest of P is then 0."""
    d = len(P) // 3
    return 3 * d if P[2 * d, 2 * d] else 2 * d if P[d, d] else d


@kernel
def predict(z: Floats, P: Floats, wander: float, turn: float, length: float) -> None:
    """Advance one trial: c <- c + v, with noise on c, and on h across itself. h keeps its length."""
    d = len(z) // 3
    if _in_doubt(P) == 3 * d:
        for i in range(d):
            z[i] += z[2 * d + i]
            for j in range(3 * d):
                P[i, j] += P[2 * d + i, j]
        for j in range(3 * d):
            for i in range(d):
                P[j, i] += P[j, 2 * d + i]
    current = 0.0
    for i in range(d):
        P[i, i] += wander
        current += z[d + i] ** 2
    if turn > 0 and current > 0:
        for i in range(d, 2 * d):
            z[i] *= length / math.sqrt(current)
        for i in range(d, 2 * d):
            for j in range(d, 2 * d):
                P[i, j] += turn * ((length**2 if i == j else 0.0) - z[i] * z[j])


@kernel
def weigh(z: Floats, P: Floats, noise: Floats, spreads: Floats, share: float, x: Floats, work: Work) -> float:
    """Fill ``work`` with each hypothesis's innovation and posterior. Return log p(x), the evidence."""
    d, logs = len(x), work.posterior
    for c in range(2):
        sign = 2 * c - 1  # H = (I, sign I, 0)
        for i in range(max(_in_doubt(P), 2 * d)):
            for j in range(d):
                work.cross[c, i, j] = P[i, j] + sign * P[i, d + j]
        for i in range(d):
            work.errors[c, i] = work.solved[c, i] = x[i] - z[i] - sign * z[d + i]
            for j in range(d):
                work.matrix[i, j] = work.cross[c, i, j] + sign * work.cross[c, d + i, j] + spreads[c] * noise[i, j]
        cholesky(work.matrix, NO_FLOOR, work.lowers[c])
        solve(work.lowers[c], work.solved[c])
        total, height = 0.0, (share if c else 1 - share) * (1 - OUTLIER_SHARE)
        for i in range(d):
            total -= work.errors[c, i] * work.solved[c, i] / 2
            height /= work.lowers[c, i, i]
            if i % 8 == 7:  # logarithms are the dearest step, so take one for several factors
                total, height = total + math.log(height), 1.0
        logs[c] = total + math.log(height)
    logs[2] = math.log(OUTLIER_SHARE) - d / 2 * math.log(OUTLIER_VARIANCE)
    for i in range(d):
        logs[2] -= (x[i] - z[i]) ** 2 / (2 * OUTLIER_VARIANCE)
    top, total = max(logs[0], logs[1], logs[2]), 0.0
    for k in range(3):
        logs[k] = 1.0 if logs[k] == top else math.exp(logs[k] - top)
        total += logs[k]
    for k in range(3):
        logs[k] /= total
    return top + math.log(total)


@kernel
def correct(z: Floats, P: Floats, work: Work) -> None:
    """Merge the Kalman update of each class, and no update for an outlier, by matching their moments."""
    d, r, steps, cross, gain = len(z) // 3, work.posterior, work.steps, work.cross, work.matrix[0]
    n = _in_doubt(P)
    for c in range(2):
        lower, solved = work.lowers[c], work.solved[c]
        for i in range(n):
            steps[c, i] = 0.0
            if P[i, i] == 0:
                continue
            for k in range(d):
                steps[c, i] += cross[c, i, k] * solved[k]
                gain[k] = cross[c, i, k]
            solve(lower, gain)
            for j in range(i + 1):
                learnt = 0.0
                for k in range(d):
                    learnt += gain[k] * cross[c, j, k]
                P[i, j] += r[c] * (steps[c, i] * steps[c, j] - learnt)
    for i in range(n):
        step = r[0] * steps[0, i] + r[1] * steps[1, i]
        z[i] += step
        for j in range(i + 1):
            P[i, j] -= step * (r[0] * steps[0, j] + r[1] * steps[1, j])
            P[j, i] = P[i, j]


@kernel
def correct_reshaped(z: Floats, P: Floats, noise: Floats, spreads: Floats, x: Floats, work: Work) -> None:
    """Follow the pooled mean with a clipped scalar Kalman step, and learn the shape of the noise.

    The step needs no class shape to be right. The learnt shape serves only as evidence: it lets this account
    explain structure that has nothing to do with the class, which the flexible ones would otherwise claim.

    Where h is in doubt, it takes a scalar Kalman step too: h += g ((r[1] - r[0]) (x - c) - (r[0] + r[1]) h).
    """
    d, gain = len(x), P[0, 0] / (P[0, 0] + 1)
    distance, typical = 0.0, float(d)
    for i in range(d):
        distance += (x[i] - z[i]) ** 2
        typical += z[d + i] ** 2
    clip = min(1.0, LONGEST_STEP * math.sqrt(typical / max(distance, NO_FLOOR)))
    first, second, axis_gain = work.posterior[0], work.posterior[1], P[d, d] / (P[d, d] + 1)
    for i in range(d):
        z[d + i] += axis_gain * ((second - first) * clip * (x[i] - z[i]) - (first + second) * z[d + i])
        P[d + i, d + i] *= 1 - axis_gain
        z[i] += gain * clip * (x[i] - z[i])
        P[i, i] *= 1 - gain
        for j in range(d):
            change = 0.0
            for c in range(2):
                change += work.posterior[c] * (work.errors[c, i] * work.errors[c, j] / spreads[c] - noise[i, j])
            noise[i, j] += SHAPE_RATE * change
