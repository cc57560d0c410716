"""One planted recording reads the same from every kind of table. ``layouts`` explains how to write a layout."""

import numpy as np
import pandas as pd
import pytest
from layouts import Layouts, mne_epochs, numbered_names, slow_sensor
from scipy.io import savemat
from writers import cells, channels, table

layouts = Layouts()


def scattered_among_eeg(planted, columns):
    """Return the EEG channels in their order, with these columns scattered among it."""
    pairs = list(channels(planted).items())
    for pair in columns.items():
        pairs.insert(planted.rng.integers(len(pairs) + 1), pair)
    return pairs


def packet_stamps(planted, size=12):
    """Return Unix time stamps, taken as each packet arrives."""
    rows = np.arange(len(planted.x))
    packet_ends = rows // size * size + size
    next_seams = np.r_[planted.seams, len(planted.x)][np.searchsorted(planted.seams, rows, "right")]
    last = np.minimum(packet_ends, next_seams) - 1  # a pause cuts a packet short
    return 1.7e9 + planted.times[last] + planted.rng.uniform(0, 0.004, len(planted.x))[last] + rows % size * 5e-5


# Tables of samples


@layouts.add(gaps=True)
def csv_with_a_clock(planted, folder):
    unit = planted.rng.choice([1, 1000])
    start = planted.rng.choice([0, 37, 1.7e9])
    spare = {
        "Battery": slow_sensor(planted, 80, 99),
        "gyro_x": planted.rng.normal(size=len(planted.x)),
        "Alpha": slow_sensor(planted, 1, 500),
    }
    columns = scattered_among_eeg(
        planted,
        {"timestamp": ((start + planted.times) * unit).round(5), "marker": planted.marks(planted.sides, ""), **spare},
    )
    return {"calibration": table(folder / "a.csv", columns, sep=";", decimal=",")}


@layouts.add(gaps=True)
def csv_with_dates(planted, folder):
    dates = pd.Timestamp("2024-05-01") + pd.to_timedelta(planted.times, "s")
    return {
        "calibration": table(
            folder / "a.csv", scattered_among_eeg(planted, {"Time": dates, "Trigger": planted.marks(hold=9)})
        )
    }


@layouts.add(gaps=True)
def csv_without_a_header(planted, folder):
    columns = [
        np.arange(len(planted.x)) % 200,
        *planted.x.T,
        slow_sensor(planted, -3, 3, 4),
        packet_stamps(planted),
        planted.marks(),
    ]
    path = table(folder / "a.txt", list(enumerate(columns)), header=False, sep="\t")
    return {"calibration": path, "sfreq": planted.sfreq, "names": numbered_names(planted, "column", 2)}


@layouts.add()
def csv_with_the_rate_in_a_comment(planted, folder):
    return {
        "calibration": table(
            folder / "a.csv",
            scattered_among_eeg(planted, {"cue": planted.marks()}),
            f"# Sampling rate: {planted.sfreq} Hz\n",
        )
    }


@layouts.add()
def csv_and_a_label_for_each_sample(planted, folder):
    np.savetxt(folder / "y.txt", planted.marks(hold=2 * planted.sfreq), "%d")
    return {
        "calibration": table(folder / "a.csv", channels(planted)),
        "labels": folder / "y.txt",
        "sfreq": planted.sfreq,
    }


@layouts.add()
def csv_of_states(planted, folder):
    """Fixation, with a higher code, runs straight into the cue. A button is pressed and released during each."""
    states = planted.marks(hold=3 * planted.sfreq)
    for cue in planted.cues:
        states[cue - 50 : cue] = 12
        states[cue + 99 : cue + 120] += 256
    path = table(folder / "a.csv", scattered_among_eeg(planted, {"trigger": states}))
    return {"calibration": path, "sfreq": planted.sfreq, "classes": (1, 2)}


