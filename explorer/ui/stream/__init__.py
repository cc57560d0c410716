"""The app's Stream source, which finds an amplifier, calibrates on it, and shows each trial as it ends."""
