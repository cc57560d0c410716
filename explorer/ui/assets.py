"""Reads the page's JavaScript and CSS. The modules are simply joined, so there is no build step."""

import re
from functools import cache
from importlib.resources import files

from explorer.ui import help_content

# The style sheets of a stage, wherever it is shown, and those of a page with a header and a sidebar around it.
STAGE_STYLES = ("theme.css", "stage.css", "update.css", "teaching.css", "help.css")
APP_STYLES = (*STAGE_STYLES, "deck.css", "screens.css", "lessons.css", "story.css")

# Modules that a script imports like any other, but that are made from TOML and have no file.
_GENERATED = {"generated-glossary.js": help_content.glossary_module, "generated-cards.js": help_content.cards_module}

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.M)
# Comments on lines of their own, and indentation. They are left out because a notebook stores two scripts.
_NOT_CODE = re.compile(r"^ *//[^\n]*\n|^ */\*\*.*?\*/\n|^ +", re.M | re.S)
_EXPORT = re.compile(r"^export ", re.M)


def read(name: str) -> str:
    """Return the text of a file in static/."""
    return files("explorer.ui").joinpath("static", name).read_text("utf-8")


@cache
def bundle(entry: str) -> str:
    """Return ``entry``, after all that it imports, as one module. Top-level names must be unique across the files."""
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        source = _GENERATED[name]() if name in _GENERATED else read(name)
        for imported in _IMPORT.findall(source):
            if imported not in modules:
                add(imported)
        modules[name] = _NOT_CODE.sub("", _IMPORT.sub("", source))

    add(entry)
    return "\n".join(modules.values())


def plain_script(entry: str, call: str) -> str:
    """Return the bundle as a script that makes this call and defines no global name, for pages that we do not own."""
    return f"(() => {{\n'use strict';\n{_EXPORT.sub('', bundle(entry))}\n{call};\n}})();"