@layouts.add(gaps=True)
def csv_with_an_oddly_named_clock_and_an_events_table(planted, folder):
    events = table(
        folder / "cues.csv",
        {"start": planted.times[planted.cues] - 2, "cue_time": planted.times[planted.cues], "label": planted.sides},
    )
    return {
        "calibration": table(folder / "a.csv", scattered_among_eeg(planted, {"Elapsed": 1000 * planted.times})),
        "labels": events,
    }


# Headsets and their software


@layouts.add(gaps=True, names=[f"EXG Channel {i}" for i in range(4)])
def openbci_gui(planted, folder):
    columns = {
        "Sample Index": np.arange(len(planted.x)) % 256,
        **channels(planted),
        "Accel Channel 0": slow_sensor(planted, 0, 5),
    }
    columns |= {
        "Other": planted.rng.integers(0, 256, len(planted.x)),
        "Timestamp": packet_stamps(planted),
        "Marker Channel": planted.marks(),
    }
    columns["Timestamp (Formatted)"] = pd.to_datetime(columns["Timestamp"], unit="s")
    return {
        "calibration": table(folder / "a.txt", columns, f"%OpenBCI Raw EXG Data\n%Sample Rate = {planted.sfreq} Hz\n")
    }


@layouts.add(gaps=True, names=list("abcd"))
def brainflow_ganglion(planted, folder):
    spare = planted.rng.normal(size=(8, len(planted.x)))  # motion and resistances, which only their place gives away
    np.savetxt(
        folder / "a.csv",
        np.c_[np.arange(len(planted.x)) % 256, planted.x, spare.T, packet_stamps(planted), planted.marks()],
        "%.5f",
        "\t",
    )
    return {"calibration": folder / "a.csv", "sfreq": planted.sfreq, "names": numbered_names(planted, "column", 2)}


@layouts.add(gaps=True)
def emotiv(planted, folder):
    columns = {
        "Timestamp": 1.6e9 + planted.times,
        "EEG.Counter": np.arange(len(planted.x)) % 128,
        **channels(planted, "EEG."),
    }
    columns |= {"EEG.RawCq": planted.rng.integers(0, 999, len(planted.x)), "MarkerIndex": planted.marks(range(16), "")}
    columns |= {
        "MarkerValueInt": planted.marks(rest=""),
        "CQ.C3": slow_sensor(planted, 0, 5),
        "MOT.Q0": planted.rng.normal(size=len(planted.x)),
    }
    return {"calibration": table(folder / "a.csv", columns, f"title:a, sampling rate:eeg_{planted.sfreq};mot_64\n")}


@layouts.add(gaps=True, names=["TP9", "TP10", "AF7", "AF8"])
def muse_mind_monitor(planted, folder):
    dates = pd.Timestamp("2024-05-01") + pd.to_timedelta(planted.times, "s")
    rows = pd.DataFrame(
        {"TimeStamp": dates, "Alpha_TP9": slow_sensor(planted, 1, 99) / 7, **channels(planted, "RAW_"), "HSI_TP9": 1}
    )
    notes = [f"/Marker/{code}" for code in planted.y + 1] + ["/muse/elements/blink"] * 16
    at = np.r_[planted.cues, planted.cues + 150]
    events = pd.DataFrame({"TimeStamp": dates[at], "Elements": notes}, at - 0.5)
    pd.concat([rows, events]).sort_index().to_csv(folder / "a.csv", index=False)
    return {"calibration": folder / "a.csv"}


