"""The 22 development cases, and the pyRiemann baseline that the Decoder is held to. The tests use this too."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.linear_model import LogisticRegression

import explorer


class Case(NamedTuple):
    group: str
    person: str
    X: Any  # epochs, or covariances if there is no rate
    y: Any
    n: int  # calibration trials
    about: dict[str, Any]  # sfreq, tmin and ch_names


def _joined(files: list[Path], key: str = "X") -> tuple[Any, Any, dict[str, Any]]:
    parts = [np.load(file) for file in sorted(files)]
    about = {name: parts[0][name].tolist() for name in ("sfreq", "tmin", "ch_names") if name in parts[0]}
    length = min(part[key].shape[2] for part in parts)
    return np.concatenate([part[key][..., :length] for part in parts]), np.concatenate([p["y"] for p in parts]), about


def cases(folder: Path) -> Iterator[Case]:
    for group, n in (("2b, files 1–3", 360), ("2b, file 1", 120)):
        for subject in "13468":
            X, y, about = _joined(list(folder.glob(f"bciiv2b/B0{subject}*")))
            yield Case(group, f"2b {subject}", X, y, n, about)
    X, y, about = _joined(list(folder.glob("bciiv2a/*")), "cov")
    for pair in combinations((1, 2, 3, 4), 2):
        yield Case("2a, six pairs", "2a 9", X[np.isin(y, pair)], y[np.isin(y, pair)], 144, about)
    for file in sorted(folder.glob("riken/*")):
        X, y, about = _joined([file])
        yield Case("RIKEN", file.stem, X, y, len(y) // 3, about)
    X, y, about = _joined(sessions := sorted(folder.glob("utaustin/*")))
    yield Case("UT Austin", "UT Austin", X, y, len(np.load(sessions[0])["y"]), about)
    raws = [mne.io.read_raw(file, verbose="error") for file in sorted(folder.glob("physionet/*"))]
    runs = [mne.Epochs(raw, None, ["T1", "T2"], 0, 4, None, verbose="error") for raw in raws]
    X, y = (
        np.concatenate([run.get_data(verbose="error") for run in runs]),
        np.concatenate([r.events[:, 2] for r in runs]),
    )
    yield Case("PhysioNet", "PhysioNet", X, y, 30, {"sfreq": 160, "tmin": 0, "ch_names": raws[0].ch_names})


def baseline_error(case: Case) -> float:
    """Tangent space, running Riemannian re-centring and logistic regression, with none of our code."""
    C, n = case.X.astype(float), case.n
    if sfreq := case.about.get("sfreq"):
        first, last = (round((time - case.about["tmin"]) * sfreq) for time in (0.5, 3.5))
        filtered = sosfiltfilt(butter(4, (8, 30), "bandpass", fs=sfreq, output="sos"), C[..., :last])[..., first:]
        C = filtered @ filtered.transpose(0, 2, 1) / filtered.shape[2]
    C += 1e-6 * np.trace(C, axis1=1, axis2=2)[:, None, None] / C.shape[1] * np.eye(C.shape[1])
    mean = mean_riemann(C[:n])
    C[:n] = invsqrtm(mean) @ C[:n] @ invsqrtm(mean)
    for covariance in C[n:]:
        mean = geodesic_riemann(mean, covariance, 0.05)
        covariance[:] = invsqrtm(mean) @ covariance @ invsqrtm(mean)
    space = TangentSpace().fit(C[:n])
    model = LogisticRegression().fit(space.transform(C[:n]), case.y[:n])
    return float(np.mean(model.predict(space.transform(C[n:])) != case.y[n:]))


def dataset(case: Case, features: str) -> explorer.Dataset:
    """Replaying a method on this gives the decisions of a Decoder with these features."""
    return explorer.load((case.X, case.y), calibration_trials=case.n, features=features, **case.about)


@cache
def datasets(folder: Path) -> list[tuple[Case, explorer.Dataset]]:
    """Every case, with its CSP features."""
    return [(case, dataset(case, "csp")) for case in cases(folder)]
