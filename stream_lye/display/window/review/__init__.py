"""Finished trials."""