@layouts.add()
def openvibe_csv(planted, folder):
    """Each stimulation is on the last row of its block, with its own date."""
    ids, dates = np.full((2, len(planted.x)), "", object)
    for cue, code in zip(planted.cues, 769 + planted.y, strict=True):
        last_row = cue // 32 * 32 + 31
        ids[last_row] = f"786:{code}:33282"
        dates[last_row] = ":".join([f"{cue / planted.sfreq:.5f}"] * 3)
    columns = {f"Time:{planted.sfreq}Hz": planted.times, "Epoch": np.arange(len(planted.x)) // 32, **channels(planted)}
    return {
        "calibration": table(folder / "a.csv", columns | {"Event Id": ids, "Event Date": dates, "Event Duration": ""})
    }


# Epochs, one below the other


@layouts.add()
def long_table_of_epochs(planted, folder):
    frame = mne_epochs(planted).to_data_frame(time_format=planted.rng.choice([None, "ms", "timedelta"]))
    frame.drop(columns=["epoch"][: planted.rng.integers(2)]).to_csv(
        folder / "a.csv", index=bool(planted.rng.integers(2))
    )
    return {"calibration": folder / "a.csv", "sfreq": planted.sfreq}


@layouts.add()
def long_data_frame(planted, folder):
    return {"calibration": mne_epochs(planted).to_data_frame(index=["condition", "epoch", "time"])}


@layouts.add()
def long_table_whose_trials_have_another_name(planted, folder):
    length = 4 * planted.sfreq
    ways = {"segment": np.repeat(np.arange(16), length), "sample": np.tile(np.arange(length), 16)}
    name = planted.rng.choice(list(ways))
    columns = dict(zip(planted.names, np.hstack(planted.epochs()), strict=True)) | {
        "label": np.repeat(planted.sides, length)
    }
    return {"calibration": table(folder / "a.csv", columns | {name: ways[name]}), "sfreq": planted.sfreq}


# A file for each trial


def write_trial_files(planted, folder, name, **columns):
    for i, (trial, side) in enumerate(zip(planted.epochs(), planted.sides, strict=True)):
        constants = {key: value.format(side=side, y=planted.y[i]) for key, value in columns.items()}
        table(
            folder / name.format(i=i + 1, side=side, code=planted.y[i] + 1),
            dict(zip(planted.names, trial, strict=True)) | constants,
        )
    return {"calibration": folder, "sfreq": planted.sfreq}


@layouts.add()
def trials_in_class_folders(planted, folder):
    return write_trial_files(planted, folder, "day1/{side}/{i}.csv")


@layouts.add()
def trials_with_the_class_in_the_name(planted, folder):
    return write_trial_files(planted, folder, planted.rng.choice(["{side}_trial{i}.csv", "s3_class{code}_{i}.csv"]))


@layouts.add()
def trials_with_the_class_in_a_column(planted, folder):
    return write_trial_files(planted, folder, "trial {i}.csv", label="{side}")


@layouts.add()
def trials_with_class_0_in_a_column(planted, folder):
    return write_trial_files(planted, folder, "{i}.csv", **{planted.rng.choice(["label", "marker"]): "{y}"})


@layouts.add()
def trials_with_a_clock_from_the_cue(planted, folder):
    for i, (trial, side) in enumerate(zip(planted.epochs(-2), planted.sides, strict=True)):
        columns = {
            "time": np.arange(6 * planted.sfreq) / planted.sfreq - 2,
            **dict(zip(planted.names, trial, strict=True)),
        }
        table(folder / side / f"{i}.csv", columns)
    return {"calibration": folder}


@layouts.add()
def trials_in_mat_files(planted, folder):
    for i, (trial, y) in enumerate(zip(planted.epochs(), planted.y, strict=True)):
        savemat(
            folder / f"t{i}.mat", {"data": trial, "label": y, "fs": planted.sfreq, "channels": cells(planted.names)}
        )
    return {"calibration": folder}


@layouts.add()
def trials_with_a_list_of_files(planted, folder):
    order = planted.rng.permutation(16)
    table(folder / "list.csv", {"file": [f"t{i + 1}.csv" for i in order], "label": np.array(planted.sides)[order]})
    return write_trial_files(planted, folder, "t{i}.csv")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", layouts)
def test_every_layout_reads_the_same(tmp_path, name, seed):
    layouts.check(name, seed, tmp_path)
