"""Samples in, numbers out. No I/O, threads or clocks."""
