"""Imports point one way, and the command line starts without the heavy libraries."""

import ast
import re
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
    "shell display notebook_scripts notebook_styles notices checks charsets fitted_settings knobs measures truth "
    "decoder_input result_warnings steps records head spatial class_order data_warnings percentages",
    "methods",
    "validation simulate",
    "eeg.limits eeg.file_names eeg.recordings eeg.graz_codes eeg.devices",
    "eeg.inventory eeg.read_options eeg.channels eeg.class_naming eeg.class_labels",
    "eeg.readers eeg.timestamps",
    "eeg.interpret",
    "eeg.files",
    "eeg.epoching",
    "eeg.datasets eeg.code_roles eeg",
    "features result_checks",
    "recipe loading inspection file_contents registry replay method_choice decoder_features",
    "decoder studies method_checks",
    "stream",
    "plotting",
    "ui",
    "ui.stage",
    "ui.story",
    "ui.export",
    "ui.compare ui.data ui.stream",
    "ui.background_jobs ui.param_adapter ui.pages ui.viewer ui.served_page ui.server",
    "commands cli app __init__",
]
DRAWING_METHODS = {"plot", "_repr_html_"}
VIEWS = {"ui.compare", "ui.data", "ui.stream"}
PLACES = {name: number for number, floor in enumerate(FLOORS) for name in floor.split()}


def place(module):
    return max((name for name in PLACES if f"{module}.".startswith(f"{name}.")), key=len)


def imports(path):
    """Also those inside functions, and those only for types. A result may reach up to ``plotting`` to draw itself."""
    tree = ast.parse(path.read_text("utf-8"))
    drawing = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef) and node.name in DRAWING_METHODS]
    in_drawing = {inner for method in drawing for inner in ast.walk(method)}
    for node in ast.walk(tree):
        if node in in_drawing and isinstance(node, ast.ImportFrom) and node.module.startswith("explorer.plotting"):
            continue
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


def test_only_the_app_imports_panel_and_only_the_app_and_plotting_import_plotting_libraries():
    allowed_in = {"panel": ("ui", "app"), "bokeh": ("ui", "plotting"), "holoviews": ("ui", "plotting")}
    for module, path in MODULES.items():
        if module == "notebook_styles":  # it mends the output of Panel, which HoloViews has loaded for a plot
            continue
        for library, packages in allowed_in.items():
            if re.search(rf"^\s*(import|from) {library}\b", path.read_text("utf-8"), re.M):
                assert module.startswith(packages), f"{module} imports {library}"


def test_the_matplotlib_pictures_load_no_panel():
    code = (
        "import sys, explorer.plotting.score_figures, explorer.plotting.stage_images; "
        "print(*{'panel', 'bokeh', 'explorer.ui'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


def test_streams_use_neither_the_file_interpreter_nor_the_private_parts_of_a_decoder():
    for module, path in MODULES.items():
        if module.startswith("stream"):
            assert not any(other.startswith("eeg.interpret") for other in GRAPH[module]), module
            assert not re.search(r"(?i)(decoder|saved)\)?\._[a-z]", path.read_text("utf-8")), module


def test_the_flags_need_only_numpy_and_are_those_of_the_methods():
    code = (
        "import sys, explorer.cli; explorer.cli.build_parser(); "
        "print(*{'mne', 'panel', 'pyriemann', 'moabb', 'sklearn', 'numba', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""
    assert list(BUILT_IN) == list(explorer.METHODS)
    assert method_knobs() == BUILT_IN_KNOBS
