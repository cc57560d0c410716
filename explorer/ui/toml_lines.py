"""Find the line on which a key of a TOML file is written, since tomllib keeps no positions.

>>> text = '[lag]\\n[[lag.goals]]\\nask = "One"\\n[[lag.goals]]\\nask = "Two"'
>>> line_of(text, ("lag", "goals", 1, "ask"))
5
"""

import re
import tomllib
from collections import Counter, deque

KeyPath = tuple[str | int, ...]  # the keys from the top of the file down, with an index for each array on the way

_TOKEN = re.compile(
    r'''
      """(?:\\.|[^\\])*?"{3,5} | \'\'\'.*?'{3,5}  # a string of many lines, which may end in one or two quotes
    | "(?:\\.|[^"\\])*" | '[^']*'                 # a string of one line
    | \#[^\n]*                                    # a comment
    | [][{}=,.\n]
    | [^][{}=,.\s\#"']+                           # a bare key, or part of a number or a date
    ''',
    re.S | re.X,
)


def line_of(text: str, path: KeyPath) -> int:
    """Return the line of a key in valid TOML. For a key that is missing, return that of the table that lacks it."""
    lines = _Scanner(text).scan()
    while path and path not in lines:
        path = path[:-1]
    return lines.get(path, 1)


class _Scanner:
    """Walks through TOML that is known to be valid, and notes the line on which each path first appears."""

    def __init__(self, text: str) -> None:
        self._tokens = deque(token for token in _TOKEN.findall(text + "\n") if not token.startswith("#"))
        self._line = 1
        self._lines: dict[KeyPath, int] = {}
        self._array_lengths: Counter[KeyPath] = Counter()  # of the arrays that are written with [[headings]]

    def scan(self) -> dict[KeyPath, int]:
        table: KeyPath = ()
        while self._tokens:
            if self._skip("["):
                table = self._heading()
            elif not self._skip("\n"):
                self._value(self._key(table))
        return self._lines

    def _take(self) -> str:
        token = self._tokens.popleft()
        self._line += token.count("\n")
        return token

    def _skip(self, *tokens: str) -> bool:
        """Take the next token if it is one of these, and return whether it was."""
        found = self._tokens[0] in tokens
        if found:
            self._take()
        return found

    def _heading(self) -> KeyPath:
        is_array = self._skip("[")
        path = self._key(())
        if is_array:
            self._skip("]")
            self._array_lengths[path] += 1
            path = (*path, self._array_lengths[path] - 1)
            self._lines[path] = self._line
        return path

    def _key(self, path: KeyPath) -> KeyPath:
        """Read a dotted key and the = or ] after it, and return its path."""
        while True:
            (name,) = tomllib.loads(f"{self._take()} = 0")  # takes off any quotes and escapes
            path = (*path, name)
            self._lines.setdefault(path, self._line)
            if self._take() != ".":
                return path
            if path in self._array_lengths:  # a heading goes on from an array's latest table
                path = (*path, self._array_lengths[path] - 1)

    def _value(self, path: KeyPath) -> None:
        self._lines.setdefault(path, self._line)
        if self._skip("["):
            index = 0
            while not self._skip("]"):
                if not self._skip(",", "\n"):
                    self._value((*path, index))
                    index += 1
        elif self._skip("{"):
            while not self._skip("}"):
                if not self._skip(",", "\n"):
                    self._value(self._key(path))
        else:
            while self._tokens[0] not in (",", "]", "}", "\n"):
                self._take()
