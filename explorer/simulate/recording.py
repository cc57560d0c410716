"""A simulated motor-imagery recording, for teaching the whole path from signals to boundary offline."""

from functools import cache
from typing import Any

import mne
import numpy as np

from explorer import head
from explorer.checks import Floats, InputError
from explorer.knobs import Knob
from explorer.simulate.knobs import SEED, SOURCE_OFFSET

CHANNELS = tuple(f"{row}{place}" for row in ("FC", "C", "CP") for place in "531z246")
SFREQ = 128.0
TRIAL_PERIOD, IMAGERY = 6.0, 4.0  # seconds from cue to cue, and of imagery after each
N_BACKGROUND = 60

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
) -> Any:
    """Simulate 21 channels of left and right hand imagery, as an ``mne.io.Raw`` with "left" and "right" cues.

    A mu and a beta rhythm sit under C3 and under C4, and weaken opposite the imagined hand. They reach the
    scalp through a spherical head model, on top of 1/f background sources, sensor noise and blinks.

    Parameters
    ----------
    seed, session : the same seed gives the same subject. Each session has its own noise and channel gains.
    n_trials : half of them left, shuffled within blocks of 20.
    erd : the share of its amplitude that a rhythm loses during imagery.
    mu_band : in Hz. Beta lies at twice these frequencies.
    gain_drift : the standard deviation of each channel's log gain between sessions.
    source_offset : how many millimetres each hand area lies from under its electrode, in a direction of the
        subject's own. At 0 the sources are exactly where the calibration-free methods assume them.
    rhythm_size : the mu rhythm's amplitude on the scalp, in microvolts. The background's is 12.
    """
    seed, session, n_trials = SEED.check(seed), _SESSION.check(session), _N_TRIALS.check(n_trials)
    erd, gain_drift, source_offset = _ERD.check(erd), _GAIN_DRIFT.check(gain_drift), SOURCE_OFFSET.check(source_offset)
    if not 1 <= mu_band[0] <= mu_band[1] - 0.5 <= 30:
        raise InputError(f"mu_band {mu_band} must lie within 1 to 30 Hz and be at least 0.5 Hz wide.")
    rng = np.random.default_rng([seed, session])
    cues = 2 + TRIAL_PERIOD * np.arange(n_trials)
    right = np.argsort(np.arange(n_trials) // 20 + rng.random(n_trials)) % 2
    times = np.arange(round((cues[-1] + TRIAL_PERIOD) * SFREQ)) / SFREQ
    frequencies = np.fft.rfftfreq(len(times), 1 / SFREQ)

    def noise(n_sources: int, spectrum: Any) -> Floats:
        waves = np.fft.irfft(np.fft.rfft(rng.standard_normal((n_sources, len(times)))) * spectrum, len(times))
        return waves / waves.std(axis=1, keepdims=True)

    mu, beta = ((k * mu_band[0] <= frequencies) & (frequencies <= k * mu_band[1]) for k in (1, 2))
    rhythms = (noise(2, mu) + 0.5 * noise(2, beta)) * _envelopes(times, cues, right, erd, rng)
    bearings = tuple(np.random.default_rng([seed, 0, 1]).uniform(0, 2 * np.pi, 2)) if source_offset else (0, 0)
    hand_areas = head.hand_area_fields(CHANNELS, source_offset / 1000, bearings).mean(axis=2).T
    pink = 1 / np.sqrt(np.maximum(frequencies, 1))
    microvolts = _RHYTHM_SIZE.check(rhythm_size) * hand_areas / np.abs(hand_areas).max() @ rhythms
    microvolts += 12 * _background_mixing() @ noise(len(CHANNELS), pink)
    microvolts += 2 * rng.standard_normal(microvolts.shape) + _blinks(times, rng)
    gains = np.exp(gain_drift * rng.standard_normal((len(CHANNELS), 1)))

    info = mne.create_info(list(CHANNELS), SFREQ, "eeg")
    info["description"] = f"simulated session {session + 1}"
    raw = mne.io.RawArray(1e-6 * gains * microvolts, info, verbose="error")
    raw.set_annotations(mne.Annotations(cues, IMAGERY, [("left", "right")[hand] for hand in right]))
    return raw.set_montage(head.montage())


def _envelopes(times: Floats, cues: Floats, right: Any, erd: float, rng: np.random.Generator) -> Floats:
    """The amplitude under C3 and under C4: it varies from trial to trial, and drops opposite the hand."""
    trial = np.clip(np.searchsorted(cues, times, "right") - 1, 0, None)
    since_cue = times - cues[trial]
    imagery = np.clip(np.minimum(since_cue, IMAGERY + 0.5 - since_cue) / 0.5, 0, 1)
    alertness = np.exp(0.08 * rng.standard_normal(len(cues)))[trial]
    return alertness * (1 - erd * imagery * np.array([right, 1 - right])[:, trial])


@cache
def _background_mixing() -> Floats:
    """Mixes independent noise into the spatial covariance of dipoles spread evenly over the upper cortex."""
    height = (np.arange(N_BACKGROUND) + 0.5) / N_BACKGROUND
    angle, ring = np.pi * (3 - np.sqrt(5)) * np.arange(N_BACKGROUND), np.sqrt(1 - height**2)
    sources = 0.7 * head.HEAD_RADIUS * np.c_[ring * np.cos(angle), ring * np.sin(angle), height]
    field = head.lead_field(CHANNELS, sources)
    return np.linalg.cholesky(field @ field.T / np.mean(np.sum(field**2, axis=1)))


def _blinks(times: Floats, rng: np.random.Generator) -> Floats:
    """About one every five seconds, fading from the front of the head to the back."""
    pulses = rng.random(len(times)) < 0.2 / SFREQ
    nearness = np.array([head.directions()[name] @ head.directions()["Fpz"] for name in CHANNELS])
    return 25 * np.exp(2 * nearness)[:, None] * np.convolve(pulses, np.hanning(round(0.4 * SFREQ)), "same")
