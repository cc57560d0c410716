"""Simulate a motor-imagery recording, for teaching the whole path from signals to boundary offline."""

from functools import cache

import mne
import numpy as np
from numpy.typing import NDArray

from explorer import head
from explorer.checks import Floats, InputError, Ints
from explorer.knobs import Knob
from explorer.simulate.knobs import SEED, SOURCE_OFFSET

CHANNELS = tuple(f"{row}{place}" for row in ("FC", "C", "CP") for place in "531z246")
SFREQ = 128.0
TRIAL_PERIOD = 6.0  # seconds from cue to cue
IMAGERY = 4.0  # seconds of imagery after each cue
FIRST_CUE = 2  # seconds
N_BACKGROUND = 60  # dipoles
BACKGROUND_SIZE = 12  # microvolts
SENSOR_NOISE = 2  # microvolts
BLINKS_PER_SECOND = 0.2

_ERD = Knob("erd", "Desynchronisation", "", 0.35, limits=(0, 1))
_GAIN_DRIFT = Knob("gain_drift", "Gain drift", "", 0.06, limits=(0, 2))
_RHYTHM_SIZE = Knob("rhythm_size", "Rhythm size", "", 6.0, limits=(0, 1000))
_N_TRIALS = Knob("n_trials", "Trials", "", 100, limits=(2, 2000))
_SESSION = Knob("session", "Session", "", 0, limits=(0, 1000))


