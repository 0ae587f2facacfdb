"""A running session: sources, their analysers, the log and the outputs, each on its own thread."""

from stream_lye.session.request import Request
from stream_lye.session.session import Session
from stream_lye.session.view import SessionView, SourceView, Traces

__all__ = ["Request", "Session", "SessionView", "SourceView", "Traces"]
