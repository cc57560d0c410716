"""Give a Dataset's trials in the default Decoder's features.

The default Decoder is STATIC on tangent features: it adapts in its features, not in its classifier. So replaying STATIC
on the Dataset that this module returns gives the Decoder's decisions.
"""

from weakref import WeakKeyDictionary

import numpy as np

from explorer.checks import Floats, InputError
from explorer.decoder_input import DecoderInput, checksum
from explorer.records import Dataset

_NOT_FROM_LOAD = (
    "needs the EEG just before each window, which this Dataset lacks: load the recordings again with explorer.load"
)
_CHANGED = "was prepared for other trials, as this Dataset has been changed: load the recordings again"

_extracted: WeakKeyDictionary[Dataset, Dataset] = WeakKeyDictionary()


def holds_eeg(data: Dataset) -> bool:
    """Return whether a Dataset was made from signals or covariances, so that a Decoder belongs among its scores."""
    return data.signals is not None or data.decoder_input is not None


def has_decoder_input(data: Dataset | None) -> bool:
    """Return at once whether a Dataset was loaded with what the default Decoder needs."""
    return data is not None and isinstance(data.decoder_input, DecoderInput)


def decoder_dataset(data: Dataset) -> Dataset | None:
    """Return the same trials in the default Decoder's features, or None if the Dataset cannot give them.

    The first call for a Dataset may take seconds. Later ones return the same object at once.

    >>> import explorer
    >>> decoder_dataset(explorer.simulate()) is None
    True
    """
    try:
        return require_decoder_dataset(data)
    except InputError:
        return None


def require_decoder_dataset(data: Dataset) -> Dataset:
    """Return what ``decoder_dataset`` does, or raise an InputError whose text is a note for the Decoder's row."""
    kept = data.decoder_input
    if kept is None:
        raise InputError(_NOT_FROM_LOAD if holds_eeg(data) else "needs EEG: use a recording or simulated EEG")
    if isinstance(kept, str):
        raise InputError(kept)
    if kept.made_for != checksum(data.X_calibration, data.y_calibration, data.X_test):
        raise InputError(_CHANGED)
    if data not in _extracted:
        _extracted[data] = _as_dataset(kept, data)
    return _extracted[data]


def _as_dataset(kept: DecoderInput, data: Dataset) -> Dataset:
    X_calibration, X_test, feature_names = _features(kept)
    # The features do not depend on the test labels, so a Dataset's may have been removed or added since it was loaded.
    y_calibration = data.y_calibration
    y_test = data.y_test
    if not kept.same_trials:
        calibration_classes, test_classes = np.split(kept.y, [len(X_calibration)])
        y_calibration = kept.labels[calibration_classes]
        y_test = None if y_test is None or np.any(test_classes < 0) else kept.labels[test_classes]
    return Dataset(
        X_calibration,
        y_calibration,
        X_test,
        y_test,
        name=data.name,
        class_names=data.class_names,
        feature_names=feature_names,
        sessions=kept.sessions,
    )


def _features(kept: DecoderInput) -> tuple[Floats, Floats, tuple[str, ...]]:
    """Return the features of the calibration and of the test, and their names."""
    if kept.calibration.ndim == 2:
        return np.asarray(kept.calibration, float), np.asarray(kept.test, float), kept.columns
    # These load MNE and pyRiemann, which simulated features never need.
    from explorer.eeg.epoching.trials import LEAD_IN
    from explorer.features import Tangent

    n = len(kept.calibration)
    calibration = kept.calibration
    test = kept.test
    if kept.lead_in is not None:
        calibration = np.concatenate([kept.lead_in[:n], calibration], axis=2)
        test = np.concatenate([kept.lead_in[n:], test], axis=2)
    extractor = Tangent(kept.sfreq, lead_in=LEAD_IN, ch_names=kept.columns)
    X_calibration = extractor.fit_transform(calibration, kept.y[:n])
    return X_calibration, extractor.adapt(test), tuple(extractor.get_feature_names_out())
