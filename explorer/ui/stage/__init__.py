"""Turn the app's settings into scenes, and send them to the component that plays them in the browser."""
