"""Results as files: a page that plays, stills, GIFs and reports. Nothing here imports Panel."""
