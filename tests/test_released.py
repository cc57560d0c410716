"""What users saved with a release opens whole, and what they wrote against it runs.

released/objects-0.1.pickle was written by release 0.1 from simulated data. released/decoders-1.zip holds a decoder
file of version 1 for every method, variant and extractor, each after 20 trials of ``synthetic.recording()``.
released/decoders-1-numpy-settings.zip holds Decoders of release 0.1 whose settings were NumPy's scalars and arrays,
each as a file and as a pickle.
released/lowpass-csp-1.zip holds a low-pass CSP Decoder and extractor of release ded0312, for features/test_levels.py.
released/session-1.zip is the folder of a live session on ``senders.Planted``, with a dropout and an unknown marker.
"""

import io
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from synthetic import as_epochs, recording, step_through

import explorer

RELEASED = Path(__file__).with_name("released")
DECODERS = zipfile.Path(RELEASED / "decoders-1.zip")
OUTPUTS = json.loads((DECODERS / "outputs.json").read_text())


def test_pickles_of_0_1_carry_on_as_they_would_have():
    saved = pickle.loads((RELEASED / "objects-0.1.pickle").read_bytes())
    data = saved["data"]
    assert explorer.replay(explorer.FuzzyCMeans(), data).error == saved["trace"].error
    for model, outputs in saved["models"]:
        if hasattr(model, "partial_fit"):
            model.partial_fit(data.X_test, data.y_test)
        np.testing.assert_allclose(model.decision_function(data.X_test), outputs, rtol=1e-6, atol=1e-9)
        assert model.predict_proba(data.X_test).shape == (data.n_test, 2)


def test_a_session_of_version_1_gives_its_decisions_again():
    logged = zipfile.Path(RELEASED / "session-1.zip", "decisions.jsonl").read_text().splitlines()
    data = explorer.load(RELEASED / "session-1.zip", features="tangent")
    assert (data.n_calibration, data.n_test) == (8, 5)
    again = explorer.replay(explorer.Static(), data).predictions.tolist()
    assert again == [json.loads(line)["prediction"] for line in logged]


@pytest.mark.parametrize("name", OUTPUTS)
def test_decoder_files_of_version_1_carry_on(name):
    X, y = as_epochs(*recording())
    decoder = explorer.Decoder.load(io.BytesIO((DECODERS / f"{name}.npz").read_bytes()))
    np.testing.assert_allclose(step_through(decoder, X[20:], y[20:]), OUTPUTS[name], rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("name", ["sfreq", "float32", "names", "name-array", "knobs"])
def test_decoders_of_0_1_with_numpy_settings_carry_on(name):
    folder, (X, _) = zipfile.Path(RELEASED / "decoders-1-numpy-settings.zip"), as_epochs(*recording())
    expected = json.loads((folder / "outputs.json").read_text())[name]
    from_file = explorer.Decoder.load(io.BytesIO((folder / f"{name}.npz").read_bytes()))
    for decoder in (from_file, pickle.loads((folder / f"{name}.pickle").read_bytes())):
        np.testing.assert_allclose(step_through(decoder, X[20:]), expected, rtol=1e-4, atol=1e-6)
        assert {notice.kind for notice in decoder.notices_} == {"info"}


def test_the_names_of_0_1_remain():
    from explorer.eeg import analyse, load

    assert set(pickle.loads((RELEASED / "objects-0.1.pickle").read_bytes())["names"]) <= set(explorer.__all__)
    assert load is explorer.load
    assert len(analyse(as_epochs(*recording()), sfreq=128).channels) == 6


def test_what_import_explorer_offered_is_still_there():
    code = (
        "import explorer.simulate.knobs, explorer.replay, explorer as e; "
        "assert e.replay(e.methods.fcm.FuzzyCMeans(), e.simulate()).error and e.registry.build and e.records.Trace"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
