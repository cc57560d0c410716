"""The pictures of what was read show what was planted."""

import io

import numpy as np
from planted import plant
from writers import cue_notes, edf

from explorer import inspection
from explorer.eeg.read_options import ReadOptions
from explorer.loading import analyse
from explorer.ui.data.file_list import find_sources, open_entries
from explorer.ui.data.uploads import UploadFolder


def test_cues_excerpt_and_power_follow_the_planted_recording(tmp_path):
    planted = plant(gaps=True)
    analysis = analyse(edf(tmp_path / "a.edf", planted, cue_notes(planted)), calibration_trials=8)
    cues = inspection.cues(analysis)
    np.testing.assert_allclose([cue.at for cue in cues], planted.cues / planted.sfreq)
    assert [cue.kind for cue in cues] == planted.y.tolist()
    assert [not cue.dropped for cue in cues] == planted.whole.tolist()
    assert [cue.calibrates for cue in cues] == [True] * 8 + [False] * 8

    times, values = inspection.excerpt(analysis, cues[0], ["C4"])
    stored = planted.x[planted.cues[0] + np.round(times * planted.sfreq).astype(int), planted.names.index("C4")]
    assert np.corrcoef(values[0], stored)[0, 1] > 0.999

    assert set(inspection.informative_channels(analysis, 2)) == {"C3", "C4"}
    course = inspection.power_course(analysis, ["C3", "C4"])
    during, before = (np.argmin(np.abs(course.times - time)) for time in (2, -0.6))
    left_minus_right = course.mean[:, 0] - course.mean[:, 1]
    assert left_minus_right[0, during] > 5 > 2 > np.abs(left_minus_right[:, before]).max()
    assert left_minus_right[1, during] < -5


def test_dropped_folders_keep_their_names_and_become_one_entry():
    planted, folder = plant(sfreq=128), UploadFolder()
    for i, (trial, side) in enumerate(zip(planted.epochs(), planted.sides, strict=True)):
        np.save(content := io.BytesIO(), trial)
        folder.receive(f"/{side}/{i}.npy", 1, 1, content.getvalue())
    folder.receive("/left/.DS_Store", 1, 1, b"x")
    sources, failed = find_sources(folder.path, folder.files)
    (entry,) = open_entries(sources, ReadOptions(sfreq=128)) + failed
    assert list(entry.recordings[0].labels) == planted.sides
