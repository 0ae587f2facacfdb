"""How long the command takes to start and to stop."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from statistics import median

COMMAND = [sys.executable, "-m", "stream_lye"]


def help_s() -> float:
    start = time.perf_counter()
    subprocess.run([*COMMAND, "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def demo_s(awaited: str, python: str = sys.executable, **environment: str) -> tuple[float, float]:
    """Seconds from launch to the demo's first result of a type, and from Ctrl-C to its exit."""
    start = time.perf_counter()
    with subprocess.Popen(
        [python, "-P", "-m", "stream_lye", "demo", "--headless", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | environment,
    ) as demo:
        next(line for line in demo.stdout if f'"type":"{awaited}"' in line)
        arrived = time.perf_counter()
        demo.send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
        demo.communicate()
    return arrived - start, time.perf_counter() - arrived


def run() -> list[tuple[str, str, str]]:
    demo_s("stride")
    streaming, stopping = zip(*(demo_s("stride") for _ in range(5)), strict=True)
    with tempfile.TemporaryDirectory() as empty:
        compiling = demo_s("stride", NUMBA_CACHE_DIR=empty)[0]
    return [
        ("`--help`", f"{median(help_s() for _ in range(5)):.2f} s", "0.5 s"),
        ("Launch to first stride, kernels cached", f"{median(streaming):.1f} s", "3 s"),
        ("Launch to first stride, first ever compile", f"{compiling:.0f} s", "30 s"),
        ("Launch to the demo's first exponent", f"{demo_s('estimate')[0]:.0f} s", "15 s"),
        ("Ctrl-C to exit, slowest of 5", f"{max(stopping):.2f} s", "1 s"),
    ]
