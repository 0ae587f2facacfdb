"""The operator's window and the walker's display. They only look at a session, on a timer."""

from stream_lye.display.window.app import run_window

__all__ = ["run_window"]
