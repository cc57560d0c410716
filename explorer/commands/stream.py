"""``bci-explorer stream``: decode live EEG, and print a line for each decision."""

import json
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from itertools import islice
from uuid import uuid4

from explorer.checks import InputError
from explorer.commands.console import given_options, notify
from explorer.commands.flags import DECODING_FLAGS
from explorer.methods import Method
from explorer.registry import build, method_class, method_knobs
from explorer.stream import Decision, Session, connect, lsl, play
from explorer.stream.playing import DEMONSTRATION_SPEED, DEMONSTRATION_TRIALS

LIST_SEARCH_SECONDS = 2.0
DEMONSTRATION_START_SECONDS = 60  # the longest wait for the simulated streams to open
MAX_LISTED_MARKERS = 8
MAX_SHOWN_PROBABILITY = 0.99  # so that rounding never claims 100%


def main(arguments: Namespace) -> None:
    if arguments.demo and arguments.owns_process:
        lsl.stay_on_this_machine()
    if arguments.list:
        _list_streams(as_json=arguments.json)
        return
    if arguments.trials is not None and arguments.trials < 1:
        raise InputError(f"--trials is {arguments.trials}. Give 1 or more, or leave it out to go on until Ctrl+C.")
    options = given_options(arguments, [*DECODING_FLAGS, "decoder", "publish", "wait"])
    method = _build_method(arguments)
    if method is not None:
        options["method"] = method

    stream_names = (arguments.eeg, arguments.markers)
    n_trials = arguments.trials
    with ExitStack() as stack:
        if arguments.demo:
            if arguments.eeg or arguments.markers:
                raise InputError("--demo sends its own streams. Leave it out, or leave out --eeg and --markers.")
            stream_names = stack.enter_context(_demonstration_streams())
            n_trials = n_trials or DEMONSTRATION_TRIALS
        session = stack.enter_context(connect(*stream_names, folder=arguments.out, notify=notify, **options))
        stack.callback(_print_summary, session)  # also after Ctrl+C or an error
        n_wrong = 0
        for decision in islice(session, n_trials):
            if decision.prediction != decision.label:
                n_wrong += 1
            line = json.dumps(asdict(decision)) if arguments.json else _describe_decision(decision, n_wrong)
            print(line, flush=True)

    n_expected = n_trials or 1  # without --trials, only a session with no decision at all has failed
    if len(session.decisions) < n_expected:
        raise _stopped_early_error(session, n_expected)


def _build_method(arguments: Namespace) -> Method | None:
    """Return the method that the flags choose, with its knobs, or None for the Decoder's default."""
    keys = arguments.method or []
    if len(keys) > 1:
        raise InputError(
            "A live session decodes with only one method. Name one with --method. To compare several, give the "
            "session's recording to `bci-explorer run` afterwards."
        )
    knobs = given_options(arguments, method_knobs())
    accepted = {knob.name for key in keys for knob in method_class(key).knobs}
    if unused := [name for name in knobs if name not in accepted]:
        flag = method_knobs()[unused[0]].flag
        raise InputError(f"The method has no knob {flag}. Leave it out, or name a method that has it with --method.")
    return build(keys[0], knobs) if keys else None


def _list_streams(*, as_json: bool) -> None:
    streams = lsl.find_streams(LIST_SEARCH_SECONDS)
    if not streams:
        raise InputError("No stream was found. " + lsl.advice_for_missing_stream(streams), kind="unavailable")
    for stream in streams:
        if as_json:
            keys = ("name", "type", "n_channels", "sfreq", "source_id", "host")
            print(json.dumps({key: getattr(stream, key) for key in keys}))
        else:
            print(lsl.describe_uniquely(stream, streams))


@contextmanager
def _demonstration_streams() -> Iterator[tuple[str, str]]:
    """Play simulated EEG from a thread, and yield the names of its EEG stream and its marker stream."""
    name = f"Demonstration {uuid4().hex[:4]}"  # two demonstrations at once must not read each other's streams
    stop = threading.Event()
    streams_are_open = threading.Event()
    lsl.library()  # if LSL is missing, fail here and not in the thread
    notify(f"Playing simulated EEG over LSL, on this machine alone, {DEMONSTRATION_SPEED} times faster than real time.")
    # ``play`` gives its first notice once its streams are open.
    options = {"speed": DEMONSTRATION_SPEED, "name": name, "stop": stop, "notify": lambda _: streams_are_open.set()}
    sender = threading.Thread(target=play, kwargs=options)
    sender.start()
    try:
        streams_are_open.wait(DEMONSTRATION_START_SECONDS)
        yield f"{name} EEG", f"{name} cues"
    finally:
        stop.set()
        sender.join()


def _describe_decision(decision: Decision, n_wrong: int) -> str:
    outcome = "correct" if decision.prediction == decision.label else f"but {decision.label} was cued"
    probability = min(decision.probability, MAX_SHOWN_PROBABILITY)
    return lsl.printable(
        f"trial {decision.trial}: {decision.prediction} ({probability:.0%}), {outcome}. "
        f"Error so far: {n_wrong / decision.trial:.0%}"
    )


def _print_summary(session: Session) -> None:
    notify(
        f"Decisions: {len(session.decisions)}. Dropped trials: {session.cutter.n_dropped}. "
        f"The recording is {session.recording}"
    )
    if session.decisions:
        notify(f"To repeat the decisions: {session.command}")


def _stopped_early_error(session: Session, n_expected: int) -> InputError:
    marker_counts = session.cutter.seen
    if session.decoder:
        progress = f"{len(session.decisions)} of {n_expected} decisions"
    else:
        commonest = marker_counts.most_common(MAX_LISTED_MARKERS)
        markers = ", ".join(f"{lsl.printable(text):.30} ({count})" for text, count in commonest) or "none"
        count = f"{session.n_calibration_usable} of {session.n_calibration_needed}"
        progress = f"{count} calibration trials (the markers were: {markers})"
    n_classes_cued = len(session.cutter.spellings)
    if marker_counts and n_classes_cued < 2:
        remedy = "Name the two classes as the markers spell them (--classes)."
    else:
        remedy = "Check the amplifier."
    return InputError(
        f"The EEG stopped after {progress}, and did not return in time (--wait). {remedy}", kind="unavailable"
    )
