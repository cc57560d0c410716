"""The stage as a picture, for viewers that run no JavaScript."""

import io

import pytest
from PIL import Image

import explorer
from explorer.plotting import stage_images
from explorer.plotting.plane import plane_for
from explorer.plotting.scene import describe_method, method_panel, new_scene

LABEL = "FCM (m=1.2, n_ut=80)"


def scene_of(n_methods, label=LABEL, key="pmean"):
    data = explorer.simulate()
    plane = plane_for(data)
    scene = new_scene(data, plane, [], headline="")
    scene["methods"] = [
        method_panel(describe_method(key), explorer.METHODS[key](), data, plane) | {"label": label}
    ] * n_methods
    return scene


@pytest.mark.parametrize(
    ("n_methods", "label", "key", "overlay"),
    [(13, LABEL, "pmean", False), (2, r"_$\nope$ 左", "pmean", True), (1, LABEL, "laterality", False)],
)
@pytest.mark.filterwarnings("error")
def test_a_preview_is_a_small_png(n_methods, label, key, overlay):
    content = stage_images.preview(scene_of(n_methods, label, key), overlay, 200, 900)
    image = Image.open(io.BytesIO(content))
    assert (image.format, image.width) == ("PNG", 900)
    assert image.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
    assert len(content) < 120_000


def test_a_long_label_is_whole_and_clear_of_its_error():
    scene = scene_of(8)
    stage = stage_images._StageFigure(scene, False, 80, stage_images._score_rows(scene, None), fixed_shape=False)
    stage.draw(200)
    texts = [*stage.figure.texts, *(text for axes in stage.plots for text in axes.texts)]
    assert sum(text.get_text() == LABEL for text in texts) == 16
    boxes = [text.get_window_extent() for text in texts if text.get_text()]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)
