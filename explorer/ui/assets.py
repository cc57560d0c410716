"""Reads the page's JavaScript and CSS. The modules are joined as they stand, so there is no build step."""

import re
from functools import cache
from importlib.resources import files

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.M)


def read(name: str) -> str:
    """Return the text of a file in static/."""
    return files("explorer.ui").joinpath("static", name).read_text("utf-8")


@cache
def bundle(entry: str) -> str:
    """Return ``entry``, after all that it imports, as one module. Top-level names must be unique across the files."""
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        source = read(name)
        for imported in _IMPORT.findall(source):
            if imported not in modules:
                add(imported)
        modules[name] = _IMPORT.sub("", source)

    add(entry)
    return "\n".join(modules.values())
