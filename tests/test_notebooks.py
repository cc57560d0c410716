"""The notebooks run as shipped and show pictures, and the exercise marks answers truthfully."""

import json
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import explorer
from explorer.notebook_scripts import LIBRARY_CHARACTERS

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
EXERCISE = FOLDER / "5-write-fcm-yourself.ipynb"
BLANK = "    # Your code here\n"
FOLDED_SOLUTION = re.compile(r"<details><summary>Solution</summary>\s+```python\ndef .*?\n(.*?)```\s+</details>", re.S)
COMPILE_NOTICE = re.compile(r"Compiling .*, which takes some seconds\..*|  \d+ of \d+: .*")
MAX_OUTPUT_BYTES = 1_000_000

# For each notebook, by its number: how many cells draw a picture, and results that its prose relies on.
PICTURES = {"1": 9, "2": 5, "3": 4, "4": 5, "5": 2}
RESULTS = {
    "1": ["It is clearly better than STATIC, but it ties with FCM", "FCM 15.5%", "Error: 15.5%"],
    "2": ["iGMM beats GMM holds FAILS", "FCM beats INCRE and GMM holds holds"],
    "3": ["but it ties with", "{'n_ut': 40, 'n_hi': 40, 'm': 2.0}"],
    "4": ['FirstTry failed 1 check. Failed "Forgets an earlier fit"', "RunningMedian passed all"],
    "5": ["memberships is not written yet", "Finish memberships, class_mean, class_covariance,"],
}


def execute(notebook, folder):
    """Run a notebook in a kernel, and return the outputs of all its cells."""
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def text_of(outputs):
    """Return the outputs as plain text, on one line."""
    texts = [output.get("text") or output.get("data", {}).get("text/plain", "") for output in outputs]
    return " ".join(" ".join(texts).split())


def warnings_in(outputs):
    stderr = "".join(output.text for output in outputs if output.get("name") == "stderr")
    return [line for line in stderr.splitlines() if not COMPILE_NOTICE.fullmatch(line)]


def is_picture(output):
    data = output.get("data", {})
    is_holoviews_plot = "application/vnd.holoviews_exec.v0+json" in data and '"Figure"' in data.get("text/html", "")
    return "image/png" in data or "<img" in data.get("text/html", "") or is_holoviews_plot


def holds_libraries(output):
    return len(output.get("data", {}).get("application/javascript", "")) >= LIBRARY_CHARACTERS


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_is_stored_without_outputs_and_runs(path, tmp_path):
    notebook = nbformat.read(path, 4)
    number = path.name[0]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)

    outputs = execute(notebook, tmp_path)
    assert warnings_in(outputs) == []
    assert sum(any(map(is_picture, cell.get("outputs", []))) for cell in notebook.cells) >= PICTURES[number]
    assert sum(map(holds_libraries, outputs)) == 1
    assert max(len(json.dumps(output)) for output in outputs if not holds_libraries(output)) <= MAX_OUTPUT_BYTES
    for result in RESULTS[number]:
        assert result in text_of(outputs)
    if path == EXERCISE:
        assert not re.search("is right|passed|matches|My FCM", text_of(outputs))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_its_links_lead_to_files(path):
    prose = "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown")
    targets = re.findall(r"\]\(([^)#]+)", prose)
    assert targets
    assert [target for target in targets if not (FOLDER / target).is_file()] == []


def solved_exercise(edit=lambda solution: solution):
    """Return the exercise, with each blank filled by the solution that is folded under it."""
    notebook = nbformat.read(EXERCISE, 4)
    blanks = [index for index, cell in enumerate(notebook.cells) if BLANK in cell.source]
    assert len(blanks) == 3
    for index in blanks:
        (solution,) = FOLDED_SOLUTION.findall(notebook.cells[index + 1].source)
        notebook.cells[index].source = notebook.cells[index].source.replace(BLANK, edit(solution))
    return notebook


def test_the_solution_passes_every_check_and_matches_ours(tmp_path):
    outputs = execute(solved_exercise(), tmp_path)
    text = text_of(outputs)
    assert warnings_in(outputs) == []
    assert text.count("is right on this case") == 3
    assert "MyFCM passed all" in text
    assert text.count("yours matches ours") == 3
    assert "Stage(STATIC, Our FCM, My FCM" in text


@pytest.mark.parametrize(
    ("right", "wrong", "verdict"),
    [
        ("p1 = d2**power", "p1 = d1**power", "memberships is wrong. It gives"),
        ("2 / (m - 1)", "1 / (m - 1)", "memberships is wrong. It gives"),
        ("1 - p1])", "1 - p1]).T", "memberships is wrong: its answer has shape (3, 2)"),
        ("p**m", "p", "class_mean is wrong. It gives"),
        ("@ offsets / weights.sum()", "@ offsets / len(X)", "class_covariance is wrong. It gives"),
        ("p**m", "p**2", "With m = 3, yours DIFFERS from ours"),  # the cases by hand cannot see this one
    ],
)
def test_the_exercise_catches_a_wrong_answer(right, wrong, verdict, monkeypatch, capsys):
    monkeypatch.setattr(explorer, "Stage", lambda *args, **kwargs: None)  # only the marks matter here
    namespace = {"display": print}
    for cell in solved_exercise(lambda solution: solution.replace(right, wrong)).cells:
        if cell.cell_type == "code":
            exec(cell.source, namespace)
    assert verdict in capsys.readouterr().out
