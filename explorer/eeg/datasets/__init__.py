"""Download public data sets: PhysioNet, and those that MOABB knows."""
