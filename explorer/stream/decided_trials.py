"""Keep the trials that a session has decided, and make a Dataset of them, so that other methods can replay them."""

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats
from explorer.decoder.online import OnlineDecoder
from explorer.eeg.class_labels import class_meaning, left_class
from explorer.eeg.epoching.selection import Selection
from explorer.eeg.epoching.trials import cut_trials, lead_samples
from explorer.records import Dataset, Signals
from explorer.stream.calibration import Calibration
from explorer.stream.cutting import Cue, Cutter
from explorer.stream.recorder import StreamLayout


class DecidedTrials:
    """The cue and the features of each trial since the last calibration."""

    def __init__(self, cutter: Cutter) -> None:
        self._cutter = cutter
        self._cues: list[Cue] = []
        self._features: list[Floats] = []  # each is (1, n_features)
        self._windows: dict[Cue, NDArray[np.float32]] = {}  # read from the recording only if they are asked for

    def add(self, cue: Cue, features: Floats | None) -> None:
        """Keep a trial. A method that takes the EEG itself gives no features, and then there is no Dataset."""
        self._cues.append(cue)
        if features is not None:
            self._features.append(features)

    def dataset(
        self, online_decoder: OnlineDecoder, calibration: Calibration | None, layout: StreamLayout, *, signals: bool
    ) -> Dataset | None:
        """Return what ``Session.dataset`` does. ``calibration`` is None for a saved Decoder."""
        calibration_features = online_decoder.calibration_features
        if not calibration_features or not self._cues:
            return None
        X_calibration, calibration_indices = calibration_features

        # The Dataset has the classes in the Decoder's order, which may not be the session's.
        decoder = online_decoder.decoder
        decoder_index = online_decoder.places
        class_names = tuple(
            class_meaning(self._cutter.class_name(decoder_index.index(index)), []) for index in range(2)
        )
        test_indices = [decoder_index[cue.class_index] for cue in self._cues]

        eeg = None
        if signals and calibration:
            eeg = Signals(
                self._read_windows(calibration.cues),
                self._read_windows(self._cues),
                layout.sfreq,
                tuple(self._cutter.channels),
                left_class(class_names),
            )
        return Dataset(
            X_calibration,
            decoder.classes_[calibration_indices],
            np.concatenate(self._features),
            decoder.classes_[test_indices],
            name=layout.name,
            class_names=class_names,
            feature_names=tuple(decoder.extractor_.get_feature_names_out()),  # type: ignore[union-attr]
            validation=calibration.validation if calibration else None,
            signals=eeg,
        )

    def _read_windows(self, cues: list[Cue]) -> NDArray[np.float32]:
        """Return the EEG of these cues' windows, (n_trials, n_channels, n_times), without the lead-in."""
        cutter = self._cutter
        assert cutter.window
        for cue in cues:
            if cue not in self._windows:
                cut = cut_trials(cutter.signal([cue]), Selection({0: -1}), cutter.channels, cutter.window, [])
                self._windows[cue] = cut.data[0, :, lead_samples(cut.sfreq) :]
        return np.array([self._windows[cue] for cue in cues])
