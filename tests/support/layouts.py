"""Write one planted recording in many layouts, and check that each is read as it was planted.

A layout is a function of a planted recording and a folder. It writes its files there and returns the arguments of
``load``, together with the channel ``names`` to expect if the layout does not keep the planted ones. Pauses, rates,
spare columns and orders are random, and are drawn from the seed and the layout's name.
"""

import mne
import numpy as np
from planted import assert_read, plant


class Layouts(dict):
    """Maps each layout's name to its function and to the options of ``plant`` that it needs."""

    def add(self, **plant_options):
        def register(write):
            self[write.__name__] = write, plant_options
            return write

        return register

    def check(self, name, seed, folder):
        write, plant_options = self[name]
        planted = plant([seed, *name.encode()], **plant_options)
        assert_read(planted, **write(planted, folder))


def numbered_names(planted, word="channel", first=1):
    return [f"{word} {i}" for i in range(first, first + len(planted.names))]


def slow_sensor(planted, low, high, every=16):
    """Return whole numbers that change only every few rows, as a battery level or a motion sensor does."""
    return np.repeat(planted.rng.integers(low, high, len(planted.x) // every + 1), every)[: len(planted.x)]


def mne_epochs(planted, tmin=-1, shift=0):
    events = np.c_[planted.cues, 0 * planted.y, planted.y + 1]
    info = mne.create_info(planted.names, planted.sfreq, "eeg")
    return mne.EpochsArray(
        planted.epochs(tmin) * 1e-6, info, events, tmin + shift, {"left": 1, "right": 2}, verbose="error"
    )
