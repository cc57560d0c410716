"""Save and load a Decoder's file: an .npz of numbered arrays, and a JSON ``header`` that says where each belongs.

Unlike a pickle, a file can only bring into being the classes in ``_CLASSES``, and runs none of their code in doing so.
This is how a value is written:

>>> arrays = {}
>>> _pack({"band": (8, 30), "means_": np.zeros(2)}, arrays), list(arrays)
({'dict': {'band': {'tuple': [8, 30]}, 'means_': {'array': '0'}}}, ['0'])

The header names the attributes of fitted objects. Renaming one, or changing a kernel's state, therefore needs a
new VERSION and a migration; tests/released holds files of each version, for every method and extractor.
"""

import io
import json
import os
import stat
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

import explorer
from explorer import features, methods
from explorer.checks import Floats, InputError
from explorer.decoder.input_adapter import InputAdapter
from explorer.eeg import limits
from explorer.eeg.epoching.trials import LEAD_IN
from explorer.eeg.readers.containers import PICKLED, load_npz
from explorer.features.filter_bank import BandCSP
from explorer.features.levels import Level
from explorer.fitted_settings import as_builtin, settings_of
from explorer.methods import accounts, adb, genetic, lda, quadratic, tracker, window
from explorer.notices import as_notice

FORMAT, VERSION = "bci-drift-explorer decoder", 1
LARGEST_TEST_TRIAL = 5_000_000  # channels times samples. A larger one would take seconds to try

_RECORDS = (accounts.Work, adb.Filter, genetic.Population, genetic.Search, lda.Estimate, quadratic.Densities)
_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(kind for kind in methods.METHODS.values() if kind.__module__.startswith("explorer.")),
        *features.FEATURES.values(),
        *(methods.BatchGeneticEM, features.Recentre, BandCSP, Level),
        *(*_RECORDS, tracker.Bank, window.Past, window.Window),
    )
}
_CLASSES["Intake"] = InputAdapter  # its name in version 1 of the format
_NAMES = {kind: name for name, kind in _CLASSES.items()}


