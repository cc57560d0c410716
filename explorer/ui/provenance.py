"""Writes the command, or the Python, that reproduces what the app shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from explorer.registry import method_class
from explorer.shell import command_line, flag_for
from explorer.simulate import Scenario
from explorer.ui import settings
from explorer.ui.settings import Values


@dataclass(frozen=True)
class Provenance:
    """How a Dataset was made."""

    code: str = "# data is the Dataset that you loaded"
    """Python that sets ``data``."""
    words: Sequence[str] | None = None
    """The arguments of ``bci-explorer run`` that give the same data, or None if the command cannot."""
    decoder_code: str = ""
    """Python that sets ``decoder_data``, the default Decoder's features of the same trials, if there are any."""


def as_flags(options: Mapping[str, object]) -> list[str]:
    """Return keyword arguments as the words of a command line. None and empty lists are left out.

    >>> as_flags({"band": (8, 30), "data_name": "-x", "tmin": None, "test": []})
    ['--band', '8', '30', '--data-name=-x']
    >>> as_flags({"roles": {"vx": "ignore", "-y": "label"}})
    ['--roles=vx=ignore', '--roles=-y=label']
    """
    words = []
    for name, value in options.items():
        flag = flag_for(name)
        items = value if isinstance(value, list | tuple) else [value]
        if isinstance(value, Mapping):
            items = [f"{key}={item}" for key, item in value.items()]
        can_repeat_flag = len(items) == 1 or isinstance(value, Mapping)
        if can_repeat_flag and any(str(item).startswith("-") for item in items):  # such a word could pass for a flag
            words += [f"{flag}={item}" for item in items]
        elif items and value is not None:
            words += [flag, *map(str, items)]
    return words


def provenance_of_load(
    sources: Mapping[str, Sequence[str]],
    options: Mapping[str, object],
    preamble: str,
    paths: Mapping[str, Sequence[str]] | None,
    decoder_options: Mapping[str, object],
) -> Provenance:
    """Return the provenance of a Dataset that ``load`` made.

    Parameters
    ----------
    sources : mapping
        Python expressions for each argument of ``load`` that takes files: "calibration", "test" and "labels".
    options : mapping
        The other arguments of ``load``.
    preamble : str
        A line of Python that the expressions need, or "".
    paths : mapping or None
        The files, under the same keys as ``sources``. None if the recordings did not come from files.
    decoder_options : mapping
        The options that differ for the default Decoder.
    """
    code = _load_call("data", sources, options)
    if preamble:
        code = f"{preamble}\n{code}"
    decoder_code = _load_call("decoder_data", sources, {**options, **decoder_options})
    if paths is None:
        return Provenance(code, None, decoder_code)
    files = {role: [_not_like_a_flag(path) for path in role_paths] for role, role_paths in paths.items()}
    calibration_files = files.pop("calibration")
    return Provenance(code, [*calibration_files, *as_flags({**files, **options})], decoder_code)


def _not_like_a_flag(path: str) -> str:
    return "./" + path if path.startswith("-") else path


def _load_call(variable: str, sources: Mapping[str, Sequence[str]], options: Mapping[str, object]) -> str:
    arguments = [f"{name}=[{', '.join(items)}]" for name, items in sources.items() if items]
    arguments += [f"{name}={value!r}" for name, value in options.items() if value is not None]
    return "\n".join([f"{variable} = explorer.load(", *(f"    {argument}," for argument in arguments), ")"])


def provenance_of(values: Values, loaded: Provenance) -> Provenance:
    """Return the provenance of the data that these settings show. ``loaded`` is that of the loaded data."""
    if values["source"] in ("data", "stream"):
        return loaded
    if values["source"] == "eeg":
        options = {name: values[name] for name in ("seed", "source_offset")}
        return Provenance("", ["--simulated-eeg", *as_flags(options)])
    defaults = vars(Scenario())  # the command's defaults, which differ from the app's opening settings
    changed = {name: values[name] for name in settings.simulation_settings(values) if values[name] != defaults[name]}
    return Provenance("", as_flags(changed | {"seed": values["seed"]}))


def python_snippet(provenance: Provenance, methods: Sequence[str], knobs: Mapping[str, object]) -> str:
    """Return Python that repeats the scores."""
    knobs_by_method = {key: {knob.name: knobs[knob.name] for knob in method_class(key).knobs} for key in methods}
    lines = [
        "import explorer",
        "",
        provenance.code,
        "knobs = {",
        *(f"    {key!r}: {values!r}," for key, values in knobs_by_method.items()),
        "}",
        "for key in knobs:",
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


def run_command(provenance: Provenance, methods: Sequence[str], knobs: Mapping[str, object]) -> str:
    """Return the command that writes the same report, or Python if no command can load these data."""
    if provenance.words is None:
        return python_snippet(provenance, methods, knobs)
    used = [knob for key in methods for knob in method_class(key).knobs]
    changed = {knob.name: knobs[knob.name] for knob in used if knobs[knob.name] != knob.default}
    flags = as_flags({"method": list(methods), **changed, "report": "report.html"})
    return command_line(["bci-explorer", "run", *provenance.words, *flags])


def explorer_call(values: Values, loaded: Provenance) -> str:
    """Return Python that opens the app on the same view."""
    if values["source"] == "stream":  # its trials are given as a Dataset
        values = values | {"source": "data"}
    lines = ["import explorer", ""]
    arguments = [f"{name}={values[name]!r}" for name, default in settings.defaults().items() if values[name] != default]
    if values["source"] == "data":
        lines.append(loaded.code)
        arguments.insert(0, "data")
    lines.append(f"explorer.Explorer({', '.join(arguments)})  # in a notebook")
    return "\n".join(lines)
