"""A run as a file: a self-contained page, a still for slides, a GIF or a report."""

from explorer.checks import InputError
from explorer.registry import method_knobs
from explorer.ui import assets
from explorer.ui.origin import Origin, origin_of, run_command
from explorer.ui.stage.runs import Run, averages, complete_scene
from explorer.ui.stage.scene import encode

FORMATS = ("html", "png", "svg", "pdf", "gif")

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:">
<title>BCI Drift Explorer</title>
<link rel="icon" href="data:,">
<style>html, body {{ height: 100%; margin: 0 }}
{style}</style>
<script type="application/json" id="run">{run}</script>
<script type="module">{script}</script>
</html>
"""


def check_format(kind: str) -> None:
    if kind not in FORMATS:
        raise InputError(f"Cannot export a .{kind} file. End the name in {', '.join('.' + end for end in FORMATS)}.")


def report(run: Run, loaded: Origin) -> bytes:
    from explorer.studies import score_methods
    from explorer.ui.export.findings import Findings  # loads Matplotlib

    scores = score_methods(run.data, run.values["methods"], {name: run.values[name] for name in method_knobs()})
    keys = [key for key, score in scores.items() if not score.unavailable] or ["static"]
    return Findings.of(run.data, scores).page(run_command(origin_of(run.values, loaded), keys, run.values))


def export(run: Run, kind: str, trial: int = -1) -> bytes:
    """The content of a file of this kind. A still shows ``trial``, or the end of the run if that is -1."""
    check_format(kind)
    scene, values = complete_scene(run), run.values
    if kind != "html":
        from explorer.ui.export import pictures  # loads Matplotlib

        overlay = values["layout"] == "overlay"
        if values["layout"] == "inside":
            opened = [method for method in scene["methods"] if method["key"] == values["focus"]]
            scene["methods"] = opened or scene["methods"][:1]
        if kind == "gif":
            return pictures.animation(scene, overlay)
        return pictures.still(scene, overlay, scene["nTest"] if trial < 0 else min(trial, scene["nTest"]), kind)
    errors = None
    if values["source"] == "features":
        *_, errors = averages(run, [method["key"] for method in scene["methods"] if "means" in method])
    saved = encode({"scene": scene, "averages": errors, "layout": values["layout"], "speed": values["speed"]})
    style = "".join(map(assets.read, ("theme.css", "stage.css")))
    return _PAGE.format(style=style, run=saved, script=assets.bundle("standalone.js")).encode()