def _pack(value: Any, arrays: dict[str, Any]) -> Any:
    """Return a value in JSON's types. Its arrays are added to ``arrays``, and named by their keys there."""

    def each(items: dict[str, Any]) -> dict[str, Any]:
        return {name: _pack(item, arrays) for name, item in items.items()}

    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            return {"objects": _pack(value.tolist(), arrays)}
        name = str(len(arrays))
        arrays[name] = value
        return {"array": name}
    if isinstance(value, np.generic):
        return as_builtin(value)
    if isinstance(value, pd.Series | pd.Index | range):  # as a setting may be
        return _pack(as_builtin(value), arrays)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.random.Generator):
        return {"generator": value.bit_generator.state}
    if type(value) in _NAMES:
        return {
            "class": _NAMES[type(value)],
            "state": each(value._asdict() if hasattr(value, "_asdict") else vars(value)),
        }
    if isinstance(value, dict):
        return {"dict": each(value)}
    if isinstance(value, list | tuple):
        items = [_pack(item, arrays) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    raise InputError(
        f"This Decoder holds a {type(value).__name__}, which a decoder file cannot. Only built-in methods can be "
        "saved: choose one, or keep the calibration trials and fit again."
    )


def _unpack(value: Any, arrays: dict[str, Any]) -> Any:
    """Return the value that ``_pack`` was given."""
    if isinstance(value, list):
        return [_unpack(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "objects" in value:
        return np.array(_unpack(value["objects"], arrays), object)
    if "tuple" in value:
        return tuple(_unpack(value["tuple"], arrays))
    if "generator" in value:
        generator = np.random.default_rng(0)
        generator.bit_generator.state = value["generator"]
        return generator
    if "dict" in value:
        return {name: _unpack(item, arrays) for name, item in value["dict"].items()}
    state = {name: _unpack(item, arrays) for name, item in value["state"].items()}
    return _revive(_CLASSES[value["class"]], state)


def _revive(kind: Any, state: dict[str, Any]) -> Any:
    """Return an instance of the class with these attributes, without running its ``__init__``."""
    if issubclass(kind, tuple):
        return kind(**state)
    revived = object.__new__(kind)
    vars(revived).update(state)
    return revived


def save(decoder: Any, file: str | os.PathLike[str] | IO[bytes]) -> None:
    """Write a fitted Decoder to a path or an open file."""
    arrays: dict[str, Any] = {}
    state = _pack(vars(decoder) | {"ch_names": as_builtin(decoder.ch_names)}, arrays)
    header = {"format": FORMAT, "version": VERSION, "written_by": explorer.__version__, "decoder": state}
    content = io.BytesIO()
    np.savez_compressed(content, header=json.dumps(header), **arrays)
    if not isinstance(file, str | os.PathLike):
        file.write(content.getvalue())
        return
    try:
        _replace(Path(os.path.realpath(file)), content.getvalue())
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(file)}: {error.strerror}. Choose another place.") from None


def _replace(path: Path, content: bytes) -> None:
    """Write a file. An earlier one goes only once the new one is whole, and passes on its permissions."""
    partial = Path(f"{path}.{os.getpid()}.part")
    try:
        with partial.open("wb") as stream:
            if path.is_file():  # before the content is there for others to read
                earlier = path.stat()
                if hasattr(os, "chown"):
                    with suppress(PermissionError):  # only root may give a file to another owner
                        os.chown(partial, -1, earlier.st_gid)
                        os.chown(partial, earlier.st_uid, -1)
                partial.chmod(stat.S_IMODE(earlier.st_mode))
            stream.write(content)
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def _display_name(file: str | os.PathLike[str] | IO[bytes]) -> str:
    """Return what to call a file in a message. An open file may have a ``name`` too."""
    path = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    return Path(path).name if isinstance(path, str | os.PathLike) else "The file"


def load(kind: Any, file: str | os.PathLike[str] | IO[bytes]) -> Any:
    """Read a file as an instance of ``kind``, which is Decoder or a subclass, and check that it works."""
    name = _display_name(file)
    try:
        arrays = load_npz(file)
        header = json.loads(arrays.pop("header").item()) if isinstance(arrays.get("header"), np.ndarray) else {}
        if header.get("format") != FORMAT or any(array is PICKLED for array in arrays.values()):
            raise InputError("It is not a decoder file. Open one that Decoder.save wrote.")
        if header["version"] > VERSION:
            raise InputError(
                f"It is a decoder file of version {header['version']}, newer than the version {VERSION} that this "
                "release reads. Upgrade bci-drift-explorer."
            )
        decoder = _revive(kind, _unpack(header["decoder"], arrays))
        _check(decoder)
        decoder.notices_ = tuple(map(as_notice, decoder.notices_))  # the file holds only their text
    except InputError as error:
        raise InputError(f"{name}: " + error.notice) from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{name}: {error.strerror}. Check the path.", kind="unavailable") from None
    except Exception as error:  # a damaged file raises anything at all
        cause = "it is not a complete .npz file" if isinstance(error, zipfile.BadZipFile) else f"{error!r:.100}"
        raise InputError(f"{name} is damaged, or is not a decoder file ({cause}). Copy or save it again.") from error
    return decoder


def _outline(value: Any) -> Any:
    """Return the types and shapes within a method's state, without the values."""
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value), [_outline(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype
    if isinstance(value, float | int):
        return "number"  # JSON turns NumPy's floats into Python's
    return type(value)


def _check_shapes(method: Any, X: Any, y: Any) -> None:
    """Kernels do not check their bounds, so the state must have the shapes of a fresh fit."""
    fresh = type(method)(**method.get_params() | getattr(method, "_fitted_with", {})).fit(X, y)
    for name, value in vars(fresh).items():
        if name.startswith("_") and _outline(value) != _outline(getattr(method, name)):
            raise ValueError(f"{name} has the wrong shape")


def _check_trial_size(adapter: InputAdapter) -> None:
    """Refuse a size of trial that no calibration could have had, before any memory is taken for one."""
    n_channels = len(adapter.channels)
    n_times = adapter.n_times
    if adapter.sfreq and adapter.window:
        expected = (LEAD_IN + adapter.window[1] - adapter.window[0]) * adapter.sfreq
        consistent = abs(n_times - expected) <= 3  # the lead-in and both ends of the window are each rounded
    else:
        consistent = n_times == n_channels  # covariances
    smallest_calibration_bytes = 4 * n_channels * n_times * 4  # four trials of float32
    if not consistent or n_channels > limits.CHANNELS or smallest_calibration_bytes > limits.UNPACKED_BYTES:
        raise ValueError(f"it claims trials of {n_channels:,} channels and {n_times:,} samples")


def _check(decoder: Any) -> None:
    """Check the method's state, and then try a trial."""
    method = decoder.method_
    adapter = decoder._intake
    rng = np.random.default_rng(0)
    _check_trial_size(adapter)
    if decoder.extractor_ is not None:
        n_features = len(decoder.extractor_.get_feature_names_out())
        if n_features > limits.FEATURES:
            raise ValueError(f"it claims {n_features:,} features")
        _check_shapes(method, rng.normal(size=(16, n_features)), np.arange(16) % 2)
    elif hasattr(method, "_mixture"):
        _check_shapes(method._mixture, rng.normal(size=(8, 2)), None)
        if method._mixture.means_.shape != (2, 2):
            raise ValueError("means_ has the wrong shape")
    settings_of(decoder)  # raises if a setting is missing
    if decoder.classes_.shape != (2,):
        raise ValueError("it does not have two classes")
    if len(adapter.channels) * adapter.n_times > LARGEST_TEST_TRIAL:
        return
    X = _noise_trial(adapter, rng)
    if decoder.extractor_ is not None:
        X = decoder.extractor_.transform(X)
    if not np.isfinite(method.decision_function(X)).all():
        raise ValueError("it gives no output")


def _noise_trial(adapter: InputAdapter, rng: np.random.Generator) -> Floats:
    """Return one trial of noise in the calibration's form: signals, or a covariance of full rank."""
    n_channels = len(adapter.channels)
    if adapter.sfreq:
        return adapter.size * rng.normal(size=(1, n_channels, adapter.n_times))
    noise = adapter.size * rng.normal(size=(1, n_channels, 4 * adapter.n_times))
    return noise @ noise.transpose(0, 2, 1)
