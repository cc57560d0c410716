"""The errors of the examples on the methods' cards, for explorer/ui/method_cards.toml."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

import explorer
from explorer.checks import Floats
from explorer.decoder_features import decoder_dataset
from explorer.registry import DECODER, build
from explorer.replay import replay_errors
from explorer.ui import settings
from explorer.ui.help_content import N_PEOPLE, N_RUNS, card_source
from explorer.ui.stage.runs import FIRST_AVERAGED_SEED, start_run

Example = dict[str, Any]  # as method_cards.toml has it
CHANCE = 0.5


def examples() -> Iterator[tuple[str, str, Example]]:
    """Yield each example with its method's key, and whether it is among the "wins" or the "fails"."""
    for key, card in card_source()["cards"].items():
        for outcome in ("wins", "fails"):
            for example in card[outcome]:
                yield key, outcome, example


def is_eeg(example: Example) -> bool:
    return example["settings"].get("source") == "eeg"


def seeds_of(example: Example) -> range:
    """Return the seeds that the card's errors are averaged over."""
    return range(N_PEOPLE) if is_eeg(example) else range(FIRST_AVERAGED_SEED, FIRST_AVERAGED_SEED + N_RUNS)


@cache
def person(seed: int, source_offset: float) -> explorer.Dataset:
    values = settings.defaults() | {"source": "eeg", "seed": seed, "source_offset": source_offset}
    return start_run(values, None).data


def decoder_error_when_sorted(data: explorer.Dataset) -> float:
    """Return the default Decoder's error if all the test trials of one class come before those of the other."""
    signals = data.signals
    order = np.argsort(data.y_test, kind="stable")
    decoder = explorer.Decoder(sfreq=signals.sfreq, ch_names=list(signals.ch_names))
    adaptive = explorer.Adaptive(decoder).fit(signals.calibration, data.y_calibration)
    return np.mean(adaptive.predict(signals.test[order]) != data.y_test[order])


def eeg_error(key: str, example: Example, values: settings.Values, seed: int) -> float:
    data = person(seed, values["source_offset"])
    if key != DECODER:  # STATIC, which the sorted example is held against, takes no notice of the order
        return explorer.replay(build(key, values), data).error
    if example.get("sorted_by_class"):
        return decoder_error_when_sorted(data)
    return explorer.replay(explorer.Static(), decoder_dataset(data)).error


def errors(key: str | None, example: Example, seeds: Sequence[int]) -> Floats:
    """Return one method's error in the example, for each seed. A key of None stands for guessing."""
    values = settings.defaults() | example["settings"]
    if key is None:
        return np.full(len(seeds), CHANCE)
    if is_eeg(example):
        return np.array([eeg_error(key, example, values, seed) for seed in seeds])
    return replay_errors(build(key, values), settings.scenario(values).samples(seeds))


if __name__ == "__main__":
    for key, outcome, example in examples():
        own, other = (100 * errors(each, example, seeds_of(example)) for each in (key, example.get("against")))
        gap = own - other
        margin = 2 * gap.std(ddof=1) / np.sqrt(len(gap))
        measured = f"[{own.mean():.2f}, {other.mean():.2f}], gap {gap.mean():+.1f} ± {margin:.1f}"
        print(f"{key} {outcome}: card {example['errors']}, measured {measured}. {example['text']}", flush=True)
