"""Spell flags, and quote commands for the user to copy into a terminal."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable

_PLAIN = re.compile(r"[\w+=:./-]+")
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'["\\$`!\n]')  # to sh or bash


def flag_for(name: str) -> str:
    """Return the command-line flag for an option's name in Python.

    >>> flag_for("n_ut")
    '--n-ut'
    """
    return "--" + name.replace("_", "-")


def command_line(words: Iterable[str], *, windows: bool = os.name == "nt") -> str:
    """Join words into a command. Where a word allows it, the quoting suits sh, cmd.exe and PowerShell alike.

    cmd.exe does not know single quotes, and a report is often read on another system than the one that wrote it.

    >>> print(command_line(["bci-explorer", "run", "day 1.edf", "--band", "8", "30"]))
    bci-explorer run "day 1.edf" --band 8 30
    """
    return " ".join(_quote(word, windows) for word in words)


def _quote(word: str, windows: bool) -> str:
    if _PLAIN.fullmatch(word):
        return word
    if not _SPECIAL_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    if not windows:
        return shlex.quote(word)
    # list2cmdline escapes quotes and backslashes, but encloses only a word with a space in it, and cmd.exe would act
    # on a bare & or <. So lend the word a space, and take that out again.
    return '"' + subprocess.list2cmdline([" " + word])[2:]
