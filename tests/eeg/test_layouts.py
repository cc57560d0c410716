"""One planted recording reads the same from every EEG format, toolbox and layout of arrays.

Tables and trial files are in ``test_table_layouts``. ``layouts`` explains how to write a layout.
"""

import shutil

import mne
import numpy as np
import pandas as pd
import pytest
import writers
from layouts import Layouts, mne_epochs, numbered_names, slow_sensor
from scipy.io import loadmat, savemat
from synthetic import write_gdf
from writers import cells, cue_notes, cue_stream, edf, eeg_stream, stream, table, xdf

layouts = Layouts()


# Formats for continuous EEG


@layouts.add(gaps=True)
def edf_with_pauses(planted, folder):
    return {"calibration": edf(folder / "a.edf", planted, cue_notes(planted))}


@layouts.add(gaps=True)
def bdf_with_pauses_and_status(planted, folder):
    status = 0x11FF00 + planted.marks(hold=planted.sfreq)
    return {"calibration": edf(folder / "a.bdf", planted, extra=[("Status", status)])}


@layouts.add(gaps=True)
def edf_with_other_rates(planted, folder):
    noise = planted.rng.integers(-99, 99, len(planted.x) * 4)
    extra = [("EMG", noise), ("EMG", noise[: len(planted.x) * 2]), ("SpO2", noise[: len(planted.x) // planted.sfreq])]
    return {
        "calibration": edf(folder / "a.edf", planted, extra=[*extra, ("Trigger", np.repeat(planted.marks(hold=3), 2))])
    }


@layouts.add()
def edf_with_a_named_signal(planted, folder):
    path = edf(folder / "a.edf", planted, [(1, "start"), (50, "pause")], [("Side", planted.marks(hold=5))])
    return {"calibration": path, "label_name": "side"}


@layouts.add(gaps=True)
def edf_with_pauses_and_an_events_table(planted, folder):
    events = {"onset": planted.times[planted.cues], "duration": "n/a", "trial_type": planted.sides}
    return {"calibration": edf(folder / "a.edf", planted), "labels": table(folder / "cues.tsv", events, sep="\t")}


@layouts.add(gaps=True)
def gdf_with_new_runs(planted, folder):
    events = [*zip(planted.cues, 769 + planted.y, strict=True), *((seam, 32766) for seam in planted.seams)]
    return {"calibration": write_gdf(folder / "a.gdf", planted.x.T, planted.names, events, planted.sfreq)}


@layouts.add(gaps=True)
def brainvision_with_new_segments(planted, folder):
    writers.raw(planted).export(folder / "a.vhdr", verbose="error")
    with (folder / "a.vmrk").open("a") as file:
        file.writelines(
            f"Mk{90 + i}=New Segment,,{seam + 1},1,0,20240101120000000000\n" for i, seam in enumerate(planted.seams)
        )
    return {"calibration": folder}


@layouts.add(gaps=True)
def eeglab_with_numeric_boundaries(planted, folder):
    writers.raw(planted).export(folder / "a.set", verbose="error")
    events = sorted(
        [*zip(planted.cues + 1.0, planted.y + 1, strict=True), *((seam + 0.5, -99) for seam in planted.seams)]
    )
    event = np.array(
        [(kind, at, 0) for at, kind in events], [(name, object) for name in ("type", "latency", "duration")]
    )
    fields = {name: value for name, value in loadmat(folder / "a.set").items() if name[0] != "_"}
    savemat(folder / "a.set", fields | {"event": event})
    return {"calibration": folder / "a.set"}


@layouts.add(gaps=True)
def fif_of_joined_runs(planted, folder):
    marks = [(seam, label) for seam in planted.seams for label in ("BAD boundary", "EDGE boundary")]
    writers.raw(planted, *marks).save(folder / "a_raw.fif", verbose="error")
    return {"calibration": folder / "a_raw.fif"}


@layouts.add(gaps=True)
def xdf_with_dropouts(planted, folder):
    motion = stream("Amp", "Accelerometer", 50, 500 + np.arange(400) / 50, planted.x[:400])
    return {"calibration": xdf(folder / "a.xdf", motion, cue_stream(planted), eeg_stream(planted))}


@layouts.add(gaps=True)
def xdf_with_jitter_and_a_wrong_rate(planted, folder):
    stamps = 500 + planted.times + planted.rng.normal(0, 0.002, len(planted.x))
    return {
        "calibration": xdf(
            folder / "a.xdf", stream("Amp", "EEG", 512, stamps, planted.x, planted.names), cue_stream(planted)
        )
    }


@layouts.add(gaps=True)
def xdf_with_numeric_markers(planted, folder):
    codes = stream("Codes", "Markers", 0, 500 + planted.times[planted.cues], planted.y + 1.0)
    return {"calibration": xdf(folder / "a.xdf", eeg_stream(planted), codes)}


@layouts.add(gaps=True)
def xdf_with_a_sampled_marker_stream(planted, folder):
    codes = stream("Codes", "Markers", planted.sfreq, 500 + planted.times, planted.marks(hold=4))
    return {"calibration": xdf(folder / "a.xdf", eeg_stream(planted), codes)}


@layouts.add(gaps=True)
def xdf_with_a_named_channel(planted, folder):
    eeg = stream(
        "Amp",
        "EEG",
        planted.sfreq,
        planted.times,
        np.c_[planted.x, planted.marks(), slow_sensor(planted, 0, 9)],
        [*planted.names, "Input", "Counter"],
    )
    return {"calibration": xdf(folder / "a.xdf", eeg), "label_name": "Input"}


@layouts.add()
def cropped_fif_with_mne_events(planted, folder):
    writers.raw(planted).set_annotations(None).crop(2).save(folder / "a_raw.fif", verbose="error")
    mne.write_events(folder / "a-eve.txt", np.c_[planted.cues, 0 * planted.y, planted.y + 1])
    return {"calibration": folder / "a_raw.fif", "labels": folder / "a-eve.txt"}


@layouts.add()
def bids_in_a_zip(planted, folder):
    eeg = folder / "sub-07/eeg"
    edf(eeg / "sub-07_task-mi_eeg.edf", planted, extra=[("X1", planted.x[::-1, 0]), ("O1", planted.x[::-1, 1])])
    edf(eeg / "sub-07_task-rest_eeg.edf", planted)
    edf(folder / "derivatives/sub-07_task-mi_eeg.edf", planted)
    table(
        eeg / "sub-07_task-mi_events.tsv", {"onset": planted.times[planted.cues], "trial_type": planted.sides}, sep="\t"
    )
    channel_types = {"name": ["X1", "O1"], "type": ["EOG", "EEG"], "status": ["good", "bad"]}
    table(eeg / "sub-07_task-mi_channels.tsv", channel_types, sep="\t")
    table(folder / "participants.tsv", {"participant_id": ["sub-07"], "age": [30]}, sep="\t")
    return {"calibration": shutil.make_archive(f"{folder}-packed", "zip", folder)}


# Toolboxes


@layouts.add()
def moabb_epochs(planted, folder):
    metadata = pd.DataFrame({"subject": 1, "session": ["0train"] * 8 + ["1test"] * 8})
    return {"calibration": (mne_epochs(planted, 0, planted.rng.integers(2, 4)), planted.sides, metadata)}


@layouts.add()
def epochs_with_their_class_in_the_metadata(planted, folder):
    epochs = mne_epochs(planted)
    epochs.metadata = pd.DataFrame({"hand": planted.sides})
    epochs.events[:, 2] = 1
    return {"calibration": epochs, "label_name": "hand"}


@layouts.add()
def fieldtrip(planted, folder):
    """Trials differ in where they start and end."""
    spans = zip(
        planted.cues,
        planted.rng.integers(-planted.sfreq, 0, 16),
        planted.rng.integers(4 * planted.sfreq, 5 * planted.sfreq, 16),
        strict=True,
    )
    trials = []
    times = []
    for cue, start, stop in spans:
        trials.append(planted.x[cue + start : cue + stop].T)
        times.append(np.arange(start, stop) / planted.sfreq)
    data = {
        "label": cells(planted.names),
        "trial": cells(trials),
        "time": cells(times),
        "trialinfo": np.c_[range(16), planted.y],
    }
    savemat(folder / "a.mat", {"clean": data})
    return {"calibration": folder / "a.mat"}


def biosig_header(planted):
    events = sorted(
        [*zip(planted.cues + 1, 769 + planted.y, strict=True), *((seam + 1, 32766) for seam in planted.seams)]
    )
    return {
        "SampleRate": planted.sfreq,
        "Label": cells(planted.names),
        "EVENT": dict(zip(("POS", "TYP"), np.array(events).T, strict=True)),
    }


@layouts.add(gaps=True)
def biosig(planted, folder):
    savemat(folder / "a.mat", {"s": planted.x, "HDR": biosig_header(planted)})
    return {"calibration": folder / "a.mat"}


@layouts.add(gaps=True)
def biosig_in_two_files(planted, folder):
    savemat(folder / "s.mat", {"s": planted.x})
    savemat(folder / "h.mat", {"h": biosig_header(planted)})
    ways = [{"calibration": folder}, {"calibration": folder / "s.mat", "labels": folder / "h.mat"}]
    return ways[planted.rng.integers(2)]


@layouts.add(gaps=True)
def openvibe_mat(planted, folder):
    stims = np.c_[planted.times[planted.cues], 769 + planted.y, 0 * planted.y]
    fields = {
        "samples": planted.x,
        "sampleTime": planted.times,
        "samplingFreq": planted.sfreq,
        "channelNames": cells(planted.names),
    }
    savemat(folder / "a.mat", fields | {"stims": stims})
    return {"calibration": folder / "a.mat"}


@layouts.add()
def berlin_with_true_labels(planted, folder):
    flags = np.array([1 - planted.y, planted.y]) * (np.arange(16) < 8)
    marks = {"pos": planted.cues + 1, "y": flags, "className": cells(["left", "right"])}
    savemat(
        folder / "a.mat", {"cnt": planted.x, "mrk": marks, "nfo": {"fs": planted.sfreq, "clab": cells(planted.names)}}
    )
    savemat(folder / "truth.mat", {"true_y": planted.y[planted.rng.choice([0, 8]) :] + 1})
    return {"calibration": folder / "a.mat", "labels": folder / "truth.mat", "calibration_trials": None}


# Bare arrays


@layouts.add()
def array_with_mne_events(planted, folder):
    np.savez(
        folder / "a.npz",
        data=planted.x.T,
        events=np.c_[planted.cues, 0 * planted.y, planted.y + 1],
        fs=planted.sfreq,
        label=planted.names,
    )
    return {"calibration": folder / "a.npz"}


@layouts.add()
def array_with_onsets_and_labels(planted, folder):
    onsets = planted.cues / planted.rng.choice([1, planted.sfreq])
    savemat(
        folder / "a.mat",
        {"eeg": planted.x, "onsets": onsets, "y": planted.y, "srate": planted.sfreq, "chans": cells(planted.names)},
    )
    return {"calibration": folder / "a.mat"}


@layouts.add()
def array_with_a_marker_column(planted, folder):
    np.save(folder / "a.npy", np.c_[planted.x, planted.marks()])
    return {
        "calibration": folder / "a.npy",
        "sfreq": planted.sfreq,
        "label_name": f"column {len(planted.names) + 1}",
        "names": numbered_names(planted),
    }


@layouts.add()
def array_and_a_file_of_cues(planted, folder):
    np.save(folder / "eeg.npy", planted.x.T if planted.rng.integers(2) else planted.x)
    if planted.rng.integers(2):
        labels = folder / "cues.npy"
        np.save(labels, np.c_[planted.cues, planted.y + 1])
    else:
        labels = table(folder / "cues.csv", {"sample": planted.cues, "label": planted.sides})
    return {
        "calibration": folder / "eeg.npy",
        "labels": labels,
        "sfreq": planted.sfreq,
        "names": numbered_names(planted),
    }


@layouts.add()
def train_and_test_in_one_file(planted, folder):
    X = planted.epochs().T
    arrays = {"x_test": X[..., 8:], "y_test": planted.y[8:], "x_train": X[..., :8], "y_train": planted.y[:8]}
    savemat(folder / "a.mat", arrays | {"fs": planted.sfreq, "clab": cells(planted.names)})
    return {"calibration": folder / "a.mat", "calibration_trials": None}


@layouts.add()
def train_and_test_in_a_zip_of_arrays(planted, folder):
    for name, half in (("train", slice(8)), ("test", slice(8, None))):
        np.save(folder / f"X_{name}.npy", planted.epochs()[half])
        np.save(folder / f"y_{name}.npy", planted.y[half])
    return {
        "calibration": shutil.make_archive(f"{folder}-packed", "zip", folder),
        "sfreq": planted.sfreq,
        "names": numbered_names(planted),
        "calibration_trials": None,
    }


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", layouts)
def test_every_layout_reads_the_same(tmp_path, name, seed):
    layouts.check(name, seed, tmp_path)
