"""A decoder file holds no pickle, and one that cannot be trusted is refused."""

import io
import json
import pickle
import stat
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.model_selection import GridSearchCV
from synthetic import NAMES, as_epochs, recording, step_through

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


def saved_and_loaded(decoder):
    decoder.save(file := io.BytesIO())
    return Decoder.load(io.BytesIO(file.getvalue()))


def typed(value, *types):
    return st.sampled_from(types).map(lambda kind: kind(value))


def real(value):
    return typed(value, float, np.float64, np.float32, np.float16, np.longdouble, np.array)


def whole(value):
    return typed(value, int, np.int64, np.int32, np.uint8)


def text(*values):
    return st.sampled_from(values).flatmap(lambda value: typed(value, str, np.str_))


def sequence(*items):
    containers = st.sampled_from([tuple, list, np.array, pd.Series, lambda values: np.array(values, object)])
    return st.builds(lambda values, container: container(values), st.tuples(*items), containers)


@settings(max_examples=60)
@given(
    sfreq=real(128) | whole(128),
    tmin=st.none() | real(-0.1) | whole(0),
    method=text("static", "pmean")
    | st.builds(explorer.FuzzyCMeans, m=typed(2.3, float, np.float64, np.float32), n_ut=whole(10))
    | st.builds(explorer.ImprovedGMM, n_hi=whole(3), covariance=text("shared"))
    | st.builds(explorer.PooledMean, uc=typed(0.1, float, np.float64, np.float32)),
    features=text("tangent", "csp"),
    band=st.none() | sequence(whole(8), real(29.9)),
    window=st.none() | sequence(real(0.6), whole(3)),
    recentre=st.none() | text("riemann"),
    ch_names=st.none()
    | sequence(*map(text, NAMES))
    | st.sampled_from([pd.Index(NAMES), np.array(NAMES, bytes), dict.fromkeys(NAMES).keys()]),
)
def test_a_decoder_carries_on_after_saving_whatever_the_types_of_its_settings(**chosen):
    decoder = Decoder(**chosen).fit(X[:16], Y[:16])
    assert chosen["ch_names"] is None or decoder.channels_ == NAMES
    loaded = saved_and_loaded(saved_and_loaded(decoder))
    assert step_through(loaded, X[16:20]) == step_through(decoder, X[16:20])


def test_the_best_estimator_of_a_grid_search_can_be_saved():
    grid = {"method__uc": np.linspace(0.05, 0.1, 2), "features": np.array(["csp", "tangent"])}
    best = GridSearchCV(Decoder(128, method=explorer.PooledMean()), grid, cv=2).fit(X, Y).best_estimator_
    np.testing.assert_array_equal(saved_and_loaded(best).decision_function(X), best.decision_function(X))


def test_settings_are_compared_by_value():
    decoder = Decoder(128, band=(8, 30), ch_names=NAMES).fit(X, Y)
    expected = decoder.predict(X)
    decoder.set_params(sfreq=np.float32(128), band=[8.0, 30.0], ch_names=np.array(NAMES))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(decoder)).predict(X), expected)
    with pytest.raises(InputError, match="sfreq has changed"):
        saved_and_loaded(decoder.set_params(sfreq=np.float64(128.5))).predict(X)


@pytest.mark.parametrize(
    "claim",
    [{"n_times": 10**8}, {"n_times": 128 * 10**6, "window": {"tuple": [0.5, 10**6]}}, {"channels": ["C3"] * 10**5}],
    ids=["samples", "window", "channels"],
)
def test_an_absurd_size_is_refused_before_any_memory_is_taken(path, claim):
    rewrite(path, lambda header, arrays: header["decoder"]["dict"]["_intake"]["state"].update(claim))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"damaged.*claims trials of"):
            Decoder.load(path)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_saving_over_a_file_keeps_its_permissions_and_any_link_to_it(path):
    path.chmod(0o640)
    (link := path.with_name("latest.npz")).symlink_to(path)
    Decoder(128).fit(X, Y).save(link)
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    assert Decoder.load(path).method == "static"
    assert sorted(path.parent.iterdir()) == [path, link]
