"""The glossary and the methods' cards are complete, true, and the same in the manual."""

import json
import re
import runpy
import subprocess
import sys
import unicodedata
from pathlib import Path
from xml.etree import ElementTree

import card_examples
import numpy as np
import pytest
from scipy import stats

import explorer
from explorer.registry import DECODER, method_label
from explorer.ui import assets, help_content, settings
from explorer.ui.help_content import cards, glossary

ROOT = Path(__file__).parents[2]
STATIC = ROOT / "explorer" / "ui" / "static"
TYPESET = json.loads((ROOT / "explorer" / "ui" / help_content.TYPESET_FILE).read_text("utf-8"))
# The slow examples are checked on the first of their seeds. benchmarks/card_examples.py runs them all.
N_SLOW_RUNS = 20
N_SLOW_PEOPLE = {"wins": 5, "fails": 3}  # the failures on EEG are by over 20 points


def test_every_key_in_the_scripts_has_an_entry():
    used = set()
    for path in STATIC.glob("*.js"):
        source = path.read_text("utf-8")
        used.update(re.findall(r'\b(?:term|labelTerm|explained|item|this\.folded)\(\s*"([^"]+)"\s*,', source))
        for table in re.findall(r"(?i)help_?keys? = ([^;]*);", source):
            used.update(re.findall(r'"([^"]+)"', table))
    assert {"play", "drift-grad", "export-html", "group-harder", "setting:seed"} <= used
    assert used - glossary().keys() == set()


def test_no_key_is_defined_twice():
    written = re.findall(r"^(\S+)\.title = ", (STATIC.parent / "glossary.toml").read_text("utf-8"), re.M)
    assert len(written) + len(cards()) == len(glossary())


def test_every_setting_with_a_control_is_explained_under_its_label():
    names = {*settings.pinnable(), "seed", "drift_path", *(knob.name for knob in settings.SIGNAL)}
    assert {key for key in glossary() if key.startswith("setting:")} == {f"setting:{name}" for name in names}
    for name in names - {"drift_path"}:
        knob = settings.knob_table()[name]
        title = glossary()[f"setting:{name}"]["title"]
        assert title == f"{knob.label} ({knob.symbol})" if knob.symbol else title.startswith(knob.label)


def test_the_cards_agree_with_the_methods():
    assert list(cards()) == [*explorer.METHODS, DECODER]
    for key, method in explorer.METHODS.items():
        card = cards()[key]
        assert card["label"] == method_label(key)
        assert card["knobs"] == [knob.name for knob in method.knobs]
        assert ("true label after every trial" in card["needs"]) == method.uses_labels
        assert ("EEG itself" in card["needs"]) == method.needs_signals


@pytest.mark.parametrize("key", cards())
def test_a_card_is_complete_and_defines_every_symbol(key):
    card = cards()[key]
    assert card["wins"]
    assert card["fails"]
    assert len(re.findall(r"\.(?: |$)", glossary()[f"method:{key}"]["text"])) == 2
    used = set()
    for step in card["steps"]:
        for line in step["latex"]:
            elements = ElementTree.fromstring(TYPESET[line]).iter()
            used.update(element.text for element in elements if element.tag.endswith(("}mi", "}mtext")))
    letters = {unicodedata.normalize("NFKC", text) for text in used if text.isalpha()} - {"log"}
    assert letters
    assert letters - set(re.findall(r"[^\W\d_]+", " ".join(card["symbols"]))) == set()


def test_the_generated_files_are_current():
    """If this fails, run docs/write_help_pages.py."""
    script = runpy.run_path(str(ROOT / "docs" / "write_help_pages.py"))
    for path, text in script["pages"]().items():
        assert path.read_text("utf-8") == text, path.name
    assert list(TYPESET) == list(
        script["typeset_equations"]()
    )  # the MathML itself varies with the typesetter's version


@pytest.mark.parametrize(
    ("key", "outcome", "example"),
    [pytest.param(*case, id=f"{case[0]} {case[1]}") for case in card_examples.examples()],
)
@pytest.mark.xdist_group("card examples")  # they share their simulated people
def test_an_example_is_true(key, outcome, example):
    against = example.get("against")
    assert settings.merge(settings.defaults(), example["settings"])[1] == []
    all_seeds = card_examples.seeds_of(example)
    seeds = all_seeds
    if card_examples.is_eeg(example):
        seeds = all_seeds[: N_SLOW_PEOPLE[outcome]]
    elif key == "gaem":
        seeds = all_seeds[:N_SLOW_RUNS]

    def margin(values, confidence):
        return stats.t.ppf(confidence, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))

    own, other = (100 * card_examples.errors(each, example, seeds) for each in (key, against))
    sign = 1 if outcome == "wins" else -1
    advantage = sign * (other - own)
    assert advantage.mean() > margin(advantage, 0.95)
    for measured, stated in zip((own, other), example["errors"], strict=True):
        sampling = 0 if seeds == all_seeds else margin(measured, 0.995)
        assert measured.mean() == pytest.approx(stated, abs=0.6 + sampling)

    if key == DECODER:  # its examples have no link
        return
    # The link plays the default seed, and that one run must show the claim too.
    seed = [settings.defaults()["seed"]]
    assert sign * (card_examples.errors(against, example, seed) - card_examples.errors(key, example, seed)) > 0.02


def test_the_best_errors_in_the_glossary_are_the_simulations():
    bayes_errors = [explorer.simulate(r_cls=r_cls).truth.bayes_error for r_cls in (0.5, 1.1)]
    assert "{:.0%} at 0.5, and {:.0%} at 1.1".format(*bayes_errors) in glossary()["setting:r_cls"]["text"]


def test_a_bare_stage_carries_the_glossary_but_not_the_cards():
    bundle = assets.bundle("standalone.js")
    assert glossary()["scrubber"]["text"] in bundle
    assert "<mfrac>" not in bundle


def test_the_first_page_waits_for_no_method_and_no_typesetter():
    code = (
        "import sys; from explorer.ui import assets; assets.bundle('start.js'); "
        "print(*{'sklearn', 'numba', 'latex2mathml'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""
