"""A phone's address, as people type or paste it."""

import ipaddress
import re
import unicodedata

from lye_drivers.source import SourceError

_ADDRESS = re.compile(
    r"(?P<host>\[[\w:%]{2,60}\]|[a-z0-9.,_-]+?)\.?"
    r"(?:(?: ?: ?| )(?P<port>[0-9]{1,5})\.?)?"
    r"(?:[/?#]\S*)?"
)
# A last part that begins with a digit would be read as a number, and so as some other address.
_NAME = re.compile(r"(?:[a-z0-9_-]{1,63}\.)*[a-z][a-z0-9_-]{0,62}")
_LONGEST_TEXT = 1000


def phone_address(text: str) -> str:
    """The address in `text` as "HOST" or "HOST:PORT". Raises `SourceError` if there is none."""
    host, port = host_and_port(text)
    host = f"[{host}]" if ":" in host else host
    return f"{host}:{port}" if port else host


def host_and_port(text: str) -> tuple[str, int | None]:
    plain = "".join(
        letter
        for letter in unicodedata.normalize("NFKC", text[:_LONGEST_TEXT]).lower()
        if unicodedata.category(letter) != "Cf"  # invisible marks that come along with a paste
    )
    # The app shows a sentence, and then a link for each network that the phone is on.
    plain = re.split(r"https?:?//", plain.strip())[:2][-1].strip().partition("\n")[0]
    plain = " ".join(plain.split()).strip("\"'<>“”() ")
    found = _ADDRESS.fullmatch(re.sub(r"^phyphox:(//)? ?", "", plain))
    host = found and _host(found["host"])
    port = int(found["port"]) if found and found["port"] else None
    if not host or (port is not None and not 0 < port < 2**16):
        raise SourceError(
            f"{text.strip()[:60]!r} is not a phone's address. Give the one that phyphox shows "
            "once remote access is allowed, such as 192.168.1.23:8080."
        )
    return host, port


def _host(text: str) -> str | None:
    if _NAME.fullmatch(text):
        return text
    try:
        if text.startswith("["):
            return str(ipaddress.IPv6Address(text[1:-1]))
        # Many countries' number pads have a comma for the point.
        parts = (part.lstrip("0") or part[:1] for part in re.split("[.,]", text))
        return str(ipaddress.IPv4Address(".".join(parts)))
    except ValueError:
        return None
