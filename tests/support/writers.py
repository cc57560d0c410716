"""Writers for the files that no library writes, or not with the faults that the tests need."""

import struct

import mne
import numpy as np
import pandas as pd


def cells(items):
    """A MATLAB cell array."""
    array = np.empty(len(items), object)
    array[:] = [None] * len(items)
    for i, item in enumerate(items):
        array[i] = item
    return array


def table(path, columns, above="", **options):
    """``columns`` maps names to values, or is a list of (name, values)."""
    pairs = list(columns.items()) if isinstance(columns, dict) else columns
    frame = pd.DataFrame({i: values for i, (_, values) in enumerate(pairs)})
    frame.columns = [name for name, _ in pairs]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(above + frame.to_csv(index=False, lineterminator="\n", **options), "utf-8")
    return path


def channels(planted, prefix=""):
    return {prefix + name: values for name, values in zip(planted.names, planted.x.T, strict=True)}


def raw(planted, *extra):
    """An MNE Raw with the cues as annotations. ``extra`` are further (sample, label) pairs."""
    info = mne.create_info(planted.names, planted.sfreq, "eeg")
    at, labels = zip(*zip(planted.cues, planted.sides, strict=True), *extra, strict=True)
    notes = mne.Annotations(np.array(at) / planted.sfreq, 0, labels)
    return mne.io.RawArray(planted.x.T * 1e-6, info, verbose="error").set_annotations(notes)


def edf(path, planted, notes=(), extra=()):
    """EDF+ or BDF+ by the path's ending, and +D if there are gaps. ``extra`` are (name, whole numbers) at any rate."""
    wide = path.suffix == ".bdf"
    starts = planted.times[:: planted.sfreq]
    signals = [*((name, 100 * values) for name, values in channels(planted).items()), *extra]
    signals = [(name, np.round(values).astype("<i4").reshape(len(starts), -1)) for name, values in signals]
    texts = [f"+{start:g}\x14\x14\x00" for start in starts]
    for at, label in notes:
        texts[np.searchsorted(starts, at, "right") - 1] += f"+{at:.6f}\x14{label}\x14\x00"
    size, kind, n = 2 + wide, "BDF" if wide else "EDF", len(signals) + 1
    limit = 1 << (8 * size - 1)
    head = (b"\xffBIOSEMI" if wide else b"0".ljust(8)) + b"X X X X".ljust(80) + b"Startdate X X X X".ljust(80)
    head += b"02.03.2110.00.00" + f"{256 * (n + 1):<8}{kind + ('+D' if len(planted.seams) else '+C'):<44}".encode()
    head += f"{len(starts):<8}{1:<8}{n:<4}".encode()
    head += "".join(f"{name:<16}" for name in [*(name for name, _ in signals), f"{kind} Annotations"]).encode()
    head += (" " * 80 * n + "uV      " * n + (f"{-limit:<8}" * n + f"{limit - 1:<8}" * n) * 2 + " " * 80 * n).encode()
    head += "".join(f"{count:<8}" for count in [*(rows.shape[1] for _, rows in signals), 60]).encode() + b" " * 32 * n
    records = [
        b"".join(rows[i].view("u1").reshape(-1, 4)[:, :size].tobytes() for _, rows in signals)
        + text.encode().ljust(60 * size, b"\0")
        for i, text in enumerate(texts)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(head + b"".join(records))
    return path


def cue_notes(planted):
    return list(zip(planted.times[planted.cues], planted.sides, strict=True))


def stream(name, kind, sfreq, stamps, rows, labels=()):
    """One XDF stream, of strings or of floats, as the bodies of its header and of its samples."""
    words = isinstance(rows[0], str)
    rows = [bytes([1, len(row)]) + row.encode() for row in rows] if words else np.reshape(rows, (len(rows), -1))
    about = {
        "name": name,
        "type": kind,
        "channel_count": 1 if words else rows.shape[1],
        "nominal_srate": sfreq,
        "channel_format": "string" if words else "float32",
        "desc": f"<channels>{''.join(f'<channel><label>{label}</label></channel>' for label in labels)}</channels>",
    }
    values = rows if words else [row.astype("<f4").tobytes() for row in rows]
    samples = b"".join(struct.pack("<Bd", 8, stamp) + value for stamp, value in zip(stamps, values, strict=True))
    header = "".join(f"<{tag}>{value}</{tag}>" for tag, value in about.items())
    return f"<info>{header}</info>".encode(), struct.pack("<BI", 4, len(rows)) + samples


def xdf(path, *streams):
    chunks = [(1, b"<info><version>1.0</version></info>")]
    for number, bodies in enumerate(streams, 1):
        chunks += [(tag, struct.pack("<I", number) + body) for tag, body in zip((2, 3), bodies, strict=True)]
    path.write_bytes(b"XDF:" + b"".join(struct.pack("<BIH", 4, len(body) + 2, tag) + body for tag, body in chunks))
    return path


def eeg_stream(planted, start=500.0, sfreq=None, name="Amp"):
    return stream(name, "EEG", sfreq or planted.sfreq, start + planted.times, planted.x, planted.names)


def cue_stream(planted, start=500.0, name="Cues"):
    return stream(name, "Markers", 0, start + planted.times[planted.cues], planted.sides)
