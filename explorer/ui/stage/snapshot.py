"""Store a stage so that it can be seen, played and scrubbed without Python or a network.

A snapshot is shown in the best of three forms that the viewer allows. Where scripts run, saved-stage.js plays it. Where
HTML is shown without its scripts, as in an untrusted notebook, an image inside that HTML stays. Elsewhere, there is the
same image as a PNG.
"""

import base64
import gzip
import json
import uuid
from functools import cached_property
from typing import Any, TypedDict

import numpy as np

from explorer.checks import InputError
from explorer.display import literal
from explorer.plotting.scene import encode
from explorer.plotting.scene_types import Scene
from explorer.ui import assets

STAGE_STYLES = (*assets.STAGE_STYLES, "stage-alone.css")
# With the scripts and two copies of the image, this keeps a notebook's output under 1 MB.
MAX_TEXT_BYTES = 300_000
PREVIEW_PIXELS = 900
# Long runs are made to fit by storing each model for only one trial in so many.
STRIDES = (1, 2, 5, 10, 20, 50, 100, 200)
# The fields of a scene that have a row for each trial and change slowly. No score depends on them.
_MODEL_FIELDS = ("means", "ellipses", "boundary", "doubts", "beliefs")


class Playback(TypedDict):
    """How a stage is arranged and played. These are the settings of the same names."""

    layout: str
    focus: str
    trial: int
    speed: int


class SavedStage(Playback):
    """What saved-stage.js reads."""

    scene: Scene | None
    """With every method replayed, or None if it is too large to store."""
    styles: str
    """The stage's CSS, since the page around it may have none of ours."""
    caption: str
    """The settings that it was made with, and anything that was left out."""
    hasHeadline: bool
    """Whether to show the scene's headline."""


class Snapshot:
    """A stage as it was at one moment. As the last line of a cell, it shows itself and is saved with the notebook.

    Attributes
    ----------
    png : bytes or None
        A picture of the paused trial, or of the end of the run. None if no method could run.
    html : str
        A piece of HTML that plays the run, and needs nothing else.
    """

    def __init__(self, scene: Scene, playback: Playback, *, title: str, height: int, has_headline: bool) -> None:
        self.id = f"saved-stage-{uuid.uuid4().hex}"
        self.warning = ""  # what to tell a reader who has no Python
        self._scene = scene
        self._playback = playback
        self._title = title
        self._height = height
        self._has_headline = has_headline

    def __repr__(self) -> str:
        return f"Snapshot of {self._title}"

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        bundle = {"text/html": self.html}
        if self.png:
            bundle["image/png"] = base64.b64encode(self.png).decode()
        return bundle

    @cached_property
    def png(self) -> bytes | None:
        from explorer.plotting.stage_images import preview  # loads Matplotlib

        n_test = self._scene["nTest"]
        trial = self._playback["trial"]
        is_overlay = self._playback["layout"] in ("overlay", "draw")
        try:
            return preview(self._scene, is_overlay, n_test if trial < 0 else min(trial, n_test), PREVIEW_PIXELS)
        except InputError:
            return None

    @cached_property
    def html(self) -> str:
        image = ""
        if self.png:
            source = "data:image/png;base64," + base64.b64encode(self.png).decode()
            image = f'<img src="{source}" alt="{literal(self._title)}" style="max-width: 100%">'
        arguments = ", ".join(map(json.dumps, (self.id, self._height, self.warning)))
        script = assets.plain_script("saved-stage.js", f"playSavedOutput({arguments})")
        return (
            f'<meta charset="utf-8"><div id="{self.id}" class="tex2jax_ignore mathjax_ignore">{image}'
            "<p>This is a still picture. To play it, trust this notebook in Jupyter, or run the cell.</p>"
            f'<script type="text/plain">{self.text}</script></div><script>{script}</script>'
        )

    @cached_property
    def text(self) -> str:
        """A ``SavedStage``, as the base64 of the gzip of its JSON. It has as much detail as fits."""
        scene = self._scene
        if "walk" in scene:  # the waveforms of the Signal layout are by far the largest part
            if text := self._encode(scene, ""):
                return text
            scene = scene.copy()
            del scene["walk"]
        for stride in STRIDES:
            omission = "" if stride == 1 else f" Means and boundaries move every {stride} trials; errors are exact."
            if text := self._encode(_thin(scene, stride), omission):
                return text
        return self._encode(None, " The run is too long to store, so it cannot be played.")

    def _encode(self, scene: Scene | None, omission: str) -> str:
        """Return the text for this version of the scene, or "" if that is too long."""
        saved: SavedStage = {
            **self._playback,
            "scene": scene,
            "styles": "".join(assets.read(name) for name in STAGE_STYLES),
            "caption": f"{self._title}.{omission}",
            "hasHeadline": self._has_headline,
        }
        text = base64.b64encode(gzip.compress(encode(saved).encode(), 4, mtime=0)).decode()
        return text if len(text) <= MAX_TEXT_BYTES else ""


def _thin(part: Any, stride: int, *, is_model: bool = False) -> Any:
    """Return a copy of a scene, or of a part of it, in which each model stands for ``stride`` trials.

    The arrays keep their shapes, and gzip stores the repeated rows almost for nothing. The last row stays exact.
    """
    if isinstance(part, dict):
        return {name: _thin(value, stride, is_model=is_model or name in _MODEL_FIELDS) for name, value in part.items()}
    if isinstance(part, list):
        return [_thin(item, stride, is_model=is_model) for item in part]
    if is_model and isinstance(part, np.ndarray):
        rows = np.arange(len(part)) // stride * stride
        rows[-1] = len(part) - 1
        return part[rows]
    return part
