"""Helpers that every command shares, to read its flags, print to the terminal, and check and write its output files."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from explorer.checks import InputError
from explorer.notices import for_command_line


def notify(message: str) -> None:
    """Print a notice on stderr, with any option that it points to spelt as a flag."""
    print(for_command_line(message), file=sys.stderr)


def given_options(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return those of the named options that have a value, ready to pass on as keyword arguments."""
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def print_table(table: pd.DataFrame) -> None:
    print(table.to_string(index=False, na_rep="-", float_format="{:.3f}".format))


def write_file(name: str, content: bytes) -> None:
    """Write an output file, and say so on stderr."""
    try:
        Path(name).write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {name}: {error.strerror}. Choose another place.", kind="unavailable") from None
    notify(f"Wrote {name}.")


def check_outputs(names: Iterable[str | None], inputs: Iterable[str] = ()) -> None:
    """Refuse, before any work is done, an output that cannot be written or would overwrite an input or an output."""
    paths_in_use = {Path(name).resolve() for name in inputs}
    for name in names:
        if name is None:
            continue
        path = Path(name)
        if not _is_writable(path):
            raise InputError(
                f"Cannot write {path}. Name a file in a folder that exists and is writable.", kind="unavailable"
            )
        if path.resolve() in paths_in_use:
            raise InputError(
                f"{path} is also an input or another output, and would be overwritten. Choose another name."
            )
        paths_in_use.add(path.resolve())


def _is_writable(path: Path) -> bool:
    if path.is_dir() or not path.parent.is_dir():
        return False
    return os.access(path if path.exists() else path.parent, os.W_OK)


def check_extension(name: str | None, *allowed: str) -> str:
    """Return an output file's extension without the dot, or "" if there is no file. Refuse one that is not allowed."""
    extension = Path(name or "").suffix.lower().removeprefix(".")
    if name and extension not in allowed:
        raise InputError(f"Cannot write {name}. End the name in {', '.join('.' + each for each in allowed)}.")
    return extension
