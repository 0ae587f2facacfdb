"""Vectors of numbers for the kernels, and their functions. Nothing here knows of gait."""
