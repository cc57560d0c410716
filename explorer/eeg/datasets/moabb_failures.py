"""Tell why MOABB could not deliver a subject, from the exception that it raised and those that led to it.

Each data set has its own downloader and its own reader, on requests, httpx, urllib, pooch, SciPy or MNE. So exceptions
are known by the names of their classes, and none of those libraries has to be imported.
"""

import errno
import re
import traceback

import mne

from explorer.notices import Notice

_NO_CONNECTION = {"ConnectionError", "ConnectError", "Timeout", "TimeoutError", "TimeoutException", "gaierror"}
_BROKEN_TRANSFER = {"ChunkedEncodingError", "IncompleteRead", "ContentTooShortError", "VerificationError"}
_DAMAGED_FILE = {"BadZipFile", "BadGzipFile", "TarError", "MatReadError", "EOFError"}
_FILE_READERS = re.compile(r"scipy\.io\.|h5py|pymatreader|zipfile|tarfile|mne\.io\.(edf|eeglab|fiff|brainvision|cnt)")
_NO_ROUTE = {errno.ENETUNREACH, errno.EHOSTUNREACH}
_CANNOT_WRITE = {errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS}
_OPEN_DIRECTLY = "get the files elsewhere and open them directly."


def explain_failure(error: BaseException, licence: str) -> str:
    """Return the cause and the remedy. ``licence`` is the name of the data set's licence, or ""."""
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        chain.append(link)
        link = link.__cause__ or link.__context__
    for link in chain:
        if explanation := _explain(link, licence):
            return explanation
    return (
        f"MOABB's loader for it failed ({_quote(error)}). That is probably a fault in MOABB, or a change in the files "
        f"that it does not expect. Upgrade MOABB, or {_OPEN_DIRECTLY}"
    )


def _explain(error: BaseException, licence: str) -> str | None:
    classes = {error_class.__name__ for error_class in type(error).__mro__}
    code = getattr(error, "errno", None)
    folder = mne.get_config("MNE_DATA", "~/mne_data")
    if re.search(r"accept.*licen[cs]e", str(error), re.I):
        named = f" ({licence})" if licence else ""
        text = f"Its licence{named} must be accepted first. Read it on MOABB's page for the data set, and if you agree,"
        return Notice(f"{text} accept it.", option="accept_licence")
    if isinstance(error, ImportError) or "No RAR extraction tool" in str(error):
        return f"It needs a package that is not installed ({_quote(error)}). Install that, and try again."
    if classes & {"HTTPError", "HTTPStatusError", "DatasetDownloadError"} and "urllib3" not in type(error).__module__:
        return f"The server answered, but did not give the files ({_quote(error)}). Try later, or {_OPEN_DIRECTLY}"
    if "SSLError" in classes:
        return f"No secure connection could be made ({_quote(error)}). Check any proxy, or {_OPEN_DIRECTLY}"
    if classes & _BROKEN_TRANSFER or "hash of downloaded file" in str(error):
        return f"The download was cut short or damaged ({_quote(error)}). Try again."
    if classes & _NO_CONNECTION or code in _NO_ROUTE:
        return (
            f"The server cannot be reached ({_quote(error)}). This machine may be offline, or the server down. "
            f"Connect and try again, or {_OPEN_DIRECTLY}"
        )
    if code in _CANNOT_WRITE:
        return f"The files cannot be stored ({_quote(error)}). Make room in {folder}, or set MNE_DATA to another."
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    if classes & _DAMAGED_FILE or isinstance(error, FileNotFoundError) or any(map(_FILE_READERS.match, modules)):
        return (
            f"A downloaded file is damaged or missing ({_quote(error)}). Delete the data set's files under {folder}, "
            "and try again."
        )
    return None


def _quote(error: BaseException) -> str:
    return f"{type(error).__name__}: {error!s:.200}"
