"""Loading liblsl, and what inlets and outlets have in common."""

import contextlib
import math
import os
import sys
import threading
from pathlib import Path
from typing import Any

from lye_drivers.source import SourceError

_BUFFER_SAMPLES = 360_000
_loading = threading.Lock()


def load_pylsl() -> Any:
    """The pylsl module, or a `SourceError` that says how to get liblsl."""
    with _loading:
        # A program that imported pylsl before us may have configured it, too.
        first = "pylsl" not in sys.modules
        try:
            import pylsl
        except (ImportError, RuntimeError, OSError, AttributeError) as error:
            # pylsl only guesses why a file does not load. The loader's own error knows.
            cause = error.__context__ if isinstance(error.__context__, OSError) else error
            reason = str(cause).partition("\n")[0].split(". ")[0]
            raise SourceError(
                f"LSL needs the library liblsl, which could not be loaded ({reason}). "
                "Install liblsl 1.16 or later from https://github.com/sccn/liblsl/releases "
                "(or run `conda install -c conda-forge liblsl`), and set the environment variable "
                "PYLSL_LIB to the library's file. Files and Bluetooth sensors work without it."
            ) from None
        if first and not _user_has_configuration():
            with contextlib.suppress(NotImplementedError):  # liblsl before 1.17.7
                pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl


def _user_has_configuration() -> bool:
    """Whether liblsl would find settings, all of which `set_config_content` would replace."""
    env = os.environ
    homes = [
        env.get("HOME", ""),
        env.get("USERPROFILE", ""),
        env.get("HOMEDRIVE", "") + env.get("HOMEPATH", ""),
    ]
    folders = [Path(), *(Path(parent, "lsl_api") for parent in [*homes, "/etc"])]
    return "LSLAPICFG" in env or any(os.access(f / "lsl_api.cfg", os.F_OK) for f in folders)


def lsl_time() -> float:
    """Seconds on the clock with which LSL senders on this machine stamp their samples."""
    return float(load_pylsl().local_clock())


def buffer_length(rate_hz: float) -> int:
    """A buffer that holds six minutes even if the stream really runs at 1 kHz.

    liblsl counts in seconds at the nominal rate, or in hundreds of samples at rate 0, and drops
    the oldest samples without a word when the buffer is full.
    """
    return max(360, math.ceil(_BUFFER_SAMPLES / max(rate_hz or 100.0, 0.001)))
