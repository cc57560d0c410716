"""Write results as files: pages that play, courses, stills, GIFs and reports. Nothing here imports Panel."""
