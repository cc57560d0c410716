"""Write the manual's glossary and method cards, and typeset the cards' equations for the app.

Run this after editing explorer/ui/glossary.toml or method_cards.toml.
"""

import json
import re
from html import unescape
from itertools import groupby
from pathlib import Path
from urllib.parse import urlencode

from explorer.plotting.equations import to_mathml
from explorer.ui.help_content import TYPESET_FILE, Card, Example, cards, glossary

DOCS = Path(__file__).parent
APP_ADDRESS = "http://localhost:5006/"
_NON_ASCII_ENTITY = re.compile(r"&#x(?!000[0-7])[0-9A-F]{5};")  # written as characters, which the page looks for
_SUBSCRIPT = re.compile(r"(?<=\b[^\W\d_])_([a-z]+|\d)")


def markdown(text: str) -> str:
    """Return a plain text of ours with its subscripts, and safe to put in a table."""
    return _SUBSCRIPT.sub(r"<sub>\1</sub>", text).replace("|", r"\|")


def opening(title: str, source: str) -> list[str]:
    return [f"<!-- Written by docs/write_help_pages.py. Edit explorer/ui/{source}. -->", f"# {title}"]


def table(headings: tuple[str, str], rows: list[tuple[str, str]]) -> str:
    return "\n".join(f"| {left} | {right} |" for left, right in [headings, ("---", "---"), *rows])


def glossary_page() -> str:
    blocks = opening("Glossary", "glossary.toml")
    blocks.append(
        "The app shows these explanations on the page and under **Help**. "
        "The methods have [cards of their own](method-cards.md)."
    )
    entries = [entry for key, entry in glossary().items() if not key.startswith("method:")]
    for heading, members in groupby(entries, key=lambda entry: entry["group"]):
        rows = [(markdown(entry["title"]), markdown(entry["text"])) for entry in members]
        blocks += [f"## {heading}", table(("Term", "Meaning"), rows)]
    return "\n\n".join(blocks) + "\n"


def example_row(outcome: str, example: Example) -> tuple[str, str]:
    words = markdown(example["text"])
    if settings := example["settings"]:
        query = urlencode(settings | {"methods": ",".join(settings["methods"])}, safe=",")
        words = f"[{words}]({APP_ADDRESS}?{query})"
    return outcome, f"{words}. {example['result']}"


def card_blocks(key: str, card: Card) -> list[str]:
    entry = glossary()[f"method:{key}"]
    blocks = [f"## {card['label']}", f"**{entry['title']}.** {markdown(entry['text'])} {card['needs']}"]
    examples = [example_row("Wins", example) for example in card["wins"]]
    examples += [example_row("Fails", example) for example in card["fails"]]
    blocks.append(table(("It", "When"), examples))
    for number, step in enumerate(card["steps"], 1):
        blocks.append(f"**{number}.** {markdown(step['text'])}")
        if step["latex"]:
            blocks.append("$$" + r", \qquad ".join(step["latex"]) + "$$")
    symbols = [(markdown(symbol), markdown(meaning)) for symbol, meaning in card["symbols"].items()]
    blocks.append(table(("Symbol", "Meaning"), symbols))
    knobs = [f"{markdown(glossary()[f'setting:{name}']['title'])}, `{name}`" for name in card["knobs"]]
    blocks.append(f"[Knobs](glossary.md#knobs-of-the-methods): {'; '.join(knobs)}." if knobs else "It has no knobs.")
    blocks.append(f"Paper: {card['paper']}")
    return blocks


def cards_page() -> str:
    blocks = opening("Method cards", "method_cards.toml")
    blocks.append(
        "The app shows these cards under **Help**. [Methods](methods.md) has our reading of each paper, and longer\n"
        "measurements. The links open the app, if `bci-explorer` is running on this machine at its usual port.\n"
        "`python benchmarks/card_examples.py` measures the errors. In the equations, ← means “becomes”, ∑ is a sum,\n"
        "and ⊤ transposes."
    )
    for key, card in cards().items():
        blocks += card_blocks(key, card)
    return "\n\n".join(blocks) + "\n"


def pages() -> dict[Path, str]:
    """Return the text that each generated page should have."""
    return {DOCS / "glossary.md": glossary_page(), DOCS / "method-cards.md": cards_page()}


def typeset_equations() -> dict[str, str]:
    """Return the MathML of every equation on the cards, by its LaTeX."""
    lines = [line for card in cards().values() for step in card["steps"] for line in step["latex"]]
    return {line: _NON_ASCII_ENTITY.sub(lambda match: unescape(match[0]), to_mathml(line)) for line in lines}


if __name__ == "__main__":
    typeset = json.dumps(typeset_equations(), indent=0, ensure_ascii=False) + "\n"
    for path, text in (pages() | {DOCS.parent / "explorer" / "ui" / TYPESET_FILE: typeset}).items():
        path.write_text(text, "utf-8", newline="\n")
