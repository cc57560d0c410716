"""Draw results with Matplotlib, HoloViews and Bokeh, for the app, reports and the library. It imports no Panel."""
