"""Where results go: JSON Lines, LSL, OSC, or a caller's function."""

from collections.abc import Callable, Sequence
from typing import Protocol

from stream_lye.results import Measure, Result


class Output(Protocol):
    """The session calls each output from a thread of its own, so a slow one stalls nothing."""

    def announce(self, source: str, measures: Sequence[Measure]) -> None:
        """The estimates that `source` will give. Called again if its channels change."""

    def send(self, results: Sequence[Result]) -> None:
        """Results of one source, in order. A stride and its estimates always come in one call."""

    def close(self) -> None: ...


class CallbackOutput:
    """Results handed to a function, one at a time."""

    def __init__(self, callback: Callable[[Result], object]) -> None:
        self._callback = callback

    def announce(self, source: str, measures: Sequence[Measure]) -> None:
        """A callback learns the measures from the estimates themselves."""

    def send(self, results: Sequence[Result]) -> None:
        """One result that the callback chokes on does not cost it the others."""
        errors = []
        for result in results:
            try:
                self._callback(result)
            except Exception as error:
                errors.append(error)
        if errors:
            raise errors[0]

    def close(self) -> None:
        """There is nothing to release."""
