"""The Compare view: sweeps and other studies."""
