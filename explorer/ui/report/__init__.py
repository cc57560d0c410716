"""Results as text, tables and pictures: for the app's pages, and as one HTML file. Nothing here imports Panel."""
