"""The live view: from settings to a scene, and the component that plays it."""
