"""A small recording with a known answer, and writers for the formats that no library writes."""

import struct

import mne
import numpy as np

import explorer

NAMES = ["C3", "Cz", "C4", "FC3", "FC4", "Pz"]
SFREQ, PERIOD = 128, 5


def recording(seed=0, n_trials=24, sfreq=SFREQ):
    """(microvolts, cue samples, hands). Hand 0 weakens 11 Hz at C4, and hand 1 at C3.

    It is a sum of sines, so the same seed gives the same signal at any rate.
    """
    rng = np.random.default_rng(seed)
    hands = np.concatenate([rng.permutation([0, 0, 1, 1]) for _ in range(n_trials // 4)])
    times = np.arange((n_trials * PERIOD + 2) * sfreq) / sfreq
    tones, phases = rng.uniform(2, 40, (2, len(NAMES), 40, 1))
    signal = np.array([np.sin(2 * np.pi * f * times + p).sum(axis=0) for f, p in zip(tones, phases, strict=True)])
    hand = hands[np.clip((times - 1) // PERIOD, 0, n_trials - 1).astype(int)]
    signal[0] += (8 - 5 * hand) * np.sin(2 * np.pi * 11 * times)
    signal[2] += (3 + 5 * hand) * np.cos(2 * np.pi * 11.3 * times)
    return signal, (1 + PERIOD * np.arange(n_trials)) * sfreq, hands


def as_raw(signal, cues, hands, names=NAMES, sfreq=SFREQ, labels=("left", "right")):
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(list(names), sfreq, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(cues / sfreq, 0, np.array(labels)[hands]))


def as_epochs(signal, cues, hands):
    """(trials, channels, samples) from 0 to 4 s, and labels 1 and 2."""
    return np.stack([signal[:, cue : cue + 4 * SFREQ] for cue in cues]), hands + 1


def features(data):
    return np.vstack([data.X_calibration, data.X_test])


def assert_same(data, clean, tolerance=0.02):
    np.testing.assert_allclose(features(data), features(clean), atol=tolerance)
    np.testing.assert_array_equal(data.y_calibration == data.classes[1], clean.y_calibration == clean.classes[1])
    assert explorer.replay(explorer.Static(), data).error <= 0.1


def said(data, words):
    return any(words in notice for notice in data.notices)


def write_gdf(path, signal, names, events, sfreq=SFREQ):
    """GDF 1.25 as Graz uses it: 16-bit samples that span -100 to 100 microvolts, and (sample, code) events."""
    n, n_records = len(names), signal.shape[1] // sfreq

    def each(kind, value):
        return struct.pack(f"<{n}{kind}", *[value] * n)

    head = b"GDF 1.25" + b"X X".ljust(80) + b" " * 80 + b"2008010112000000" + struct.pack("<q", 256 * (n + 1))
    head += bytes(44) + struct.pack("<qIII", n_records, 1, 1, n)
    head += b"".join(name.encode().ljust(16) for name in names) + b" " * 80 * n + b"uV".ljust(8) * n
    head += each("d", -100) + each("d", 100) + each("q", -32767) + each("q", 32767) + b" " * 80 * n
    head += each("i", sfreq) + each("i", 3) + bytes(32 * n)
    digits = np.round(signal[:, : n_records * sfreq] * 327.67).astype("<i2").reshape(n, n_records, sfreq)
    samples, codes = np.array(sorted(events)).T
    table = b"\x01" + sfreq.to_bytes(3, "little") + struct.pack("<I", len(events))
    path.write_bytes(
        head
        + digits.transpose(1, 0, 2).tobytes()
        + table
        + (samples + 1).astype("<u4").tobytes()
        + codes.astype("<u2").tobytes()
    )
    return path


def write_xdf(path, signal, cues, labels):
    def chunk(kind, content):
        return b"\x04" + struct.pack("<IH", len(content) + 2, kind) + content

    def stream(number, about, stamps, values):
        samples = b"".join(
            b"\x08" + struct.pack("<d", stamp) + value for stamp, value in zip(stamps, values, strict=True)
        )
        name = struct.pack("<I", number)
        return chunk(2, name + f"<info>{about}</info>".encode()) + chunk(
            3, name + b"\x04" + struct.pack("<I", len(stamps)) + samples
        )

    def about(kind, count, rate, encoding):
        return (
            f"<name>{kind}</name><type>{kind}</type><channel_count>{count}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{encoding}</channel_format>"
        )

    channels = "".join(f"<channel><label>{name}</label></channel>" for name in NAMES)
    eeg = about("EEG", len(NAMES), SFREQ, "float32") + f"<desc><channels>{channels}</channels></desc>"
    path.write_bytes(
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(1, eeg, 50 + np.arange(signal.shape[1]) / SFREQ, [row.astype("<f4").tobytes() for row in signal.T])
        + stream(
            2, about("Markers", 1, 0, "string"), 50 + cues / SFREQ, [bytes([1, len(s)]) + s.encode() for s in labels]
        )
    )
    return path


def step_through(decoder, X, y=None):
    """A Decoder's output for each trial, before it adapts to that trial."""
    outputs = []
    for t in range(len(X)):
        outputs += [*decoder.decision_function(X[t : t + 1])]
        decoder.partial_fit(X[t : t + 1], None if y is None else y[t : t + 1])
    return outputs
