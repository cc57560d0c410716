"""The command, or the Python, that gives again what the app shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from explorer.registry import method_class
from explorer.shell import command_line
from explorer.simulate import Scenario
from explorer.ui import settings


def flags(options: Mapping[str, Any]) -> list[str]:
    """
    >>> flags({"band": (8, 30), "data_name": "-x", "tmin": None, "test": []})
    ['--band', '8', '30', '--data-name=-x']
    """
    words = []
    for name, value in options.items():
        flag, items = "--" + name.replace("_", "-"), value if isinstance(value, list | tuple) else [value]
        if len(items) == 1 and str(items[0]).startswith("-"):
            words.append(f"{flag}={items[0]}")
        elif items and value is not None:
            words += [flag, *map(str, items)]
    return words


@dataclass(frozen=True)
class Provenance:
    """How a Dataset was made."""

    code: str = "# data is the Dataset that you loaded"
    """Python that sets ``data``."""
    words: Sequence[str] | None = None
    """The same as arguments of ``bci-explorer run``, where there are such."""
    decoder_code: str = ""
    """Python that sets ``decoder_data``, the default Decoder's features of the same trials, if there are any."""


def loaded_from(
    sources: Mapping[str, Sequence[str]],
    options: Mapping[str, Any],
    preamble: str,
    paths: Mapping[str, Sequence[str]] | None,
    decoder_options: Mapping[str, Any],
) -> Provenance:
    """``sources`` holds expressions for each argument of ``load`` that takes files, and ``paths`` any real files.

    ``decoder_options`` are those that the default Decoder changes.
    """
    code = "\n".join([*filter(None, [preamble]), _load_call("data", sources, options)])
    decoder_code = _load_call("decoder_data", sources, {**options, **decoder_options})
    if paths is None:
        return Provenance(code, None, decoder_code)
    files = {role: ["./" * path.startswith("-") + path for path in own] for role, own in paths.items()}
    return Provenance(code, [*files.pop("calibration"), *flags({**files, **options})], decoder_code)


def _load_call(variable: str, sources: Mapping[str, Sequence[str]], options: Mapping[str, Any]) -> str:
    arguments = [f"{name}=[{', '.join(items)}]" for name, items in sources.items() if items]
    arguments += [f"{name}={value!r}" for name, value in options.items() if value is not None]
    return "\n".join([f"{variable} = explorer.load(", *(f"    {argument}," for argument in arguments), ")"])


def provenance_of(values: settings.Values, loaded: Provenance) -> Provenance:
    if values["source"] in ("data", "stream"):
        return loaded
    if values["source"] == "eeg":
        return Provenance("", ["--simulated-eeg", *flags({name: values[name] for name in ("seed", "source_offset")})])
    usual = vars(Scenario())
    changed = {name: values[name] for name in settings.simulation_settings(values) if values[name] != usual[name]}
    return Provenance("", flags(changed | {"seed": values["seed"]}))


def snippet(provenance: Provenance, methods: Sequence[str], knobs: Mapping[str, Any]) -> str:
    """Return Python that repeats the scores."""
    own = {key: {knob.name: knobs[knob.name] for knob in method_class(key).knobs} for key in methods}
    lines = [
        *("import explorer", "", provenance.code, "knobs = {"),
        *(f"    {key!r}: {values!r}," for key, values in own.items()),
        *("}", "for key in knobs:"),
        "    print(key, explorer.replay(explorer.METHODS[key](**knobs[key]), data).error)",
    ]
    if provenance.decoder_code:
        lines += [
            "",
            "# The default Decoder is a static classifier on tangent features, which follow the drift themselves.",
            provenance.decoder_code,
            'print("Decoder", explorer.replay(explorer.Static(), decoder_data).error)',
        ]
    return "\n".join(lines) + "\n"


def run_command(provenance: Provenance, methods: Sequence[str], knobs: Mapping[str, Any]) -> str:
    if provenance.words is None:
        return snippet(provenance, methods, knobs)
    used = [knob for key in methods for knob in method_class(key).knobs]
    changed = {knob.name: knobs[knob.name] for knob in used if knobs[knob.name] != knob.default}
    return command_line(
        [
            "bci-explorer",
            "run",
            *provenance.words,
            *flags({"method": list(methods), **changed, "report": "report.html"}),
        ]
    )


def explorer_call(values: settings.Values, loaded: Provenance) -> str:
    """Python that opens the app on the same view."""
    values = values | {"source": "data"} if values["source"] == "stream" else values
    changed = [f"{name}={values[name]!r}" for name, usual in settings.defaults().items() if values[name] != usual]
    own = values["source"] == "data"
    call = f"explorer.Explorer({', '.join(['data'] * own + changed)})  # in a notebook"
    return "\n".join(["import explorer", "", *[loaded.code] * own, call])
