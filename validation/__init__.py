"""Checks against other tools, models and papers. `python -m validation` writes the page."""
