"""What is wrong with a session just now: its outputs, its log and its analyses."""

from collections.abc import Sequence

from stream_lye.session.delivery import Destinations
from stream_lye.session.threads import SourceThreads


class Problems:
    def __init__(self, sources: Sequence[SourceThreads], destinations: Destinations) -> None:
        self._sources, self._destinations = sources, destinations
        self._told: set[tuple[str, object]] = set()

    def present(self) -> dict[tuple[str, object], str]:
        """By the kind of event that tells of them, and what they are about."""
        destinations = self._destinations
        log = destinations.log.status if destinations.log else None
        problems: dict[tuple[str, object], str | None] = {
            ("output", one): one.problem for one in destinations.deliveries
        }
        problems["log", "disk"] = log.problem if log else None
        if log and log.dropped_samples:
            problems["log", "loss"] = f"{log.dropped_samples} samples could not be saved."
        for source in self._sources:
            problems["failed", source] = source.analysis_failure
            problems["warning", source] = source.closing_advice
            if skipped := source.backlog.skipped_samples:
                problems["behind", source] = (
                    f"The analysis of {source.name} is too slow: it skipped {skipped} samples."
                )
        return {key: text for key, text in problems.items() if text}

    def tell(self) -> None:
        """An event for each that is new."""
        problems = self.present()
        for key in problems.keys() - self._told:
            self._sources[0].report(key[0], problems[key])
        self._told = set(problems)
