"""Which streams are on the network."""

import time
from dataclasses import dataclass

from lye_drivers.lsl.library import load_pylsl
from lye_drivers.lsl.selector import Advert, selector_for
from lye_drivers.source import SourceError

# Outlets whose source id starts with this carry results, and are never offered as input.
RESULTS_ID = "stream-lye-results"
# liblsl asks every 1 to 2 s, so an outlet that is forgotten has missed two rounds or more.
FORGET_S = 4.0


@dataclass(frozen=True)
class FoundStream:
    """A stream in reach. `lsl:` followed by `selector` picks this stream and no other."""

    name: str
    type: str
    source_id: str
    hostname: str
    channel_count: int
    rate_hz: float | None
    selector: str


class Survey:
    """Keeps asking who is there, in the background, for as long as it is referenced.

    It asks for everything and leaves the choice to Python: liblsl's queries fail on odd names.
    """

    def __init__(self) -> None:
        pylsl = load_pylsl()
        try:
            self._resolver = pylsl.ContinuousResolver(forget_after=FORGET_S)
        except RuntimeError:
            raise SourceError(
                "LSL could not start to look for streams. Check the network and lsl_api.cfg."
            ) from None

    def adverts(self) -> list[Advert]:
        """The outlets that answered in the last `FORGET_S` seconds, in a stable order."""
        found = [
            Advert(
                info.name(),
                info.type(),
                info.source_id(),
                info.hostname(),
                info.uid(),
                info.channel_count(),
                info.nominal_srate(),
                info,
            )
            for info in self._resolver.results()
            if not info.source_id().startswith(RESULTS_ID)
        ]
        return sorted(found, key=lambda advert: (advert.identity, advert.uid))


def find_streams(wait_s: float) -> list[FoundStream]:
    """The streams that answer within `wait_s`, sorted by name. One second is enough on a LAN."""
    survey = Survey()
    time.sleep(wait_s)
    adverts = survey.adverts()
    return [
        FoundStream(
            advert.name,
            advert.type,
            advert.source_id,
            advert.hostname,
            advert.channel_count,
            advert.rate_hz or None,
            selector_for(advert, adverts),
        )
        for advert in adverts
    ]
