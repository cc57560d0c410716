"""Every public name can be reached after ``import explorer``, completes its options, and documents them."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields

import pytest

import explorer
from explorer.eeg.read_options import ReadOptions
from explorer.loading import Recipe

STREAM_NAMES = ("connect", "find_streams", "play", "Session", "Decision")
PUBLIC = {
    **{name: getattr(explorer, name) for name in explorer.__all__},
    **{f"studies.{name}": getattr(explorer.studies, name) for name in explorer.studies.__all__},
    **{f"features.{name}": getattr(explorer.features, name) for name in explorer.features.__all__},
    **{f"plotting.{name}": getattr(explorer.plotting, name) for name in explorer.plotting.__all__},
    **{f"stream.{name}": getattr(explorer.stream, name) for name in STREAM_NAMES},
}
CALLABLES = [name for name, value in PUBLIC.items() if callable(value)]
NOT_BUILT_BY_USERS = {"Trace", "stream.Session", "stream.Decision"}
BASE_CLASSES = {"features.Extractor"}


def documented_parameters(docstring):
    """The names before the colon of each entry in the Parameters section."""
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", docstring, re.M | re.S)
    entries = re.findall(r"^([*\w][*\w, ]*) : \S.*\n    \S", section[1], re.M) if section else []
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def parameters_of(value):
    # Explorer's __new__ only adds the knobs of registered methods.
    return inspect.signature(value.__init__ if value is explorer.Explorer else value).parameters


def test_the_subpackages_need_no_import_of_their_own():
    code = "import explorer as e; e.studies.score_methods, e.features.CSP, e.stream.connect; assert 'studies' in dir(e)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", [name for name in CALLABLES if name not in NOT_BUILT_BY_USERS])
def test_each_parameter_has_a_type_and_a_description(name):
    assert set(parameters_of(PUBLIC[name])) - {"self"} <= documented_parameters(inspect.getdoc(PUBLIC[name]))


@pytest.mark.parametrize("name", [name for name in CALLABLES if name not in BASE_CLASSES])
def test_there_is_an_example(name):
    assert "Examples\n--------" in inspect.getdoc(PUBLIC[name])


@pytest.mark.parametrize("name", [name for name in CALLABLES if name not in {"Explorer", "compare", "studies.compare"}])
def test_no_option_is_hidden_in_keywords(name):
    assert inspect.Parameter.VAR_KEYWORD not in {each.kind for each in parameters_of(PUBLIC[name]).values()}


@pytest.mark.parametrize(
    ("function", "records"), [(explorer.load, (Recipe, ReadOptions)), (explorer.simulate, (explorer.Scenario,))]
)
def test_a_signature_has_every_option_of_the_records_behind_it_with_the_same_default(function, records):
    defaults = {field.name: field.default for record in records for field in fields(record)}
    assert {name: parameters_of(function)[name].default for name in defaults} == defaults


@pytest.mark.parametrize("function", [explorer.load, explorer.simulate, explorer.stream.connect])
def test_a_misspelt_option_is_bad_input_and_the_real_ones_are_listed(function):
    with pytest.raises(explorer.InputError, match=r"Unknown option colour\. \w+ takes .*features"):
        function("first", colour=1)


@pytest.mark.parametrize(("summary", "arguments"), [("mean_errors", []), ("gains", ["pmean"]), ("best_methods", [])])
def test_the_columns_that_a_summary_documents_are_in_its_table(summary, arguments):
    function = getattr(explorer.studies, summary)
    table = explorer.sweep(explorer.Grid({"r_cls": 0.7, "r_chg": 0.4}, ["static", "pmean"], 3), jobs=1)
    documented = set(re.findall(r"^ *- ``(\w+)``", inspect.getdoc(function), re.M))
    assert documented
    assert documented <= set(function(table, *arguments).columns)
