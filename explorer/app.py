"""The entry point for ``panel serve explorer/app.py``. It runs once for each visitor."""

import os

import panel as pn

from explorer.ui.viewer import page

pn.extension()
page(lessons=os.environ.get("BCI_EXPLORER_LESSONS")).servable(title="BCI Drift Explorer", location=False)
