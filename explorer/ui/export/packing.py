"""Many scenes as one small block of text. static/unpack.js is the inverse.

The block is gzip, in base64, of the JSON's length in four bytes, the JSON, and the arrays that it points into.
An array that occurs again is stored once. Numbers for drawing are cut to float16; scores stay exact, in the JSON.
"""

import base64
import gzip
import json
from typing import Any

import numpy as np


def _planes(array: np.ndarray) -> bytes:
    """Each column's steps from row to row, the low bytes and then the high ones, most of which are alike."""
    halves = np.nan_to_num(array).clip(-65_000, 65_000).astype("<f2").reshape(len(array), -1).T
    steps = np.diff(halves.view("<u2"), prepend=np.uint16(0)).ravel()
    return (steps & 255).astype("u1").tobytes() + (steps >> 8).astype("u1").tobytes()


class Pack:
    """Takes arrays as they come, so that the scenes that they belong to need not all be held."""

    def __init__(self) -> None:
        self._places: dict[bytes, int] = {}
        self._length = 0

    def add(self, scene: Any) -> Any:
        """The scene with a pointer in the place of each array."""
        return json.loads(json.dumps(scene, default=self._pointer))

    def _pointer(self, array: np.ndarray) -> dict[str, list[int]]:
        small = array.dtype.itemsize == 1
        content = array.astype("u1").tobytes() if small else _planes(array)
        if content not in self._places:
            self._places[content] = self._length
            self._length += len(content)
        return {"bytes" if small else "halves": [self._places[content], len(array), array.size]}

    def text(self, index: Any) -> str:
        """``index`` holds whatever ``add`` returned."""
        head = json.dumps(index, separators=(",", ":")).encode()
        whole = b"".join([len(head).to_bytes(4, "little"), head, *self._places])
        return base64.b64encode(gzip.compress(whole, 6, mtime=0)).decode()
