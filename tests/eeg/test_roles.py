"""What is recognised in one container is recognised in all, and whatever could change the answer is mentioned."""

import mne
import numpy as np
import pandas as pd
import pytest
from layouts import mne_epochs, numbered_names
from planted import assert_cues, assert_read, opened, plant, refused
from scipy.io import savemat
from synthetic import said
from writers import channels, cue_notes, edf, table

import explorer
from explorer import InputError
from explorer.eeg.channels import eeg_channels

PLANTED = plant(sfreq=64)
EPOCHS = PLANTED.epochs()
FEATURES = np.log(EPOCHS.var(axis=2))


def in_feature_table(folder, series):
    return {"source": pd.DataFrame(FEATURES).add_prefix("power ").assign(**series)}


def in_long_table(folder, series):
    columns = {name: np.repeat(values, 256) for name, values in ({"epoch": range(16)} | series).items()}
    return {"source": pd.DataFrame(np.hstack(EPOCHS).T, columns=PLANTED.names).assign(**columns), "sfreq": 64}


def in_variables(folder, series):
    np.savez(folder / "a.npz", X=EPOCHS, fs=64, **series)
    return {"source": folder / "a.npz"}


def in_variables_beside_features(folder, series):
    np.savez(folder / "a.npz", X=FEATURES, **series)
    return {"source": folder / "a.npz"}


def in_label_table(folder, series):
    return {"source": EPOCHS, "sfreq": 64, "labels": table(folder / "y.csv", series)}


def in_label_variables(folder, series):
    np.savez(folder / "y.npz", **series)
    return {"source": EPOCHS, "sfreq": 64, "labels": folder / "y.npz"}


def in_metadata(folder, series):
    epochs = mne_epochs(PLANTED)
    with mne.use_log_level("error"):
        epochs.metadata = pd.DataFrame(series)
    return {"source": epochs, "label_name": next(iter(series))}


each_container = pytest.mark.parametrize(
    "container",
    [
        in_feature_table,
        in_long_table,
        in_variables,
        in_variables_beside_features,
        in_label_table,
        in_label_variables,
        in_metadata,
    ],
)
TWO_BLOCKS = np.repeat([1, 2], 8)


@each_container
@pytest.mark.parametrize(
    "people",
    [{"patient": TWO_BLOCKS}, {"Participant_ID": TWO_BLOCKS}, {"who": [f"sub-0{i}" for i in TWO_BLOCKS]}],
    ids=str,
)
def test_people_are_not_pooled_unless_asked(tmp_path, container, people):
    arguments = container(tmp_path, {"label": PLANTED.sides} | people)
    (name,) = people
    with pytest.raises(InputError, match=f"{name} holds 2 subjects.*{name}=ignore"):
        opened(**arguments)
    assert list(opened(**arguments, roles={name: "ignore"}).labels) == PLANTED.sides


@each_container
def test_one_persons_file_names_are_not_people(tmp_path, container):
    source = [f"sub-01_run-{run}.edf" for run in TWO_BLOCKS]
    assert list(opened(**container(tmp_path, {"label": PLANTED.sides, "source": source})).labels) == PLANTED.sides


def test_people_across_trial_files(tmp_path):
    for i, trial in enumerate(EPOCHS):
        about = {"label": PLANTED.sides[i], "subject": TWO_BLOCKS[i]}
        table(tmp_path / f"{i}.csv", dict(zip(PLANTED.names, trial, strict=True)) | about)
    refused("subject holds 2 subjects", tmp_path, sfreq=64)


@each_container
def test_what_could_change_the_answer_is_mentioned(tmp_path, container):
    labels = ["left", "right"] * 8
    others = {"group": ["a"] * 8 + ["b"] * 8, "artifact": np.arange(16) == 3, "pressed": ["x", "y", "y", "z"] * 4}
    recording = opened(**container(tmp_path, {"label": labels, "run": TWO_BLOCKS, **others}))
    assert list(recording.labels) == labels
    notices = " ".join(recording.notices)
    assert "group divides the trials into 2 blocks" in notices
    assert "artifact may flag bad trials" in notices
    assert "pressed (x, y, z)" in notices
    assert "run divides" not in notices


@each_container
def test_a_flag_for_each_class(tmp_path, container):
    classes = np.array(["left", "right", "feet"])[np.arange(16) % 3]
    flags = {name: (classes == name).astype(int) for name in ("left", "right", "feet")}
    recording = opened(**container(tmp_path, flags))
    assert list(recording.labels) == classes.tolist()
    assert not set(flags) & set(recording.columns)


def test_a_one_hot_matrix_in_a_file_of_its_own(tmp_path):
    np.save(tmp_path / "X.npy", EPOCHS)
    np.save(tmp_path / "y.npy", np.eye(2)[PLANTED.y])
    assert_read(PLANTED, tmp_path, sfreq=64, names=numbered_names(PLANTED))


def test_two_rates_that_differ(tmp_path):
    np.savez(tmp_path / "a.npz", X=EPOCHS, y=PLANTED.y, fs=512, sfreq=64)
    assert any("Both fs and sfreq state" in notice for notice in opened(tmp_path / "a.npz").notices)
    assert opened(tmp_path / "a.npz", roles={"fs": "ignore"}).sfreq == 64


# Channels


