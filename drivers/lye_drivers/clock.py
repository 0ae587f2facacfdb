"""The host's clock, on which all sources of a session are lined up."""

import time


def host_time() -> float:
    """Seconds on a steady clock. Unlike `time.monotonic`, it is fine-grained on Windows too."""
    return time.perf_counter()
