"""A decoder file holds no pickle, and one that cannot be trusted is refused."""

import json

import numpy as np
import pytest
from synthetic import as_epochs, recording

import explorer
from explorer import Decoder, InputError

X, Y = as_epochs(*recording())


@pytest.fixture
def path(tmp_path):
    Decoder(128, method="igmm").fit(X, Y).save(tmp_path / "day1.npz")
    return tmp_path / "day1.npz"


def rewrite(path, change):
    arrays = dict(np.load(path, allow_pickle=False))
    header = json.loads(arrays.pop("header").item())
    change(header, arrays)
    np.savez(path, header=json.dumps(header), **arrays)


def shrink_the_window(header, arrays):
    name = header["decoder"]["dict"]["method_"]["state"]["_window"]["state"]["memberships"]["array"]
    arrays[name] = arrays[name][:, :3]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header, arrays: header.update(version=2), "version 2, newer.*Upgrade"),
        (lambda header, arrays: header.update(format="other"), "not a decoder file"),
        (lambda header, arrays: arrays.update({"0": np.array([print], object)}), "not a decoder file"),
        (lambda header, arrays: arrays.popitem(), "damaged"),
        (lambda header, arrays: header["decoder"]["dict"]["method_"].update({"class": "Popen"}), "damaged"),
        (shrink_the_window, "damaged.*wrong shape"),
    ],
)
def test_a_changed_file_is_refused(path, change, message):
    rewrite(path, change)
    with pytest.raises(InputError, match=rf"day1\.npz.*{message}"):
        Decoder.load(path)


def test_a_file_cut_short_or_with_a_changed_byte_never_gives_other_outputs(path):
    content, expected = path.read_bytes(), Decoder.load(path).decision_function(X[:2])
    for at in range(0, len(content), len(content) // 40):
        for broken in (content[:at], content[:at] + bytes([content[at] ^ 255]) + content[at + 1 :]):
            path.write_bytes(broken)
            try:
                outputs = Decoder.load(path).decision_function(X[:2])
            except InputError:
                continue
            np.testing.assert_array_equal(outputs, expected)


def test_a_method_of_ones_own_cannot_be_saved_and_the_old_file_stays(path):
    content = path.read_bytes()
    with pytest.raises(InputError, match="Only built-in methods"):
        Decoder(128, method=type("Mine", (explorer.PooledMean,), {})()).fit(X, Y).save(path)
    assert path.read_bytes() == content
