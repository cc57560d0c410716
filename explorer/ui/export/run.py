"""Export one run: as a self-contained page that plays, a still for slides, a GIF or a report."""

from typing import TypedDict

from explorer.checks import InputError
from explorer.decoder_features import decoder_dataset
from explorer.notices import Notice
from explorer.plotting.scene import encode
from explorer.plotting.scene_types import Scene
from explorer.registry import DECODER, method_knobs
from explorer.ui import settings
from explorer.ui.assets import STAGE_STYLES
from explorer.ui.export.document import scripted_page
from explorer.ui.provenance import Provenance, provenance_of, run_command
from explorer.ui.stage.runs import Run, complete_scene, final_averages

FORMATS = ("html", "png", "svg", "pdf", "gif")


class SavedRun(TypedDict):
    """What standalone.js reads from an exported page."""

    scene: Scene
    """With every method replayed."""
    averages: dict[str, float] | None
    """Each method's mean error over 100 fresh samples, by key, or None unless the features were simulated."""
    layout: str
    """The layout that the page opens in."""
    focus: str
    """The key of the method that the "One update" layout opens on."""
    speed: int
    """The trials played in a second."""


def report(run: Run, loaded: Provenance) -> bytes:
    """Return an HTML report that compares the run's methods. ``loaded`` says where any loaded data came from."""
    from explorer.studies import score_methods
    from explorer.ui.export.findings import Findings  # loads Matplotlib

    scores = score_methods(run.data, run.values["methods"], {name: run.values[name] for name in method_knobs()})
    scored_keys = [key for key, score in scores.items() if not score.unavailable] or ["static"]
    # The report's command scores the default Decoder too, and the two must recommend the same method.
    if decoder_data := decoder_dataset(run.data):
        scores[DECODER] = score_methods(decoder_data, "static")["static"]
    findings = Findings.of(run.data, scores)
    command = run_command(provenance_of(run.values, loaded), scored_keys, run.values)
    return findings.page(command, notices=_notices_about_pins(run))


def _notices_about_pins(run: Run) -> tuple[str, ...]:
    """Say which pins a report leaves out. Its command could not repeat their scores."""
    labels = [description["label"] for description, _ in run.lineup.values() if "pin" in description]
    if not labels:
        return ()
    message = (
        f"Pinned copies are not in this report: {'; '.join(labels)}. Each method was scored with the values under "
        "“Knobs used”. To test copies against each other, give them to explorer.compare."
    )
    return (Notice(message, "left_out"),)


def export(run: Run, file_format: str, trial: int = -1) -> bytes:
    """Return the content of a file in one of ``FORMATS``. A still shows ``trial``, or the run's end if that is -1."""
    if file_format not in FORMATS:
        raise InputError(f"Cannot export a {file_format!r:.20} file. Choose from {', '.join(FORMATS)}.")
    values = run.values
    scene = complete_scene(run)
    averages = None
    if values["source"] == "features" and file_format != "gif":  # a GIF has no scoreboard
        averages = final_averages(values, [method["key"] for method in scene["methods"] if "means" in method])
    if file_format != "html":
        return _image(scene, values, file_format, trial, averages)
    saved: SavedRun = {
        "scene": scene,
        "averages": averages,
        "layout": values["layout"],
        "focus": values["focus"],
        "speed": values["speed"],
    }
    return scripted_page("BCI Drift Explorer", STAGE_STYLES, "standalone.js", {"run": encode(saved)})


def _image(
    scene: Scene, values: settings.Values, file_format: str, trial: int, averages: dict[str, float] | None
) -> bytes:
    """Return a still or a GIF, in the arrangement that is nearest to the layout on screen."""
    from explorer.plotting import stage_images  # loads Matplotlib

    overlay = values["layout"] == "overlay" or (values["layout"] == "draw" and "path" in scene)
    if values["layout"] == "inside":
        opened = [method for method in scene["methods"] if method["key"] == values["focus"]]
        scene = {**scene, "methods": opened or scene["methods"][:1]}
    if file_format == "gif":
        return stage_images.animation(scene, overlay)
    trial = scene["nTest"] if trial < 0 else min(trial, scene["nTest"])
    return stage_images.still(scene, overlay, trial, file_format, averages)
