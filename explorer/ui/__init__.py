"""The app. Only this package imports Panel, Bokeh and HoloViews."""
