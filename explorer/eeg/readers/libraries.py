"""Import a library that only one file format needs when such a file is read, so that its absence stops no other."""

from importlib import import_module
from types import ModuleType

from explorer.checks import InputError


def import_for(files: str, library: str, alternative: str = "") -> ModuleType:
    """Import a library, or raise an InputError that says which ``files`` need it and how to install it."""
    try:
        return import_module(library)
    except ImportError as error:
        raise InputError(
            f"Reading {files} needs the {library} package, which could not be imported ({error!s:.100}). "
            f"Install it with: pip install {library}{alternative}",
            kind="unavailable",
        ) from None
