"""Measure band power in half-second blocks around the calibration's cues, reading each sample only once.

The times around neighbouring cues overlap. So they are joined into stretches, each stretch is cut into blocks, and a
cue is known by the block that it falls in. The power in any window is then a mean over blocks. No filter is used, so
nothing after a cue can leak into the blocks before it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.signal import detrend
from scipy.signal.windows import tukey

from explorer.checks import Floats
from explorer.eeg.recordings import Signal
from explorer.result_checks.separation import relative_to_mean, whitener

BLOCK = 0.5  # seconds
MU_BETA_BORDER = 15.0  # Hz. The two rhythms are measured apart, since often only one of them tells the classes apart
MAX_FREQUENCIES = 16  # more would only make a wide band slow
MAX_VALUES_PER_READ = 2**19  # samples times channels, which bounds the memory used
MAX_WHITENING_BLOCKS = 400
_POWER_FLOOR = 1e-6  # of a whitened channel's usual power. It keeps the logarithm finite


class Cue(NamedTuple):
    """A cue, by its recording and its place among that recording's events."""

    signal: Signal
    event: int


@dataclass
class _Stretch:
    """Consecutive blocks of one recording. ``start`` and ``stop`` are samples, and ``row`` numbers its first block."""

    signal: Signal
    start: int
    stop: int
    row: int


def block_samples(signal: Signal) -> int:
    """Return the number of samples in a block."""
    return max(int(BLOCK * signal.sfreq), 1)  # rounded down, so that an epoch of 4 s holds 8 blocks at any rate


def reach(cue: Cue) -> tuple[int, int]:
    """Return the first block that a cue's epoch or unbroken recording holds, and the one after its last."""
    size = block_samples(cue.signal)
    first, last = (cue.signal.bounds[cue.event] - cue.signal.onsets[cue.event]).tolist()
    return -(-first // size), last // size


def log_powers(
    cues: Sequence[Cue], channels: Sequence[str], band: tuple[float, float], first: int, stop: int
) -> Floats:
    """Return the features of blocks ``first`` to ``stop`` from each cue, (n_cues, stop - first, n_features).

    They are the log powers of the whitened channels, below and above ``MU_BETA_BORDER``. A block is NaN if it is out of
    the cue's reach, marked as bad, or without signal.
    """
    stretches, rows = _lay_out(cues, first, stop)
    frequencies = _frequencies(band)
    spectra = np.concatenate([part for each in stretches for part in _spectra(each, channels, frequencies)], axis=1)
    total_power = np.einsum("cbf,cbf->b", spectra, spectra)
    is_good = np.isfinite(total_power) & (total_power > 0) & ~np.concatenate([_is_bad(each) for each in stretches])
    if not is_good.any():
        return np.full((*rows.shape, 1), np.nan)

    # Each block is scaled to the same power, so that no artefact, and no file in another unit, decides the whitening.
    spectra *= np.where(is_good, total_power, np.nan)[:, None] ** -0.5
    sample = np.flatnonzero(is_good)[:: np.count_nonzero(is_good) // MAX_WHITENING_BLOCKS + 1]
    n_mu = 2 * sum(frequency < MU_BETA_BORDER for frequency in frequencies)
    features = []
    for part in np.split(spectra, [n_mu], axis=2):
        if part.size:
            sampled = part[:, sample].reshape(len(channels), -1)
            whitened = whitener(sampled @ sampled.T / len(sample)) @ part.reshape(len(channels), -1)
            whitened = whitened.reshape(part.shape)
            power = np.einsum("cbf,cbf->bc", whitened, whitened) + _POWER_FLOOR
            features.append(relative_to_mean(np.log(power * total_power[:, None])))
    by_block = np.hstack(features)
    out_of_reach = np.full(by_block.shape[1], np.nan)
    return np.vstack([by_block, out_of_reach])[rows]


def _lay_out(cues: Sequence[Cue], first: int, stop: int) -> tuple[list[_Stretch], np.ndarray]:
    """Return the stretches to read, and the number of each cue's blocks among all of theirs, or -1 if out of reach."""
    stretches: list[_Stretch] = []
    rows = np.full((len(cues), stop - first), -1)
    n_blocks = 0
    previous_segment = None
    for cue, cue_rows in zip(cues, rows, strict=True):
        signal = cue.signal
        size = block_samples(signal)
        onset = int(signal.onsets[cue.event])
        earliest, latest = signal.bounds[cue.event].tolist()
        start = onset + max(first, reach(cue)[0]) * size
        segment = (signal, earliest, latest)
        if segment != previous_segment or not stretches[-1].start <= start <= stretches[-1].stop:
            stretches.append(_Stretch(signal, start, start, n_blocks))
        previous_segment = segment

        stretch = stretches[-1]
        blocks = (onset - stretch.start) // size + np.arange(first, stop)
        n_needed = max(min(int(blocks[-1]) + 1, (latest - stretch.start) // size), 0)
        stretch.stop = max(stretch.stop, stretch.start + n_needed * size)
        n_blocks = stretch.row + (stretch.stop - stretch.start) // size
        cue_rows[:] = np.where((blocks >= 0) & (blocks < n_needed), stretch.row + blocks, -1)
    return stretches, rows


def _frequencies(band: tuple[float, float]) -> tuple[float, ...]:
    """Return frequencies across the band, as far apart as a block can tell them."""
    low, high = band
    n_frequencies = int(np.clip(round((high - low) * BLOCK), 1, MAX_FREQUENCIES))
    return tuple((low + (np.arange(n_frequencies) + 0.5) * (high - low) / n_frequencies).tolist())


@lru_cache(maxsize=16)
def _fourier_basis(size: int, sfreq: float, frequencies: tuple[float, ...]) -> Floats:
    """Return a tapered cosine and sine for each frequency, (size, 2 n_frequencies), blind to offset and slope."""
    phases = 2 * np.pi * np.outer(np.arange(size) / sfreq, frequencies)
    waves = np.stack([np.cos(phases), np.sin(phases)], axis=2).reshape(size, -1)
    return np.ascontiguousarray(detrend(waves * tukey(size, 0.25)[:, None], axis=0) / size)


def _spectra(stretch: _Stretch, channels: Sequence[str], frequencies: tuple[float, ...]) -> Iterator[Floats]:
    """Yield the Fourier coefficients of a stretch, a part at a time: (n_channels, n_blocks, 2 n_frequencies)."""
    signal = stretch.signal
    size = block_samples(signal)
    basis = _fourier_basis(size, signal.sfreq, frequencies)
    rows = signal.rows(channels)
    step = size * max(MAX_VALUES_PER_READ // (size * len(signal.columns)), 1)
    for start in range(stretch.start, stretch.stop, step):
        samples = np.asarray(signal.read(start, min(start + step, stretch.stop))[rows], np.float64)
        blocks = samples.reshape(-1, size)
        spectra = blocks @ basis
        spectra[np.abs(spectra[:, 0]) <= 1e-13 * np.abs(blocks[:, 0])] = 0  # all that a frozen block has is rounding
        yield spectra.reshape(len(rows), -1, basis.shape[1])


def _is_bad(stretch: _Stretch) -> np.ndarray:
    """Return which blocks of a stretch overlap a span that the file marks as bad."""
    size = block_samples(stretch.signal)
    is_bad = np.zeros((stretch.stop - stretch.start) // size, bool)
    for start, stop in stretch.signal.bad_spans:
        if start < stretch.stop and stop > stretch.start:
            is_bad[max(start - stretch.start, 0) // size : -((stretch.start - stop) // size)] = True
    return is_bad
