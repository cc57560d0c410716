"""Files cannot run code, point at other files, or take more memory than the limits allow."""

import gc
import tempfile
import zipfile

import h5py
import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat
from synthetic import as_raw

import explorer
from explorer import InputError
from explorer.eeg import limits
from explorer.eeg.readers.fif_parts import next_part
from explorer.loading import analyse
from explorer.ui.data.file_list import find_sources
from explorer.ui.data.uploads import UploadFolder


@pytest.fixture
def folders(tmp_path):
    """Return a folder for uploaded files, and one beside it that they must not reach."""
    for name in ("uploads", "private"):
        (tmp_path / name).mkdir()
    return tmp_path / "uploads", tmp_path / "private"


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.savez(tmp_path / "a.npz", X=np.zeros((8, 2, 50)), y=np.array([Trap()] * 8))
    with pytest.raises(InputError, match="pickled"):
        explorer.load(tmp_path / "a.npz")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "line", ["DataFile={private}/a.eeg", "datafile : ../private/a.eeg", "DataFile=..\\private\\a.eeg"]
)
def test_a_brainvision_header_cannot_point_elsewhere(folders, parts, line):
    uploads, private = folders
    as_raw(*parts).export(private / "a.vhdr", verbose="error")
    (uploads / "a.vmrk").write_bytes((private / "a.vmrk").read_bytes())
    header = (private / "a.vhdr").read_text("utf-8")
    (uploads / "a.vhdr").write_text(header.replace("DataFile=a.eeg", line.format(private=private)), "utf-8")
    with pytest.raises(InputError, match=r"companion file a\.eeg is missing"):
        explorer.load(uploads / "a.vhdr")


def test_renamed_brainvision_files_still_open(tmp_path, parts):
    as_raw(*parts).export(tmp_path / "a.vhdr", verbose="error")
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("100% renamed"))
    assert explorer.load(tmp_path / "100% renamed.vhdr").n_test == 16


def test_an_eeglab_header_cannot_point_elsewhere(folders, parts):
    uploads, private = folders
    as_raw(*parts).export(private / "a.set", verbose="error")
    parts[0].T.astype("f4").tofile(private / "a.fdt")
    fields = {name: value for name, value in loadmat(private / "a.set").items() if name[0] != "_"}
    savemat(uploads / "a.set", fields | {"data": str(private / "a.fdt")})
    with pytest.raises(InputError, match="outside its own folder"):
        explorer.load(uploads / "a.set")


def test_a_split_fif_cannot_continue_elsewhere(folders, parts):
    uploads, _ = folders
    as_raw(*parts).save(uploads / "abcdefgh_raw.fif", split_size=1_300_000, verbose="error")
    assert explorer.load(uploads / "abcdefgh_raw.fif").n_test == 16
    content = (uploads / "abcdefgh_raw.fif").read_bytes()
    assert b"abcdefgh_raw-1.fif" in content
    (uploads / "abcdefgh_raw.fif").write_bytes(content.replace(b"abcdefgh_raw-1.fif", b"../private/x-1.fif"))
    with pytest.raises(InputError, match="outside its own folder"):
        explorer.load(uploads / "abcdefgh_raw.fif")


@pytest.mark.parametrize("ending", ["_raw.fif", "_raw.fif.gz"])
def test_the_parts_of_a_split_fif_are_those_that_mne_opens(tmp_path, parts, ending):
    first = tmp_path / f"a{ending}"
    as_raw(*parts).save(first, split_size=1_200_000, verbose="error")
    paths = [first]
    while following := next_part(paths[-1]):
        paths.append(following)
    assert len(paths) > 2
    assert paths == list(mne.io.read_raw_fif(first, verbose="error").filenames)


def test_a_split_fif_cannot_continue_in_itself(tmp_path, parts):
    as_raw(*parts).save(tmp_path / "a_raw.fif", split_size=1_200_000, verbose="error")
    second = tmp_path / "a_raw-1.fif"
    second.write_bytes(second.read_bytes().replace(b"a_raw-2.fif", b"a_raw-1.fif"))
    with pytest.raises(InputError, match="or in itself"):
        explorer.load(tmp_path / "a_raw.fif")


