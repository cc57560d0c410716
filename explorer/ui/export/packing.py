"""Pack many scenes into one small block of text. static/unpack.js is the inverse.

Each array is taken out of its scene, and a pointer is left in its place: [offset, number of rows, number of items].
An array that occurs again is stored only once. Arrays are only drawn, so floats are cut to float16. Scores are plain
numbers in the JSON, and stay exact.

>>> pack = Pack()
>>> pack.add({"error": 0.25, "means": np.ones((3, 2)), "mistakes": np.array([True, False])})
{'error': 0.25, 'means': {'halves': [0, 3, 6]}, 'mistakes': {'bytes': [12, 2, 2]}}
>>> pack.add({"means": np.ones((3, 2))})
{'means': {'halves': [0, 3, 6]}}

The block is the base64 of the gzip of three things: the JSON's length in four bytes, the JSON, and the arrays.
"""

import base64
import gzip
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

Packed = dict[str, Any]  # a scene or a panel as plain JSON values, with a pointer in place of each array

MAX_FLOAT16 = 65_000  # just under the largest that the type holds


class Pack:
    """Collects arrays as they come, so that the scenes that they belong to need not all be kept."""

    def __init__(self) -> None:
        self._offsets: dict[bytes, int] = {}  # of each distinct array, in the order in which they are stored
        self._n_bytes = 0

    def add(self, part: object) -> Packed:
        """Store the arrays of a scene or a panel, and return it with pointers in their place."""
        return json.loads(json.dumps(part, default=self._store))

    def _store(self, array: NDArray[Any]) -> dict[str, list[int]]:
        if array.dtype.itemsize == 1:
            encoding = "bytes"
            content = array.astype("u1").tobytes()
        else:
            encoding = "halves"
            content = _delta_encode(array)
        if content not in self._offsets:
            self._offsets[content] = self._n_bytes
            self._n_bytes += len(content)
        return {encoding: [self._offsets[content], len(array), array.size]}

    def text(self, index: object) -> str:
        """Return the block. ``index`` becomes its JSON, and may hold the results of ``add`` in any arrangement."""
        index_json = json.dumps(index, separators=(",", ":")).encode()
        block = b"".join([len(index_json).to_bytes(4, "little"), index_json, *self._offsets])
        return base64.b64encode(gzip.compress(block, 6, mtime=0)).decode()


def _delta_encode(array: NDArray[np.floating]) -> bytes:
    """Return an array as float16, in an order that compresses well.

    A model changes little from one trial to the next. So each column's bit patterns are stored as differences from
    row to row, modulo 2**16. All low bytes come first, and then all high bytes, most of which are alike.
    """
    columns = np.nan_to_num(array).clip(-MAX_FLOAT16, MAX_FLOAT16).astype("<f2").reshape(len(array), -1).T
    differences = np.diff(columns.view("<u2"), prepend=np.uint16(0)).ravel()
    return (differences & 255).astype("u1").tobytes() + (differences >> 8).astype("u1").tobytes()
