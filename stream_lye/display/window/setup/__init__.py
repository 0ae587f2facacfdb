"""The page before a trial: its sensors, its details and a check of the signal."""
