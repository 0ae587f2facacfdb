"""Where results go: JSON Lines, LSL, OSC, or a caller's function."""

from collections.abc import Sequence
from typing import Protocol

from stream_lye.results import Measure, Result


class Output(Protocol):
    """The session calls each output from a thread of its own, so a slow one stalls nothing."""

    def announce(self, source: str, measures: Sequence[Measure]) -> None:
        """The estimates that `source` will give. Called again if its channels change."""

    def send(self, results: Sequence[Result]) -> None:
        """Results of one source, in order. A stride and its estimates always come in one call."""

    def close(self) -> None: ...
