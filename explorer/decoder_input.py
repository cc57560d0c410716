"""What a Dataset keeps, so that the default Decoder can be scored on it once the files are gone."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, Ints, Labels


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DecoderInput:
    """The default Decoder's trials. Pickled Datasets name this class and its fields, so none can be renamed.

    Signals are the very arrays of the Dataset's ``signals``, so they are held once, in memory and in a pickle.
    """

    calibration: NDArray[np.floating]
    """Signals, (n_calibration, n_channels, n_times); covariances; or the Decoder's own features, in two dimensions."""
    test: NDArray[np.floating]
    lead_in: NDArray[np.floating] | None
    """(n_calibration + n_test, n_channels, n_lead): the samples before each signal, in which the filter settles."""
    sfreq: float | None
    columns: tuple[str, ...]
    """The names of the channels or features."""
    y: Ints
    """Each trial's index in ``labels``, or -1 if it has no label. The calibration trials come first."""
    labels: Labels
    sessions: tuple[tuple[str, int], ...]
    same_trials: bool
    """Whether these are the Dataset's trials. With another window or other channels, others may have been dropped."""
    made_for: int
    """The Dataset's ``checksum``. ``dataclasses.replace`` can give a Dataset other trials, and leave this behind."""


def checksum(X_calibration: Floats, y_calibration: Labels, X_test: Floats) -> int:
    """Return a number that changes if a Dataset's features or calibration labels do."""
    is_first_class = y_calibration == min(y_calibration.tolist())
    return zlib.crc32(X_calibration.tobytes() + is_first_class.tobytes() + X_test.tobytes())
