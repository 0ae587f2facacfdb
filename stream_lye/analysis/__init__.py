"""Samples in, results out. `analyser.py` shows the way through the stages, one file each."""
