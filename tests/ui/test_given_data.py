"""Your data scores a Dataset that Python gave to the Explorer."""

import io

import numpy as np
import panel as pn
from synthetic import SFREQ, as_epochs, recording

from explorer import Explorer, simulate
from explorer.percentages import percent
from explorer.studies import compare
from explorer.ui.markup import tag


def on_show(item):
    """Every visible pane and widget of a layout."""
    if not item.visible:
        return []
    if isinstance(item, pn.layout.ListLike):
        return [leaf for child in item for leaf in on_show(child)]
    return [item]


def page_of(app):
    return app._pages._built["data"]


def text_of(app):
    items = on_show(page_of(app).layout)
    return " ".join(item.object if isinstance(item, pn.pane.HTML) else getattr(item, "label", "") for item in items)


def shows(app, result):
    text = text_of(app)
    errors = (f"<td>{percent(score.error)}</td>" for score in result.scores.values())
    return tag("p", result.verdict) in text and all(e in text for e in errors)


def test_it_follows_the_data_the_methods_and_the_knobs():
    data = simulate(r_cls=1.1, r_chg=0.7)
    app = Explorer(data=data, view="data", methods=["static", "pmean"])
    assert shows(app, compare(data, "pmean"))
    app.apply({"methods": ["incre", "pmean"], "uc": 0.5})
    assert shows(app, compare(data, ["incre", "pmean"], uc=0.5))

    app.view = "live"
    app.data = simulate(seed=1)
    app.view = "data"
    assert shows(app, compare(app.data, ["incre", "pmean"], uc=0.5))
    app.data = None
    assert "Which method suits" in text_of(app)
    assert "Error" not in text_of(app)
    app.close()


def test_eeg_brings_the_decoder_and_dropped_files_take_over(clean):
    app = Explorer(data=clean, view="data", methods=["static"])
    assert shows(app, compare(clean, "static"))
    assert "Default Decoder" in text_of(app)
    for needs_files in ("What was read", "Download decoder", "Calibrate on", "Files, in order"):
        assert needs_files not in text_of(app)
    downloads = [item for item in on_show(page_of(app).layout) if isinstance(item, pn.widgets.FileDownload)]
    files = {download.filename: download.callback().getvalue() for download in downloads}
    printed = []
    exec(files["analysis.py"], {"data": clean, "print": lambda *words: printed.append(words)})
    assert dict(printed) == {key: score.error for key, score in compare(clean, "static").scores.items()}

    X, y = as_epochs(*recording(seed=1))
    content = io.BytesIO()
    np.savez(content, X=X, y=y, sfreq=SFREQ)
    chunk = {"do": "chunk", "id": "1", "name": "day.npz", "chunk": 1, "total": 1, "content": content.getvalue()}
    page_of(app)._dropper._receive(chunk)
    assert app.data.name == "day.npz"
    assert "What was read" in text_of(app)
    assert "came from Python" not in text_of(app)

    app.data = clean
    assert "16 calibration and 8 test trials" in text_of(app)
    assert "Files, in order" not in text_of(app)
    app.close()
