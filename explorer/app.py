"""The entry point for ``panel serve explorer/app.py``. It runs once for each visitor."""

import os

import panel as pn

from explorer.ui.served_page import build_page

pn.extension()
build_page(lessons_file=os.environ.get("BCI_EXPLORER_LESSONS")).servable(title="BCI Drift Explorer", location=False)
