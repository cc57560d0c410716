"""One planted recording in every layout, with random pauses, rates, spare columns and orders, reads the same.

A layout writes its files and returns the arguments of ``load``, with the channels' ``names`` if it has its own.
"""

import shutil

import mne
import numpy as np
import pandas as pd
import pytest
import writers
from planted import assert_read, plant
from scipy.io import loadmat, savemat
from synthetic import write_gdf
from writers import cells, channels, cue_notes, cue_stream, edf, eeg_stream, stream, table, xdf

LAYOUTS = {}


def layout(**planting):
    def register(function):
        LAYOUTS[function.__name__] = function, planting
        return function

    return register


def numbered(p, word="channel", first=1):
    return [f"{word} {i}" for i in range(first, first + len(p.names))]


def shuffled(p, columns):
    """The EEG in its own order, with these columns scattered among it."""
    pairs = list(channels(p).items())
    for pair in columns.items():
        pairs.insert(p.rng.integers(len(pairs) + 1), pair)
    return pairs


def slow(p, low, high, every=16):
    return np.repeat(p.rng.integers(low, high, len(p.x) // every + 1), every)[: len(p.x)]


def packets(p, size=12):
    """Unix time stamps, taken as each packet arrives."""
    rows = np.arange(len(p.x))
    last = np.minimum(
        rows // size * size + size - 1, np.r_[p.seams, len(p.x)][np.searchsorted(p.seams, rows, "right")] - 1
    )
    return 1.7e9 + p.times[last] + p.rng.uniform(0, 0.004, len(p.x))[last] + rows % size * 5e-5


@layout(gaps=True)
def edf_with_pauses(p, folder):
    return {"calibration": edf(folder / "a.edf", p, cue_notes(p))}


@layout(gaps=True)
def bdf_with_pauses_and_status(p, folder):
    status = 0x11FF00 + p.marks(hold=p.sfreq)
    return {"calibration": edf(folder / "a.bdf", p, extra=[("Status", status)])}


@layout(gaps=True)
def edf_with_other_rates(p, folder):
    noise = p.rng.integers(-99, 99, len(p.x) * 4)
    extra = [("EMG", noise), ("EMG", noise[: len(p.x) * 2]), ("SpO2", noise[: len(p.x) // p.sfreq])]
    return {"calibration": edf(folder / "a.edf", p, extra=[*extra, ("Trigger", np.repeat(p.marks(hold=3), 2))])}


@layout()
def edf_with_a_named_signal(p, folder):
    path = edf(folder / "a.edf", p, [(1, "start"), (50, "pause")], [("Side", p.marks(hold=5))])
    return {"calibration": path, "label_name": "side"}


@layout(gaps=True)
def edf_with_pauses_and_an_events_table(p, folder):
    events = {"onset": p.times[p.cues], "duration": "n/a", "trial_type": p.sides}
    return {"calibration": edf(folder / "a.edf", p), "labels": table(folder / "cues.tsv", events, sep="\t")}


@layout(gaps=True)
def gdf_with_new_runs(p, folder):
    events = [*zip(p.cues, 769 + p.y, strict=True), *((seam, 32766) for seam in p.seams)]
    return {"calibration": write_gdf(folder / "a.gdf", p.x.T, p.names, events, p.sfreq)}


@layout(gaps=True)
def brainvision_with_new_segments(p, folder):
    writers.raw(p).export(folder / "a.vhdr", verbose="error")
    with (folder / "a.vmrk").open("a") as file:
        file.writelines(
            f"Mk{90 + i}=New Segment,,{seam + 1},1,0,20240101120000000000\n" for i, seam in enumerate(p.seams)
        )
    return {"calibration": folder}


@layout(gaps=True)
def eeglab_with_numeric_boundaries(p, folder):
    writers.raw(p).export(folder / "a.set", verbose="error")
    events = sorted([*zip(p.cues + 1.0, p.y + 1, strict=True), *((seam + 0.5, -99) for seam in p.seams)])
    event = np.array(
        [(kind, at, 0) for at, kind in events], [(name, object) for name in ("type", "latency", "duration")]
    )
    fields = {name: value for name, value in loadmat(folder / "a.set").items() if name[0] != "_"}
    savemat(folder / "a.set", fields | {"event": event})
    return {"calibration": folder / "a.set"}


@layout(gaps=True)
def fif_of_joined_runs(p, folder):
    marks = [(seam, label) for seam in p.seams for label in ("BAD boundary", "EDGE boundary")]
    writers.raw(p, *marks).save(folder / "a_raw.fif", verbose="error")
    return {"calibration": folder / "a_raw.fif"}


@layout(gaps=True)
def xdf_with_dropouts(p, folder):
    motion = stream("Amp", "Accelerometer", 50, 500 + np.arange(400) / 50, p.x[:400])
    return {"calibration": xdf(folder / "a.xdf", motion, cue_stream(p), eeg_stream(p))}


@layout(gaps=True)
def xdf_with_jitter_and_a_wrong_rate(p, folder):
    stamps = 500 + p.times + p.rng.normal(0, 0.002, len(p.x))
    return {"calibration": xdf(folder / "a.xdf", stream("Amp", "EEG", 512, stamps, p.x, p.names), cue_stream(p))}


@layout(gaps=True)
def xdf_with_numeric_markers(p, folder):
    codes = stream("Codes", "Markers", 0, 500 + p.times[p.cues], p.y + 1.0)
    return {"calibration": xdf(folder / "a.xdf", eeg_stream(p), codes)}


@layout(gaps=True)
def xdf_with_a_sampled_marker_stream(p, folder):
    codes = stream("Codes", "Markers", p.sfreq, 500 + p.times, p.marks(hold=4))
    return {"calibration": xdf(folder / "a.xdf", eeg_stream(p), codes)}


@layout(gaps=True)
def xdf_with_a_named_channel(p, folder):
    eeg = stream("Amp", "EEG", p.sfreq, p.times, np.c_[p.x, p.marks(), slow(p, 0, 9)], [*p.names, "Input", "Counter"])
    return {"calibration": xdf(folder / "a.xdf", eeg), "label_name": "Input"}


@layout(gaps=True)
def csv_with_a_clock(p, folder):
    unit, start = p.rng.choice([1, 1000]), p.rng.choice([0, 37, 1.7e9])
    spare = {"Battery": slow(p, 80, 99), "gyro_x": p.rng.normal(size=len(p.x)), "Alpha": slow(p, 1, 500)}
    columns = shuffled(p, {"timestamp": ((start + p.times) * unit).round(5), "marker": p.marks(p.sides, ""), **spare})
    return {"calibration": table(folder / "a.csv", columns, sep=";", decimal=",")}


@layout(gaps=True)
def csv_with_dates(p, folder):
    dates = pd.Timestamp("2024-05-01") + pd.to_timedelta(p.times, "s")
    return {"calibration": table(folder / "a.csv", shuffled(p, {"Time": dates, "Trigger": p.marks(hold=9)}))}


@layout(gaps=True)
def csv_without_a_header(p, folder):
    columns = [np.arange(len(p.x)) % 200, *p.x.T, slow(p, -3, 3, 4), packets(p), p.marks()]
    path = table(folder / "a.txt", list(enumerate(columns)), header=False, sep="\t")
    return {"calibration": path, "sfreq": p.sfreq, "names": numbered(p, "column", 2)}


@layout()
def csv_with_the_rate_in_a_comment(p, folder):
    return {"calibration": table(folder / "a.csv", shuffled(p, {"cue": p.marks()}), f"# Sampling rate: {p.sfreq} Hz\n")}


@layout()
def csv_and_a_label_for_each_sample(p, folder):
    np.savetxt(folder / "y.txt", p.marks(hold=2 * p.sfreq), "%d")
    return {"calibration": table(folder / "a.csv", channels(p)), "labels": folder / "y.txt", "sfreq": p.sfreq}


@layout(gaps=True, names=[f"EXG Channel {i}" for i in range(4)])
def openbci_gui(p, folder):
    columns = {"Sample Index": np.arange(len(p.x)) % 256, **channels(p), "Accel Channel 0": slow(p, 0, 5)}
    columns |= {"Other": p.rng.integers(0, 256, len(p.x)), "Timestamp": packets(p), "Marker Channel": p.marks()}
    columns["Timestamp (Formatted)"] = pd.to_datetime(columns["Timestamp"], unit="s")
    return {"calibration": table(folder / "a.txt", columns, f"%OpenBCI Raw EXG Data\n%Sample Rate = {p.sfreq} Hz\n")}


@layout(gaps=True, names=list("abcd"))
def brainflow_ganglion(p, folder):
    spare = p.rng.normal(size=(8, len(p.x)))  # motion and resistances, which only their place gives away
    np.savetxt(folder / "a.csv", np.c_[np.arange(len(p.x)) % 256, p.x, spare.T, packets(p), p.marks()], "%.5f", "\t")
    return {"calibration": folder / "a.csv", "sfreq": p.sfreq, "names": numbered(p, "column", 2)}


@layout(gaps=True)
def emotiv(p, folder):
    columns = {"Timestamp": 1.6e9 + p.times, "EEG.Counter": np.arange(len(p.x)) % 128, **channels(p, "EEG.")}
    columns |= {"EEG.RawCq": p.rng.integers(0, 999, len(p.x)), "MarkerIndex": p.marks(range(16), "")}
    columns |= {"MarkerValueInt": p.marks(rest=""), "CQ.C3": slow(p, 0, 5), "MOT.Q0": p.rng.normal(size=len(p.x))}
    return {"calibration": table(folder / "a.csv", columns, f"title:a, sampling rate:eeg_{p.sfreq};mot_64\n")}


@layout(gaps=True, names=["TP9", "TP10", "AF7", "AF8"])
def muse_mind_monitor(p, folder):
    dates = pd.Timestamp("2024-05-01") + pd.to_timedelta(p.times, "s")
    rows = pd.DataFrame({"TimeStamp": dates, "Alpha_TP9": slow(p, 1, 99) / 7, **channels(p, "RAW_"), "HSI_TP9": 1})
    notes = [f"/Marker/{code}" for code in p.y + 1] + ["/muse/elements/blink"] * 16
    at = np.r_[p.cues, p.cues + 150]
    events = pd.DataFrame({"TimeStamp": dates[at], "Elements": notes}, at - 0.5)
    pd.concat([rows, events]).sort_index().to_csv(folder / "a.csv", index=False)
    return {"calibration": folder / "a.csv"}


@layout()
def openvibe_csv(p, folder):
    """Each stimulation is on the last row of its block, with its own date."""
    ids, dates = np.full((2, len(p.x)), "", object)
    for cue, code in zip(p.cues, 769 + p.y, strict=True):
        ids[cue | 31], dates[cue | 31] = f"786:{code}:33282", ":".join([f"{cue / p.sfreq:.5f}"] * 3)
    columns = {f"Time:{p.sfreq}Hz": p.times, "Epoch": np.arange(len(p.x)) // 32, **channels(p)}
    return {
        "calibration": table(folder / "a.csv", columns | {"Event Id": ids, "Event Date": dates, "Event Duration": ""})
    }


def mne_epochs(p, tmin=-1, shift=0):
    events = np.c_[p.cues, 0 * p.y, p.y + 1]
    info = mne.create_info(p.names, p.sfreq, "eeg")
    return mne.EpochsArray(p.epochs(tmin) * 1e-6, info, events, tmin + shift, {"left": 1, "right": 2}, verbose="error")


@layout()
def long_table_of_epochs(p, folder):
    frame = mne_epochs(p).to_data_frame(time_format=p.rng.choice([None, "ms", "timedelta"]))
    frame.drop(columns=["epoch"][: p.rng.integers(2)]).to_csv(folder / "a.csv", index=bool(p.rng.integers(2)))
    return {"calibration": folder / "a.csv", "sfreq": p.sfreq}


@layout()
def long_data_frame(p, folder):
    return {"calibration": mne_epochs(p).to_data_frame(index=["condition", "epoch", "time"])}


@layout()
def moabb_epochs(p, folder):
    metadata = pd.DataFrame({"subject": 1, "session": ["0train"] * 8 + ["1test"] * 8})
    return {"calibration": (mne_epochs(p, 0, p.rng.integers(2, 4)), p.sides, metadata)}


@layout()
def epochs_with_their_class_in_the_metadata(p, folder):
    epochs = mne_epochs(p)
    epochs.metadata, epochs.events[:, 2] = pd.DataFrame({"hand": p.sides}), 1
    return {"calibration": epochs, "label_name": "hand"}


@layout()
def fieldtrip(p, folder):
    """Trials differ in where they start and end."""
    spans = zip(p.cues, p.rng.integers(-p.sfreq, 0, 16), p.rng.integers(4 * p.sfreq, 5 * p.sfreq, 16), strict=True)
    trials, times = zip(*((p.x[c + a : c + b].T, np.arange(a, b) / p.sfreq) for c, a, b in spans), strict=True)
    data = {"label": cells(p.names), "trial": cells(trials), "time": cells(times), "trialinfo": np.c_[range(16), p.y]}
    savemat(folder / "a.mat", {"clean": data})
    return {"calibration": folder / "a.mat"}


def biosig_header(p):
    events = sorted([*zip(p.cues + 1, 769 + p.y, strict=True), *((seam + 1, 32766) for seam in p.seams)])
    return {
        "SampleRate": p.sfreq,
        "Label": cells(p.names),
        "EVENT": dict(zip(("POS", "TYP"), np.array(events).T, strict=True)),
    }


@layout(gaps=True)
def biosig(p, folder):
    savemat(folder / "a.mat", {"s": p.x, "HDR": biosig_header(p)})
    return {"calibration": folder / "a.mat"}


@layout(gaps=True)
def biosig_in_two_files(p, folder):
    savemat(folder / "s.mat", {"s": p.x})
    savemat(folder / "h.mat", {"h": biosig_header(p)})
    ways = [{"calibration": folder}, {"calibration": folder / "s.mat", "labels": folder / "h.mat"}]
    return ways[p.rng.integers(2)]


@layout(gaps=True)
def openvibe_mat(p, folder):
    stims = np.c_[p.times[p.cues], 769 + p.y, 0 * p.y]
    fields = {"samples": p.x, "sampleTime": p.times, "samplingFreq": p.sfreq, "channelNames": cells(p.names)}
    savemat(folder / "a.mat", fields | {"stims": stims})
    return {"calibration": folder / "a.mat"}


@layout()
def berlin_with_true_labels(p, folder):
    flags = np.array([1 - p.y, p.y]) * (np.arange(16) < 8)
    marks = {"pos": p.cues + 1, "y": flags, "className": cells(["left", "right"])}
    savemat(folder / "a.mat", {"cnt": p.x, "mrk": marks, "nfo": {"fs": p.sfreq, "clab": cells(p.names)}})
    savemat(folder / "truth.mat", {"true_y": p.y[p.rng.choice([0, 8]) :] + 1})
    return {"calibration": folder / "a.mat", "labels": folder / "truth.mat", "calibration_trials": None}


@layout()
def array_with_mne_events(p, folder):
    np.savez(folder / "a.npz", data=p.x.T, events=np.c_[p.cues, 0 * p.y, p.y + 1], fs=p.sfreq, label=p.names)
    return {"calibration": folder / "a.npz"}


@layout()
def array_with_onsets_and_labels(p, folder):
    onsets = p.cues / p.rng.choice([1, p.sfreq])
    savemat(folder / "a.mat", {"eeg": p.x, "onsets": onsets, "y": p.y, "srate": p.sfreq, "chans": cells(p.names)})
    return {"calibration": folder / "a.mat"}


@layout()
def array_with_a_marker_column(p, folder):
    np.save(folder / "a.npy", np.c_[p.x, p.marks()])
    return {
        "calibration": folder / "a.npy",
        "sfreq": p.sfreq,
        "label_name": f"column {len(p.names) + 1}",
        "names": numbered(p),
    }


@layout()
def array_and_a_file_of_cues(p, folder):
    np.save(folder / "eeg.npy", p.x.T if p.rng.integers(2) else p.x)
    if p.rng.integers(2):
        np.save(labels := folder / "cues.npy", np.c_[p.cues, p.y + 1])
    else:
        labels = table(folder / "cues.csv", {"sample": p.cues, "label": p.sides})
    return {"calibration": folder / "eeg.npy", "labels": labels, "sfreq": p.sfreq, "names": numbered(p)}


@layout()
def train_and_test_in_one_file(p, folder):
    X = p.epochs().T
    arrays = {"x_test": X[..., 8:], "y_test": p.y[8:], "x_train": X[..., :8], "y_train": p.y[:8]}
    savemat(folder / "a.mat", arrays | {"fs": p.sfreq, "clab": cells(p.names)})
    return {"calibration": folder / "a.mat", "calibration_trials": None}


@layout()
def train_and_test_in_a_zip_of_arrays(p, folder):
    for name, half in (("train", slice(8)), ("test", slice(8, None))):
        np.save(folder / f"X_{name}.npy", p.epochs()[half])
        np.save(folder / f"y_{name}.npy", p.y[half])
    return {
        "calibration": shutil.make_archive(f"{folder}-packed", "zip", folder),
        "sfreq": p.sfreq,
        "names": numbered(p),
        "calibration_trials": None,
    }


def trial_files(p, folder, name, **columns):
    for i, (trial, side) in enumerate(zip(p.epochs(), p.sides, strict=True)):
        own = {key: value.format(side=side, y=p.y[i]) for key, value in columns.items()}
        table(folder / name.format(i=i + 1, side=side, code=p.y[i] + 1), dict(zip(p.names, trial, strict=True)) | own)
    return {"calibration": folder, "sfreq": p.sfreq}


@layout()
def trials_in_class_folders(p, folder):
    return trial_files(p, folder, "day1/{side}/{i}.csv")


@layout()
def trials_with_the_class_in_the_name(p, folder):
    return trial_files(p, folder, p.rng.choice(["{side}_trial{i}.csv", "s3_class{code}_{i}.csv"]))


@layout()
def trials_with_the_class_in_a_column(p, folder):
    return trial_files(p, folder, "trial {i}.csv", label="{side}")


@layout()
def trials_with_class_0_in_a_column(p, folder):
    return trial_files(p, folder, "{i}.csv", **{p.rng.choice(["label", "marker"]): "{y}"})


@layout()
def trials_with_a_clock_from_the_cue(p, folder):
    for i, (trial, side) in enumerate(zip(p.epochs(-2), p.sides, strict=True)):
        columns = {"time": np.arange(6 * p.sfreq) / p.sfreq - 2, **dict(zip(p.names, trial, strict=True))}
        table(folder / side / f"{i}.csv", columns)
    return {"calibration": folder}


@layout()
def trials_in_mat_files(p, folder):
    for i, (trial, y) in enumerate(zip(p.epochs(), p.y, strict=True)):
        savemat(folder / f"t{i}.mat", {"data": trial, "label": y, "fs": p.sfreq, "channels": cells(p.names)})
    return {"calibration": folder}


@layout()
def long_table_whose_trials_have_another_name(p, folder):
    length = 4 * p.sfreq
    ways = {"segment": np.repeat(np.arange(16), length), "sample": np.tile(np.arange(length), 16)}
    name = p.rng.choice(list(ways))
    columns = dict(zip(p.names, np.hstack(p.epochs()), strict=True)) | {"label": np.repeat(p.sides, length)}
    return {"calibration": table(folder / "a.csv", columns | {name: ways[name]}), "sfreq": p.sfreq}


@layout()
def csv_of_states(p, folder):
    """Fixation, with a higher code, runs straight into the cue. A button is pressed and released during each."""
    states = p.marks(hold=3 * p.sfreq)
    for cue in p.cues:
        states[cue - 50 : cue] = 12
        states[cue + 99 : cue + 120] += 256
    path = table(folder / "a.csv", shuffled(p, {"trigger": states}))
    return {"calibration": path, "sfreq": p.sfreq, "classes": (1, 2)}


@layout(gaps=True)
def csv_with_an_oddly_named_clock_and_an_events_table(p, folder):
    events = table(folder / "cues.csv", {"start": p.times[p.cues] - 2, "cue_time": p.times[p.cues], "label": p.sides})
    return {"calibration": table(folder / "a.csv", shuffled(p, {"Elapsed": 1000 * p.times})), "labels": events}


@layout()
def cropped_fif_with_mne_events(p, folder):
    writers.raw(p).set_annotations(None).crop(2).save(folder / "a_raw.fif", verbose="error")
    mne.write_events(folder / "a-eve.txt", np.c_[p.cues, 0 * p.y, p.y + 1])
    return {"calibration": folder / "a_raw.fif", "labels": folder / "a-eve.txt"}


@layout()
def trials_with_a_list_of_files(p, folder):
    order = p.rng.permutation(16)
    table(folder / "list.csv", {"file": [f"t{i + 1}.csv" for i in order], "label": np.array(p.sides)[order]})
    return trial_files(p, folder, "t{i}.csv")


@layout()
def bids_in_a_zip(p, folder):
    eeg = folder / "sub-07/eeg"
    edf(eeg / "sub-07_task-mi_eeg.edf", p, extra=[("X1", p.x[::-1, 0]), ("O1", p.x[::-1, 1])])
    edf(eeg / "sub-07_task-rest_eeg.edf", p)
    edf(folder / "derivatives/sub-07_task-mi_eeg.edf", p)
    table(eeg / "sub-07_task-mi_events.tsv", {"onset": p.times[p.cues], "trial_type": p.sides}, sep="\t")
    kinds = {"name": ["X1", "O1"], "type": ["EOG", "EEG"], "status": ["good", "bad"]}
    table(eeg / "sub-07_task-mi_channels.tsv", kinds, sep="\t")
    table(folder / "participants.tsv", {"participant_id": ["sub-07"], "age": [30]}, sep="\t")
    return {"calibration": shutil.make_archive(f"{folder}-packed", "zip", folder)}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_reads_the_same(tmp_path, name, seed):
    write, planting = LAYOUTS[name]
    planted = plant([seed, *name.encode()], **planting)
    assert_read(planted, **write(planted, tmp_path))
