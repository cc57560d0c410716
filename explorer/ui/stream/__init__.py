"""The Stream source: finding an amplifier, calibrating on it, and following its trials."""
