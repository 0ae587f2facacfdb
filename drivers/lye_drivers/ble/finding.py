"""From what the user typed to one device."""

import re
import sys

from lye_drivers.ble.radio import RADIO, Sighting
from lye_drivers.source import SourceError

LISTEN_S = 5.0
NAMESAKE_S = 1.5  # how long a second sensor of the same name gets to make itself heard


async def find(wanted: str) -> Sighting:
    """The one device with this address or name; failing that, the one sensor with it in its name.

    Raises `SourceError` if there are several, and `ConnectionError` if there is none just now.
    """
    wanted = wanted.strip()
    if sys.platform == "darwin" and re.fullmatch(r"([0-9a-fA-F]{2}[:-]){5}[0-9a-fA-F]{2}", wanted):
        raise SourceError(
            "macOS hides Bluetooth addresses. Use the name or the UUID from `stream-lye scan`."
        )
    heard = await RADIO.listen(LISTEN_S, until=lambda heard: bool(_matching(wanted, heard)))
    matches = _matching(wanted, heard)
    if not matches:
        others = ", ".join(sorted(str(seen) for seen in heard if seen.model))
        raise ConnectionError(
            "Not in reach. Switch it on, bring it closer, and close any app that is using it."
            + (f" In reach: {others}." if others else "")
        )
    if not _has_address(matches[0], wanted):
        heard += await RADIO.listen(NAMESAKE_S)
        matches = (
            _matching(wanted, list({seen.address: seen for seen in heard}.values())) or matches
        )
    if len(matches) > 1:
        raise SourceError(
            f"{len(matches)} sensors match: {', '.join(sorted(map(str, matches)))}. "
            f"Choose one by its address, as in ble:{matches[0].address}."
        )
    return matches[0]


async def find_again(address: str) -> Sighting:
    """The same device as before, never a namesake. Raises `ConnectionError` if it is not there."""

    def among(heard: list[Sighting]) -> list[Sighting]:
        return [seen for seen in heard if seen.address == address]

    if found := among(await RADIO.listen(LISTEN_S, until=lambda heard: bool(among(heard)))):
        return found[0]
    raise ConnectionError("Out of reach or switched off. Check its battery and bring it closer.")


def _matching(wanted: str, heard: list[Sighting]) -> list[Sighting]:
    text = wanted.casefold()
    return (
        [seen for seen in heard if _has_address(seen, wanted)]
        or [seen for seen in heard if text == seen.name.casefold()]
        or [seen for seen in heard if seen.model and text in seen.name.casefold()]
    )


def _has_address(seen: Sighting, wanted: str) -> bool:
    return re.sub("[:-]", "", seen.address).casefold() == re.sub("[:-]", "", wanted).casefold()
