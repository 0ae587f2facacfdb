"""Walking stability, live."""
