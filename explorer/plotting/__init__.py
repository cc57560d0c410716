"""Draw results with Matplotlib, HoloViews and Bokeh, for the app, reports and the library.

Nothing here imports Panel or reads the app's settings.
"""