def simulate_recording(
    seed: int = 0,
    session: int = 0,
    *,
    n_trials: int = 100,
    erd: float = 0.35,
    mu_band: tuple[float, float] = (10, 12),
    gain_drift: float = 0.06,
    source_offset: float = 0.0,
    rhythm_size: float = 6.0,
) -> mne.io.BaseRaw:
    """Simulate 21 channels of left and right hand imagery, as an ``mne.io.Raw`` with "left" and "right" cues.

    A mu and a beta rhythm sit under C3 and under C4, and weaken opposite the imagined hand. They reach the
    scalp through a spherical head model, on top of 1/f background sources, sensor noise and blinks.

    Parameters
    ----------
    seed : int, default 0
        The same seed gives the same subject.
    session : int, default 0
        Each session has its own noise and channel gains.
    n_trials : int, default 100
        Half are of the left hand. They are shuffled within blocks of 20.
    erd : float, default 0.35
        The share of its amplitude that a rhythm loses during imagery (event-related desynchronisation).
    mu_band : (float, float), default (10, 12)
        In Hz. Beta lies at twice these frequencies.
    gain_drift : float, default 0.06
        The standard deviation of each channel's log gain between sessions.
    source_offset : float, default 0
        How many millimetres each hand area lies from under its electrode, in a direction of the subject's own. At 0
        the sources are exactly where the calibration-free methods assume them.
    rhythm_size : float, default 6
        The mu rhythm's amplitude on the scalp, in microvolts. The background's is 12.

    Returns
    -------
    mne.io.Raw
        In volts, at 128 Hz, with a cue every 6 seconds.

    Examples
    --------
    >>> raw = simulate_recording(n_trials=4)
    >>> len(raw.ch_names), sorted(raw.annotations.description.tolist())
    (21, ['left', 'left', 'right', 'right'])
    """
    seed = SEED.check(seed)
    session = _SESSION.check(session)
    n_trials = _N_TRIALS.check(n_trials)
    erd = _ERD.check(erd)
    gain_drift = _GAIN_DRIFT.check(gain_drift)
    source_offset = SOURCE_OFFSET.check(source_offset)
    if not 1 <= mu_band[0] <= mu_band[1] - 0.5 <= 30:
        raise InputError(f"mu_band {mu_band} must lie within 1 to 30 Hz and be at least 0.5 Hz wide.")
    rhythm_size = _RHYTHM_SIZE.check(rhythm_size)

    rng = np.random.default_rng([seed, session])
    cues = FIRST_CUE + TRIAL_PERIOD * np.arange(n_trials)
    right = np.argsort(np.arange(n_trials) // 20 + rng.random(n_trials)) % 2
    times = np.arange(round((cues[-1] + TRIAL_PERIOD) * SFREQ)) / SFREQ
    frequencies = np.fft.rfftfreq(len(times), 1 / SFREQ)

    def noise(n_sources: int, spectrum: Floats | NDArray[np.bool_]) -> Floats:
        """Return independent noise with this amplitude spectrum and unit variance, (n_sources, n_times)."""
        waves = np.fft.irfft(np.fft.rfft(rng.standard_normal((n_sources, len(times)))) * spectrum, len(times))
        return waves / waves.std(axis=1, keepdims=True)

    mu = (mu_band[0] <= frequencies) & (frequencies <= mu_band[1])
    beta = (2 * mu_band[0] <= frequencies) & (frequencies <= 2 * mu_band[1])
    rhythms = (noise(2, mu) + 0.5 * noise(2, beta)) * _envelopes(times, cues, right, erd, rng)
    hand_areas = _hand_area_patterns(seed, source_offset)
    pink = 1 / np.sqrt(np.maximum(frequencies, 1))
    microvolts = rhythm_size * hand_areas / np.abs(hand_areas).max() @ rhythms
    microvolts += BACKGROUND_SIZE * _background_mixing() @ noise(len(CHANNELS), pink)
    microvolts += SENSOR_NOISE * rng.standard_normal(microvolts.shape) + _blinks(times, rng)
    gains = np.exp(gain_drift * rng.standard_normal((len(CHANNELS), 1)))

    info = mne.create_info(list(CHANNELS), SFREQ, "eeg")
    info["description"] = f"simulated session {session + 1}"
    raw = mne.io.RawArray(1e-6 * gains * microvolts, info, verbose="error")
    raw.set_annotations(mne.Annotations(cues, IMAGERY, [("left", "right")[hand] for hand in right]))
    return raw.set_montage(head.montage())


def _hand_area_patterns(seed: int, source_offset: float) -> Floats:
    """Return how each hand area appears on the channels, (n_channels, 2)."""
    bearings: tuple[float, ...] = (0, 0)
    if source_offset:
        # A generator of their own keeps the hand areas in one place in all of a subject's sessions.
        bearings = tuple(np.random.default_rng([seed, 0, 1]).uniform(0, 2 * np.pi, 2))
    return head.hand_area_fields(CHANNELS, source_offset / 1000, bearings).mean(axis=2).T


def _envelopes(times: Floats, cues: Floats, right: Ints, erd: float, rng: np.random.Generator) -> Floats:
    """Return the amplitude under C3 and under C4: it varies from trial to trial, and drops opposite the hand."""
    trial = np.clip(np.searchsorted(cues, times, "right") - 1, 0, None)
    since_cue = times - cues[trial]
    # It rises from 0 to 1 in half a second, and falls as fast when the imagery ends.
    imagery = np.clip(np.minimum(since_cue, IMAGERY + 0.5 - since_cue) / 0.5, 0, 1)
    alertness = np.exp(0.08 * rng.standard_normal(len(cues)))[trial]
    return alertness * (1 - erd * imagery * np.array([right, 1 - right])[:, trial])


@cache
def _background_mixing() -> Floats:
    """Return a matrix that gives independent noise the covariance of dipoles spread evenly over the upper cortex."""
    height = (np.arange(N_BACKGROUND) + 0.5) / N_BACKGROUND
    golden_angle = np.pi * (3 - np.sqrt(5))  # a spiral with this step covers a sphere evenly
    angle = golden_angle * np.arange(N_BACKGROUND)
    ring = np.sqrt(1 - height**2)
    sources = 0.7 * head.HEAD_RADIUS * np.c_[ring * np.cos(angle), ring * np.sin(angle), height]
    field = head.lead_field(CHANNELS, sources)
    return np.linalg.cholesky(field @ field.T / np.mean(np.sum(field**2, axis=1)))


def _blinks(times: Floats, rng: np.random.Generator) -> Floats:
    """Return blinks at random times, in microvolts, fading from the front of the head to the back."""
    pulses = rng.random(len(times)) < BLINKS_PER_SECOND / SFREQ
    nearness = np.array([head.directions()[name] @ head.directions()["Fpz"] for name in CHANNELS])
    return 25 * np.exp(2 * nearness)[:, None] * np.convolve(pulses, np.hanning(round(0.4 * SFREQ)), "same")
