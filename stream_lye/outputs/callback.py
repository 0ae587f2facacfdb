"""Results handed to a function, one at a time."""

from collections.abc import Callable, Sequence

from stream_lye.results import Measure, Result


class CallbackOutput:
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