def test_an_unknown_channel_beside_electrodes_is_pointed_out_and_can_be_ignored():
    planted = plant(sfreq=64, names=["C3", "C4", "Cz", "T3", "vx"])
    frame = pd.DataFrame(channels(planted) | {"marker": planted.marks()})
    assert said(explorer.load(frame, sfreq=64), "no electrode is called so: vx.")
    data = explorer.load(frame, sfreq=64, roles={"vx": "ignore"})
    assert set(data.signals.ch_names) == {"C3", "C4", "Cz", "T3"}
    assert not said(explorer.load(frame, sfreq=64, roles={"vx": "data"}), "no electrode is called so")


def test_roles_of_channels_in_any_format(tmp_path):
    planted = plant(sfreq=64, names=["C3", "C4", "Cz", "AUX 1"])
    np.savez(tmp_path / "a.npz", X=planted.epochs(), y=planted.y, fs=64, ch_names=planted.names)
    samples = table(tmp_path / "a.csv", channels(planted) | {"marker": planted.marks()})
    for path in (edf(tmp_path / "a.edf", planted, cue_notes(planted)), tmp_path / "a.npz", samples):
        recording = opened(path, sfreq=64, roles=["cz=ignore", "AUX 1=data"])
        assert [name for name in eeg_channels(recording) if name in planted.names] == [
            name for name in planted.names if name != "Cz"
        ]


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"nonesuch": "ignore"}, "Nothing in the files is called nonesuch. Choose from .*C3"),
        ({"C3": "eeg"}, "gives no role.*data, label"),
        (["C3"], "gives no role"),
        ({"C3": "time"}, "can be data or ignored, but not time"),
    ],
)
def test_a_role_is_obeyed_or_refused(tmp_path, roles, message):
    refused(message, edf(tmp_path / "a.edf", PLANTED, cue_notes(PLANTED)), roles=roles)


def test_a_role_that_the_file_overrules_is_refused(tmp_path):
    path = edf(tmp_path / "a.edf", PLANTED, extra=[("Status", PLANTED.marks())])
    refused("Status cannot have the role data", path, roles="Status=data")
    frame = pd.DataFrame(channels(PLANTED) | {"gain": 2, "marker": PLANTED.marks()})
    refused("gain does not rise as time stamps do", frame, roles="gain=time", sfreq=64)


def test_a_column_of_a_matrix_can_be_the_labels_under_its_listed_name():
    matrix = np.c_[PLANTED.marks(), PLANTED.x, PLANTED.marks(2 - PLANTED.y)]
    assert_cues(PLANTED, opened(matrix, sfreq=64, roles={"channel 1": "label"}), ("1", "2"))


# Shapes


@pytest.mark.parametrize("n_times", [64, 256])
def test_short_trial_files_with_a_row_for_each_channel(tmp_path, n_times):
    for i, (trial, side) in enumerate(zip(EPOCHS, PLANTED.sides, strict=True)):
        (tmp_path / side).mkdir(exist_ok=True)
        np.save(tmp_path / side / f"{i}.npy", trial[:, :n_times])
    recording = opened(tmp_path, sfreq=64)
    assert list(recording.labels) == PLANTED.sides
    np.testing.assert_array_equal(recording.read(n_times, 2 * n_times), EPOCHS[1, :, :n_times])


@pytest.mark.parametrize("named", [True, False])
def test_a_text_file_with_a_row_for_each_channel(tmp_path, named):
    rows = pd.DataFrame(channels(PLANTED) | {"marker": PLANTED.marks()}).T
    rows.to_csv(tmp_path / "a.csv", header=False, index=named)
    refused("If each row is a channel.*channels,samples", tmp_path / "a.csv", sfreq=64)
    recording = opened(tmp_path / "a.csv", sfreq=64, axes="channels,samples")
    assert_cues(PLANTED, recording, ("1", "2"))
    np.testing.assert_array_equal(recording.read(0, len(PLANTED.x)).T, PLANTED.x)


@pytest.mark.parametrize("n_times", [100, 256])
def test_a_whole_epoch_in_each_row_is_named(tmp_path, n_times):
    names = [f"{name}_{i}" for name in PLANTED.names for i in range(n_times)]
    flat = pd.DataFrame(EPOCHS[..., :n_times].reshape(16, -1), columns=names).assign(label=PLANTED.sides)
    flat.to_csv(tmp_path / "a.csv", index=False)
    refused(r"Each row holds a whole epoch.*\(trials, channels, samples\)", tmp_path / "a.csv", sfreq=64)


@pytest.mark.parametrize("name", ["data", "recorded"])
def test_a_picture_beside_the_samples_is_not_the_epochs(tmp_path, name):
    picture = np.zeros((60, 60, 3), "u1")
    savemat(tmp_path / "a.mat", {"arrow": picture, name: PLANTED.x, "marker": PLANTED.marks(), "fs": 64})
    recording = opened(tmp_path / "a.mat")
    assert_cues(PLANTED, recording, ("1", "2"))
    assert any("and not arrow (60, 60, 3)" in notice for notice in recording.notices)


def test_fewer_test_trials_than_features_keep_the_calibrations_shape():
    X = np.random.default_rng(0).normal(size=(46, 12))
    np.testing.assert_array_equal(explorer.load((X[:40], np.arange(40) % 2), X[40:]).X_test, X[40:])


def test_a_tag_selects_plain_labels_in_one_file_and_tagged_ones_in_another():
    tagged = (FEATURES + 1, [f"{side}/run2" for side in PLANTED.sides])
    data = explorer.load((FEATURES, PLANTED.sides), tagged, classes=("left", "right"))
    assert data.y_test.tolist() == PLANTED.sides
