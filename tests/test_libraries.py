"""We rely on no library's private parts without a fallback, and no format's library is needed for another format."""

import ast
import json
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from pymatreader import read_mat
from scipy.io import savemat
from synthetic import NAMES, as_epochs, as_raw, recording, write_xdf
from writers import cells

import explorer
from explorer.eeg.readers.mat_files import load_mat
from explorer.methods import compiled

SOURCES = list(Path(explorer.__file__).parent.rglob("*.py"))


def test_the_installed_version_is_the_packages_own():
    assert version("bci-drift-explorer") == explorer.__version__


def test_nothing_private_is_imported_from_a_library():
    imported = []
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                imported += [f"{getattr(node, 'module', '')}.{alias.name}" for alias in node.names]
    assert "mne.io.constants.FIFF" in imported
    assert [name for name in imported if "._" in name or name.endswith("DIST_DIR")] == []


def test_without_the_libraries_of_single_formats_the_others_read(tmp_path):
    signal, cues, hands = recording()
    X, y = as_epochs(signal, cues, hands)
    savemat(tmp_path / "v7.mat", {"session": {"X": X, "y": y, "fs": 128, "channels": cells(NAMES)}})
    as_raw(signal, cues, hands).export(tmp_path / "a.set", verbose="error")
    (tmp_path / "v73.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    (tmp_path / "a.xlsx").write_bytes(b"PK")
    write_xdf(tmp_path / "a.xdf", signal, cues, ["left", "right"] * 12)
    script = """
import json, os, sys
sys.modules.update(dict.fromkeys(["h5py", "pymatreader", "pyxdf", "openpyxl"]))
import explorer
def outcome(name):
    try:
        return explorer.load(name).n_test
    except explorer.InputError as error:
        return str(error)
print(json.dumps({name: outcome(name) for name in os.listdir()}))
"""
    outcomes = json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path))
    assert outcomes["v7.mat"] == outcomes["a.set"] == 16
    for name, library in {"v73.mat": "pymatreader", "a.xlsx": "openpyxl", "a.xdf": "pyxdf"}.items():
        assert f"pip install {library}" in outcomes[name]


def test_early_matlab_files_come_out_as_pymatreader_gives_them(tmp_path):
    """Version 7.3 goes through pymatreader, and the readers must not be able to tell the two apart."""
    events = np.array([("left", 10.0, []), ("right", 20.0, [1, 2])], [("type", "O"), ("latency", "O"), ("more", "O")])
    variables = {
        "number": 250,
        "text": "C3",
        "rows_of_text": np.array(["C3", "Cz"]),
        "empty": [],
        "no_cells": cells([]),
        "one_cell": cells([np.eye(2)]),
        "cells": cells(["a", np.arange(3), {"inner": cells(["b", 2])}]),
        "table_of_cells": cells(["a", 1, "b", 2]).reshape(2, 2),
        "struct": {"events": events, "one_event": events[:1], "no_events": events[:0], "X": np.ones((2, 3, 4))},
    }
    savemat(tmp_path / "a.mat", variables)
    expected = {name: value for name, value in read_mat(tmp_path / "a.mat").items() if name in variables}
    assert repr(load_mat(tmp_path / "a.mat")) == repr(expected)


def test_numba_still_has_the_option_that_halves_a_replays_time():
    assert compiled.reference_counting_option(False) == {"_nrt": False}


@pytest.mark.parametrize("has_option", [True, False])
def test_one_kernel_calls_another_with_or_without_that_option(monkeypatch, has_option):
    if not has_option:
        monkeypatch.setattr(compiled, "reference_counting_option", lambda enabled: {})
    scope = {"np": np}  # made from text, so that nothing is cached on disk
    exec("def total(x): return x[0] + x[1]\ndef twice(x): return total(2 * x)", scope)
    scope["total"] = compiled.kernel(scope["total"])
    assert compiled.allocating_kernel(scope["twice"])(np.array([1.0, 2.0])) == 6
