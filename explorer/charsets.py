"""Decode the bytes of a text file, however an editor saved them."""

import codecs

from explorer.checks import InputError
from explorer.notices import Notice

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_text(content: bytes, notices: list[str] | None = None) -> str:
    """Return the text, with "\\n" for every line ending.

    Bytes that are not Unicode are read as Windows-1252, in which only the spelling of names can come out wrong.
    """
    encoding = _wide_encoding(content)
    try:
        decoded = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        decoded = _decode_damaged(content, encoding)
        if notices is not None:
            text = "It is not valid Unicode, so names may be misspelt. If they are, save it as UTF-8."
            notices.append(Notice(text, "warning"))
    del content  # a large file's bytes can be freed before its text is copied
    decoded = decoded.rstrip("\x00\x1a")  # padding, and DOS's end-of-file mark
    decoded = decoded.replace("\ufeff", "").replace("\r\r\n", "\n")
    if "\x00" in decoded:
        raise InputError("It holds binary data, not text. Check its format and its file name's ending.")
    return decoded.replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(content: bytes) -> str | None:
    """Return the codec if the bytes are UTF-16 or UTF-32, and otherwise None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in its zeros: every other byte of Latin text is one.
    head = content[:400]
    if head.count(0) <= len(head) / 3:
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _decode_damaged(content: bytes, encoding: str | None) -> str:
    """Skip a few stray bytes in Unicode. Text with few valid multi-byte characters is Windows-1252 instead."""
    decoded = content.decode(encoding or "utf-8", errors="ignore")
    if encoding is not None:
        return decoded
    n_valid_bytes = len(decoded.encode())
    n_bad_bytes = len(content) - n_valid_bytes
    n_continuation_bytes = n_valid_bytes - len(decoded)
    if n_bad_bytes > n_continuation_bytes / 4:
        return content.decode("cp1252", errors="replace")
    return decoded
