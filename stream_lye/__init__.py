"""Walking stability, live: the largest Lyapunov exponent at every stride.

The names in `__all__` are the public interface. Each is imported on first use, which keeps the
command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lye_core.estimators import EstimationError, SlidingLyapunov, largest_lyapunov
    from lye_drivers.files import read_recording
    from stream_lye.analysis.analyser import Analyser
    from stream_lye.api import Results, analyse
    from stream_lye.report import analyse_folder
    from stream_lye.results import Estimate, Event, Stride
    from stream_lye.session import Session
    from stream_lye.settings.loading import load_settings

    __version__: str

_HOMES = {
    "Analyser": "stream_lye.analysis.analyser",
    "Estimate": "stream_lye.results",
    "EstimationError": "lye_core.estimators",
    "Event": "stream_lye.results",
    "Results": "stream_lye.api",
    "Session": "stream_lye.session",
    "SlidingLyapunov": "lye_core.estimators",
    "Stride": "stream_lye.results",
    "analyse": "stream_lye.api",
    "analyse_folder": "stream_lye.report",
    "largest_lyapunov": "lye_core.estimators",
    "load_settings": "stream_lye.settings.loading",
    "read_recording": "lye_drivers.files",
}

__all__ = [
    "Analyser",
    "Estimate",
    "EstimationError",
    "Event",
    "Results",
    "Session",
    "SlidingLyapunov",
    "Stride",
    "analyse",
    "analyse_folder",
    "largest_lyapunov",
    "load_settings",
    "read_recording",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("stream-lye")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
