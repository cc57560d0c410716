"""What every command does with its flags, the terminal and its output files."""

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
    print(for_command_line(message), file=sys.stderr)


def given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def print_table(table: pd.DataFrame) -> None:
    print(table.to_string(index=False, na_rep="-", float_format="{:.3f}".format))


def write(name: str, content: bytes) -> None:
    try:
        Path(name).write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {name}: {error.strerror}. Choose another place.") from None
    notify(f"Wrote {name}.")


def check_outputs(names: Iterable[str | None], inputs: Iterable[str] = ()) -> None:
    """Fail before the work, not after it. None may be an input, or another of them."""
    taken = {Path(source).resolve() for source in inputs}
    for path in (Path(name) for name in names if name is not None):
        if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"Cannot write {path}. Name a file in a folder that exists and is writable.")
        if path.resolve() in taken:
            raise InputError(
                f"{path} is also an input or another output, and would be overwritten. Choose another name."
            )
        taken.add(path.resolve())


def check_ending(name: str | None, *endings: str) -> str:
    """The file's kind."""
    kind = Path(name or "").suffix.lower().removeprefix(".")
    if name and kind not in endings:
        raise InputError(f"Cannot write {name}. End the name in {', '.join('.' + ending for ending in endings)}.")
    return kind
