"""A run as a file: a self-contained page, a still for slides, a GIF or a report."""

from explorer.checks import InputError
from explorer.plotting.scene import encode
from explorer.registry import DECODER, method_knobs
from explorer.ui.export.document import player
from explorer.ui.provenance import Provenance, provenance_of, run_command
from explorer.ui.stage.runs import Run, averages, complete_scene, simulated_sessions

FORMATS = ("html", "png", "svg", "pdf", "gif")


def report(run: Run, loaded: Provenance) -> bytes:
    from explorer.studies import score_methods
    from explorer.ui.export.findings import Findings  # loads Matplotlib

    scores = score_methods(run.data, run.values["methods"], {name: run.values[name] for name in method_knobs()})
    keys = [key for key, score in scores.items() if not score.unavailable] or ["static"]
    # The report's command scores the default Decoder too, and the two must recommend the same.
    decoder_data = run.decoder_data
    if run.values["source"] == "eeg":
        from explorer.loading import DECODER_OPTIONS, load

        decoder_data = load(*simulated_sessions(run.values["seed"], run.values["source_offset"]), **DECODER_OPTIONS)
    if decoder_data:
        scores[DECODER] = score_methods(decoder_data, "static")["static"]
    return Findings.of(run.data, scores).page(run_command(provenance_of(run.values, loaded), keys, run.values))


def export(run: Run, kind: str, trial: int = -1) -> bytes:
    """The content of a file of this kind. A still shows ``trial``, or the end of the run if that is -1."""
    if kind not in FORMATS:
        raise InputError(f"Cannot export a {kind!r:.20} file. Choose from {', '.join(FORMATS)}.")
    scene, values = complete_scene(run), run.values
    errors = None
    if values["source"] == "features" and kind != "gif":
        *_, errors = averages(values, [method["key"] for method in scene["methods"] if "means" in method])
    if kind != "html":
        from explorer.plotting import stage_images  # loads Matplotlib

        overlay = values["layout"] == "overlay" or (values["layout"] == "draw" and "path" in scene)
        if values["layout"] == "inside":
            opened = [method for method in scene["methods"] if method["key"] == values["focus"]]
            scene["methods"] = opened or scene["methods"][:1]
        if kind == "gif":
            return stage_images.animation(scene, overlay)
        trial = scene["nTest"] if trial < 0 else min(trial, scene["nTest"])
        return stage_images.still(scene, overlay, trial, kind, errors)
    saved = encode({"scene": scene, "averages": errors, "layout": values["layout"], "speed": values["speed"]})
    return player("BCI Drift Explorer", ("theme.css", "stage.css", "teaching.css"), "standalone.js", {"run": saved})
