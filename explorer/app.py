"""The entry point for ``panel serve explorer/app.py``. It runs once for each visitor."""

import panel as pn

from explorer.ui.viewer import page

pn.extension("filedropper")
page().servable(title="BCI Drift Explorer", location=False)
