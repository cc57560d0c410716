"""Imports point one way, and the command line starts without the heavy libraries."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import explorer
from explorer.methods import BUILT_IN
from explorer.methods.knobs import BUILT_IN_KNOBS
from explorer.registry import method_knobs

ROOT = Path(explorer.__file__).parent
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}

# A module may import from its own floor and those before it. Views that share a floor may not import each other.
FLOORS = [
    "checks charsets shell fitted_settings knobs measures truth records head spatial",
    "methods",
    "validation simulate",
    "eeg.limits eeg.file_names eeg.recordings eeg.channels eeg.devices eeg.readers",
    "eeg",
    "features",
    "loading inspection registry replay",
    "decoder studies",
    "stream",
    "ui",
    "ui.stage",
    "ui.export",
    "ui.compare ui.data ui.stream",
    "ui.errands ui.pages ui.viewer ui.server",
    "commands cli app __init__",
]
VIEWS = {"ui.compare", "ui.data", "ui.stream"}
PLACES = {name: number for number, floor in enumerate(FLOORS) for name in floor.split()}


def place(module):
    return max((name for name in PLACES if f"{module}.".startswith(f"{name}.")), key=len)


def imports(path):
    """Also those inside functions, and those only for types."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "explorer":
            package = node.module.partition(".")[2]
            names = (f"{package}.{alias.name}".lstrip(".") for alias in node.names)
            yield from (name if name in MODULES else package for name in names)


GRAPH = {module: set(imports(path)) - {"", module} for module, path in MODULES.items()}


def test_imports_point_only_down():
    wrong = [
        (module, other)
        for module, others in GRAPH.items()
        for other in others
        if PLACES[place(other)] > PLACES[place(module)] or len({place(module), place(other)} & VIEWS) == 2
    ]
    assert wrong == []


def test_there_is_no_import_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) == set(MODULES)


def test_only_the_app_imports_its_libraries():
    for module, path in MODULES.items():
        if not module.startswith(("ui", "app")):
            assert not any(
                f"{word} {name}" in path.read_text("utf-8")
                for word in ("import", "from")
                for name in ("panel", "bokeh")
            )


def test_the_flags_need_only_numpy_and_are_those_of_the_methods():
    code = (
        "import sys, explorer.cli; explorer.cli.build_parser(); "
        "print(*{'mne', 'panel', 'pyriemann', 'moabb', 'sklearn', 'numba', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""
    assert list(BUILT_IN) == list(explorer.METHODS)
    assert method_knobs() == BUILT_IN_KNOBS
