"""Telling a restarted sender from somebody else's stream of the same name."""

from collections.abc import Sequence

from lye_drivers.lsl.discovery import FORGET_S
from lye_drivers.lsl.selector import Advert

# A restart may be seen this long before the old outlet's last samples are.
_OVERLAP_S = 0.5


class Succession:
    """An outlet that ran beside ours is another walker's, unless it has the same identity."""

    def __init__(self) -> None:
        self._first_seen: dict[str, float] = {}
        self._alive_at = 0.0

    def candidates(
        self, ours: Advert, matches: Sequence[Advert], *, now: float, heard_at: float
    ) -> list[Advert]:
        """Those of `matches` that may be `ours`, restarted. Call it at every look at the survey."""
        answers = ours in matches
        self._alive_at = max(self._alive_at, heard_at, now - FORGET_S if answers else 0.0)
        others = [advert for advert in matches if advert != ours]
        for advert in matches:
            self._first_seen.setdefault(advert.uid, now)
        new = [a for a in others if self._first_seen[a.uid] > self._alive_at - _OVERLAP_S]
        if answers:  # Ours may be merely idle.
            return [advert for advert in new if advert.identity == ours.identity]
        return [advert for advert in others if advert.identity == ours.identity] or new