def test_names_that_windows_forbids_are_stored_otherwise_and_shown_as_they_were(tmp_path):
    name = 'day "1"/<a>|b?*.csv'
    folder = UploadFolder()
    with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
        archive.writestr(name, "x,label\n" + "".join(f"{i % 2 + i / 50},{i % 2}\n" for i in range(30)))
    folder.receive(name, 1, 1, b"content")
    folder.receive("z?.zip", 1, 1, (tmp_path / "z.zip").read_bytes())
    sources, _ = find_sources(folder.path, folder.files)
    assert [source.address.as_posix() for source in sources] == [name, f"z?.zip/{name}"]
    assert not [path for path in folder.path.rglob("*") if set(path.name) & set('<>:"|?*')]
    assert explorer.load(tmp_path / "z.zip" / name).name == "<a>|b?*.csv"


@pytest.mark.parametrize("how", ["link", "storage"])
def test_a_matlab_7_3_file_cannot_draw_on_another(folders, how):
    uploads, private = folders
    with h5py.File(uploads / "a.mat", "w") as file:
        if how == "link":
            file["X"] = h5py.ExternalLink(str(private / "b.h5"), "X")
        else:
            file.create_dataset("X", (8, 8), "f4", external=[(str(private / "b.bin"), 0, 256)])
    with pytest.raises(InputError, match="outside itself"):
        explorer.load(uploads / "a.mat")


def test_a_header_that_claims_a_huge_array_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("X.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2})
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("X", (10**6, 10**6), "f8", chunks=(10, 10))
    for name in ("a.npz", "a.mat"):
        with pytest.raises(InputError, match="would unpack to 8,000,000 MB"):
            explorer.load(tmp_path / name)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("FILE_BYTES", 100, "The file is"),
        ("UNPACKED_BYTES", 10**5, "unpack"),
        ("TRIALS", 99, "100 trials"),
        ("FEATURES", 5, "200 features"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, value, message):
    savemat(tmp_path / "a.mat", {"X": np.zeros((100, 200)), "y": np.arange(100) % 2}, do_compression=True)
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message) as raised:
        explorer.load(tmp_path / "a.mat")
    assert raised.value.kind == "too_large"


def test_uploads_stay_in_their_folder_and_go_with_it(monkeypatch):
    folder = UploadFolder()
    assert not folder.receive("../../escape.csv", 1, 2, b"ab")
    assert folder.receive("../../escape.csv", 2, 2, b"cd")
    assert folder.files["escape.csv"] == folder.path / "escape.csv"
    assert folder.files["escape.csv"].read_bytes() == b"abcd"
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(InputError, match="over the limit"):
        folder.receive("big.edf", 1, 5, b"12345")
    assert not folder.receive("big.edf", 2, 5, b"12345")
    assert [path.name for path in folder.path.iterdir()] == ["escape.csv"]
    folder.close()
    assert not folder.path.exists()


def test_uploads_of_one_name_are_both_kept_even_if_their_chunks_alternate():
    folder = UploadFolder()
    for chunk in (1, 2):
        for key in "ab":
            folder.receive("eeg.npz", chunk, 2, key.encode(), key)
    assert [path.read_bytes() for path in folder.files.values()] == [b"aa", b"bb"]
    folder.remove("a")
    assert [path.read_bytes() for path in folder.files.values()] == [b"bb"]


def test_a_zip_unpacks_only_inside_its_own_folder_which_then_goes(folders, parts, monkeypatch):
    uploads, private = folders
    monkeypatch.setattr(tempfile, "tempdir", str(uploads))
    as_raw(*parts).export(private / "a.edf", verbose="error")
    with zipfile.ZipFile(private / "a.zip", "w") as archive:
        archive.write(private / "a.edf", "run.edf")
        for name in ("../../escaped.json", f"{private}/absolute.json", "..\\back.json", "__MACOSX/._run.edf"):
            archive.writestr(name, "{}")
    analysis = analyse(private / "a.zip")
    assert analysis.data.n_test == explorer.load(private / "a.zip" / "run.edf").n_test == 16
    gc.collect()
    (unpacked,) = uploads.iterdir()
    assert {path for path in uploads.parent.rglob("*.json") if unpacked not in path.parents} == set()
    del analysis
    gc.collect()
    assert not unpacked.exists()
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match=r"a\.zip: It would unpack to"):
        explorer.load(private / "a.zip")
