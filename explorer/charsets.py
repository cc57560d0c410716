"""Bytes to text, however an editor saved them."""

import codecs

from explorer.checks import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (b"\xff\xfe", "utf-16"),
    (b"\xfe\xff", "utf-16"),
)


def as_text(content: bytes, notices: list[str] | None = None) -> str:
    """Unicode if the bytes are; otherwise Windows-1252, in which only the spelling of names can come out wrong."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:400]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        decoded = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        decoded = content.decode(encoding or "utf-8", errors="ignore")
        if encoding is None and len(content) - len(decoded.encode()) > (len(decoded.encode()) - len(decoded)) / 4:
            decoded = content.decode("cp1252", errors="replace")  # too many bad bytes to be strays
        if notices is not None:
            notices.append("It is not valid Unicode, so names may be misspelt. If they are, save it as UTF-8.")
    del content
    decoded = decoded.rstrip("\x00\x1a").replace("\ufeff", "").replace("\r\r\n", "\n")
    if "\x00" in decoded:
        raise InputError("It holds binary data, not text. Check its format and its file name's ending.")
    return decoded.replace("\r\n", "\n").replace("\r", "\n")
