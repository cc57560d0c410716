"""Read the glossary and the methods' cards, for the page and for the manual.

The page gets them as two generated JavaScript modules, so that they also work with no Python behind it. This module
imports no method, because the first page is built while those are still loading. The TOML files therefore repeat each
method's label and knobs, and a test keeps them in step.

>>> glossary()["method:fcm"]["title"]
'FCM: fuzzy c-means clustering'
>>> cards()["static"]["fails"][0]["result"]
'Average error of 100 runs: STATIC 39%, FCM 10%.'
"""

import json
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, TypedDict

N_RUNS = 100  # that an example's errors are averaged over. They are the runs of the scoreboard's average
N_PEOPLE = 20  # in place of that, for simulated EEG
# Importing the typesetter would delay the first page, so docs/write_help_pages.py stores the MathML of each equation.
TYPESET_FILE = "card_equations.json"


class Entry(TypedDict):
    """One explanation. Its texts are plain, and an underscore after a single letter starts a subscript."""

    title: str
    text: str
    group: str
    """The heading that it has in the glossary."""


class CardStep(TypedDict):
    """One step of a method's update."""

    text: str
    latex: list[str]
    """Its equations, if it has any. The page gets them as ``mathml`` instead."""


class Example(TypedDict):
    """A case in which a method wins, or fails."""

    text: str
    result: str
    """A sentence with the measured errors."""
    settings: dict[str, Any] | None
    """What to change from the app's defaults to see it, ``methods`` included. None if no settings show it."""


class Card(TypedDict):
    """What is said of a method, besides its full name and its idea, which are its ``Entry``."""

    label: str
    """Its short name."""
    needs: str
    """A sentence on the labels and the data that it needs."""
    steps: list[CardStep]
    symbols: dict[str, str]
    """The meaning of each symbol in the steps."""
    knobs: list[str]
    """The names of its knobs."""
    wins: list[Example]
    fails: list[Example]
    paper: str


def _read(name: str) -> str:
    return files("explorer.ui").joinpath(name).read_text("utf-8")


@cache
def card_source() -> dict[str, Any]:
    """Return method_cards.toml as it stands. Its first lines describe the fields."""
    return tomllib.loads(_read("method_cards.toml"))


@cache
def glossary() -> dict[str, Entry]:
    """Return every explanation, by the key that terms.js is given."""
    entries: dict[str, Entry] = {}
    for group, members in tomllib.loads(_read("glossary.toml")).items():
        for key, entry in members.items():
            entries[key] = {"title": entry["title"], "text": entry["text"], "group": group}
    for key, card in card_source()["cards"].items():
        title = f"{card['label']}: {card['name']}"
        entries[f"method:{key}"] = {"title": title, "text": card["idea"], "group": "The methods"}
    return entries


def cards() -> dict[str, Card]:
    """Return the card of each built-in method and of the default Decoder, by key."""
    return {key: _card(key) for key in card_source()["cards"]}


def _card(key: str) -> Card:
    source = card_source()
    card = source["cards"][key]
    steps = card["steps"]
    symbols = card["symbols"]
    if card.get("lda"):
        lda = source["lda"]
        steps = [*steps, {"text": lda["text"], "latex": lda["latex"]}]
        symbols = symbols | lda["symbols"]
    return {
        "label": card["label"],
        "needs": source["needs"][card["needs"]],
        "steps": steps,
        "symbols": symbols,
        "knobs": card["knobs"],
        "wins": [_example(key, example) for example in card["wins"]],
        "fails": [_example(key, example) for example in card["fails"]],
        "paper": card["paper"].format(**source["papers"]),
    }


def _example(key: str, example: dict[str, Any]) -> Example:
    all_cards = card_source()["cards"]
    against = example.get("against")
    own_error, other_error = example["errors"]
    other_label = all_cards[against]["label"] if against else "guessing"
    is_eeg = example["settings"].get("source") == "eeg"
    sample = f"{N_PEOPLE} simulated people" if is_eeg else f"{N_RUNS} runs"
    result = f"Average error of {sample}: {all_cards[key]['label']} {own_error}%, {other_label} {other_error}%."
    methods = [key, against] if against else [key]
    settings = None if key == "Decoder" else {"methods": methods, **example["settings"]}
    return {"text": example["text"], "result": result, "settings": settings}


def _module(name: str, value: object) -> str:
    # A page holds the module inside a <script> element, which a "</script" in a string would end.
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("</", r"<\/")
    return f"export const {name} = {text};\n"


def glossary_module() -> str:
    """Return JavaScript that exports ``glossary()`` as GLOSSARY."""
    return _module("GLOSSARY", glossary())


def cards_module() -> str:
    """Return JavaScript that exports ``cards()`` as CARDS, with the equations typeset."""
    typeset = json.loads(_read(TYPESET_FILE))
    for_page = {}
    for key, card in cards().items():
        steps = [{"text": step["text"], "mathml": [typeset[line] for line in step["latex"]]} for step in card["steps"]]
        for_page[key] = {**card, "steps": steps}
    return _module("CARDS", for_page)
