"""Replay beside scikit-learn and scikit-fuzzy, each method's time, and the sweep on one and two cores."""

import re
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import skfuzzy
from report import best_times, show_targets
from sklearn.mixture import GaussianMixture

import explorer


def peer_loop(data: explorer.Dataset, fuzzy: bool) -> None:
    """The same 200 refits, with N_ut = N_hi = 40, through the peer library."""
    trials, start = (
        np.vstack([data.X_calibration, data.X_test]),
        explorer.Static().fit(data.X_calibration, data.y_calibration),
    )
    past = [(start.means_, start.covariances_)]
    for k in range(1, data.n_test + 1):
        window = trials[: data.n_calibration + k][-40:]
        means, covariances = past[0] if k <= 40 else (np.mean(part, axis=0) for part in zip(*past[-40:], strict=True))
        if fuzzy:
            closeness = 1 / np.sum((window - means[:, None]) ** 2, axis=2)
            shares = closeness / closeness.sum(axis=0)
            means = skfuzzy.cmeans(window.T, 2, 2, error=0, maxiter=1, init=shares)[0]
            covariances = np.array([np.cov(window.T, aweights=share**2, ddof=0) for share in shares])
        else:
            starts = {"weights_init": [0.5, 0.5], "means_init": means, "precisions_init": np.linalg.inv(covariances)}
            mixture = GaussianMixture(2, max_iter=1, init_params="random", **starts).fit(window)
            means, covariances = mixture.means_, mixture.covariances_
        np.linalg.solve(covariances.sum(axis=0), means[1] - means[0])
        past.append((means, covariances))


def replay_time(key: str, data: explorer.Dataset) -> float:
    return best_times(lambda: explorer.replay(explorer.METHODS[key](), data), rounds=10 if key == "gaem" else 200)[0]


def main() -> None:
    warnings.simplefilter("ignore")
    rows = []
    for key, peer, target in (("igmm", "scikit-learn", "500×; aim 1,000×"), ("fcm", "scikit-fuzzy", "150×")):
        for d in (2, 6):
            data = explorer.simulate(n_features=d)
            ours, (theirs,) = replay_time(key, data), best_times(partial(peer_loop, data, key == "fcm"), rounds=5)
            measured = f"{theirs / ours:,.0f}× ({1e3 * ours:.2f} ms against {1e3 * theirs:.0f} ms)"
            rows.append((f"`{key}`, {d} features, against {peer}", measured, target if d == 2 else ""))
    short, long = (explorer.simulate(drift="shift", n_test=n) for n in (200, 2000))
    times = {key: replay_time(key, short) for key, method in explorer.METHODS.items() if not method.needs_signals}
    rows += [
        (f"`{key}`, 200 trials", f"{1e3 * t:.2f} ms", "100 ms" if key == "gaem" else "5 ms") for key, t in times.items()
    ]
    growth = max(replay_time(key, long) / t for key, t in times.items())
    rows.append(("Ten times the trials, worst method", f"{growth:.1f}×", "12×"))

    # A fresh process reports its own peak: getrusage would count this one's too, from before the fork.
    command = "import explorer; explorer.sweep('liu-fcm', jobs=2); print(open('/proc/self/status').read())"
    one, two = best_times(*(partial(explorer.sweep, "liu-fcm", jobs=jobs) for jobs in (1, 2)), rounds=4)
    (peak,) = re.findall(r"VmHWM:\s*(\d+)", subprocess.check_output([sys.executable, "-c", command], text=True))
    rows += [
        ("`liu-fcm` on two cores", f"{two:.1f} s", "10 s"),
        ("… against one core", f"{one / two:.2f}×", "1.6×"),
        ("… peak memory", f"{int(peak) * 1024 / 1e6:.0f} MB", "500 MB"),
    ]
    show_targets("Methods and sweeps", rows)


if __name__ == "__main__":
    main()
