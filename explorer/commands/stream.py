"""``bci-explorer stream``: a line for each decision on live EEG."""

import json
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from itertools import islice
from typing import Any
from uuid import uuid4

from explorer.checks import InputError
from explorer.commands.console import given, notify
from explorer.commands.parser import DECODING_FLAGS
from explorer.registry import build, method_class, method_knobs
from explorer.stream import Decision, Session, connect, lsl, play
from explorer.stream.playing import DEMONSTRATION_SPEED, DEMONSTRATION_TRIALS


def main(arguments: Namespace) -> None:
    if arguments.demo and arguments.owns_process:
        lsl.stay_on_this_machine()
    if arguments.list:
        return _list(arguments.json)
    if arguments.trials is not None and arguments.trials < 1:
        raise InputError(f"--trials is {arguments.trials}. Give 1 or more, or leave it out to go on until Ctrl+C.")
    options = given(arguments, [*DECODING_FLAGS, "decoder", "publish", "wait"]) | _method(arguments)
    names, n_trials = (arguments.eeg, arguments.markers), arguments.trials
    with ExitStack() as stack:
        if arguments.demo:
            if arguments.eeg or arguments.markers:
                raise InputError("--demo sends its own streams. Leave it out, or leave out --eeg and --markers.")
            names, n_trials = stack.enter_context(_demonstration()), n_trials or DEMONSTRATION_TRIALS
        session = stack.enter_context(connect(*names, folder=arguments.out, notify=notify, **options))
        stack.callback(_sum_up, session)
        wrong = 0
        for decision in islice(session, n_trials):
            wrong += decision.prediction != decision.label
            print(json.dumps(asdict(decision)) if arguments.json else _line(decision, wrong), flush=True)
    if len(session.decisions) < (n_trials or 1):
        wanted = f"{len(session.decisions)} of {n_trials or 1} decisions" if session.decoder else _gathered(session)
        advice = "Check the amplifier."
        if session.cutter.seen and len(session.cutter.spellings) < 2:
            advice = "Name the two classes as the markers spell them (--classes)."
        raise InputError(f"The EEG stopped after {wanted}, and did not return (--wait). {advice}")


def _gathered(session: Session) -> str:
    markers = ", ".join(f"{lsl.printable(text):.30} ({n})" for text, n in session.cutter.seen.most_common(8))
    return f"{session.n_gathered} of {session.n_wanted} calibration trials (the markers were: {markers or 'none'})"


def _method(arguments: Namespace) -> dict[str, Any]:
    keys, knobs = arguments.method or [], given(arguments, method_knobs())
    if len(keys) > 1:
        raise InputError("One method decides. Name one (--method); `run` compares them all on the recording.")
    own = {knob.name for key in keys for knob in method_class(key).knobs}
    for name in knobs.keys() - own:
        raise InputError(f"{method_knobs()[name].flag} is no knob of the method. Name one that has it (--method).")
    return {"method": build(keys[0], knobs)} if keys else {}


def _list(as_json: bool) -> None:
    if not (found := lsl.find_streams(2.0)):
        raise InputError(f"No stream was found. {lsl.what_to_start(found)}")
    for stream in found:
        fields = {key: getattr(stream, key) for key in ("name", "type", "n_channels", "sfreq", "source_id", "host")}
        print(json.dumps(fields) if as_json else lsl.told_apart(stream, found))


@contextmanager
def _demonstration() -> Iterator[tuple[str, str]]:
    name, stop, ready = f"Demonstration {uuid4().hex[:4]}", threading.Event(), threading.Event()
    lsl.library()
    notify(f"Playing simulated EEG over LSL, on this machine alone, {DEMONSTRATION_SPEED} times faster than life.")
    options = {"speed": DEMONSTRATION_SPEED, "name": name, "stop": stop, "notify": lambda notice: ready.set()}
    sender = threading.Thread(target=play, kwargs=options)
    sender.start()
    try:
        ready.wait(60)
        yield f"{name} EEG", f"{name} cues"
    finally:
        stop.set()
        sender.join()


def _line(decision: Decision, wrong: int) -> str:
    verdict = "correct" if decision.prediction == decision.label else f"but {decision.label} was cued"
    said = f"trial {decision.trial}: {decision.prediction} ({min(decision.probability, 0.99):.0%}), {verdict}"
    return lsl.printable(f"{said}. Error so far: {wrong / decision.trial:.0%}")


def _sum_up(session: Session) -> None:
    notify(
        f"{len(session.decisions)} decision(s), and {session.cutter.n_dropped} trial(s) dropped. "
        f"The recording is {session.recording}"
    )
    if session.decisions:
        notify(f"To repeat the decisions: {session.command}")
