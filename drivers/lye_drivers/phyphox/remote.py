"""Requests to one phone. `http.client` knows nothing of redirects and proxies, so follows none."""

import contextlib
import http.client
import socket
from typing import Any, Literal
from urllib.parse import quote

from lye_drivers.clock import host_time
from lye_drivers.phyphox import replies
from lye_drivers.phyphox.replies import Experiment, Reply, ReplyError, Start

PORTS = (8080, 80)  # Android's, and an iPhone's
REPLY_S = 3.0
MAX_REPLY_BYTES = 32 * 2**20  # 20 minutes at 500 Hz


class TooLargeError(ReplyError):
    """A reply passed `MAX_REPLY_BYTES`."""


class Remote:
    """Each request raises OSError if nothing answers, and `ReplyError` if the answer is no use."""

    def __init__(self, host: str, port: int | None) -> None:
        self._host = host
        self._ports = [port] if port else list(PORTS)
        # Android before 1.1.12 hangs up on the first form. Later ones may refuse the second.
        self._bars = ["%7C", "|"]

    def experiment(self) -> Experiment:
        """The first port that answers as phyphox does is kept."""
        errors: list[Exception] = []
        for port in self._ports:
            try:
                experiment = replies.read_experiment(_get(self._host, port, "/config", REPLY_S))
            except (OSError, ReplyError) as error:
                errors.append(error)
            else:
                self._ports = [port]
                return experiment
        raise max(errors, key=lambda error: isinstance(error, ReplyError))

    def newest(self, buffers: tuple[str, ...]) -> Reply:
        """The last sample alone, if there is one."""
        return replies.read_samples(self._get(f"/get?{'&'.join(map(_quoted, buffers))}"), buffers)

    def samples(self, buffers: tuple[str, ...], after_s: float, within_s: float) -> Reply:
        """Those later than about `after_s`. Only all of them can be had for 0 or less."""
        time, *axes = names = [_quoted(name) for name in buffers]
        if after_s <= 0:
            query = "&".join(f"{name}=full" for name in names)
            return replies.read_samples(self._get(f"/get?{query}", within_s), buffers)
        limit, bar = f"{after_s:.9f}", self._bars[0]
        query = f"{time}={limit}" + "".join(f"&{axis}={limit}{bar}{time}" for axis in axes)
        self._bars.reverse()
        body = self._get(f"/get?{query}", within_s)
        self._bars = [bar]
        return replies.read_samples(body, buffers)

    def starts(self) -> list[Start]:
        return replies.read_starts(self._get("/time"))

    def control(self, command: Literal["start", "stop"]) -> None:
        self._get(f"/control?cmd={command}")

    def _get(self, path: str, within_s: float | None = None) -> bytes:
        return _get(self._host, self._ports[0], path, within_s or REPLY_S)


class _LimitedSocket(socket.socket):
    """Limits a whole reply, headers included. A timeout alone would let it trickle on for ever."""

    deadline = 0.0
    received = 0

    def recv_into(self, *arguments: Any, **options: Any) -> int:
        if self.received > MAX_REPLY_BYTES:
            raise TooLargeError("its reply is too large")
        if (left_s := self.deadline - host_time()) <= 0:
            raise TimeoutError
        self.settimeout(left_s)
        count = super().recv_into(*arguments, **options)
        self.received += count
        return count


def _get(host: str, port: int, path: str, within_s: float) -> bytes:
    deadline = host_time() + within_s
    with contextlib.closing(http.client.HTTPConnection(host, port)) as connection:
        connected = socket.create_connection((host, port), REPLY_S)
        connection.sock = limited = _LimitedSocket(fileno=connected.detach())
        limited.deadline = deadline
        limited.settimeout(within_s)
        try:
            connection.request("GET", path, headers={"Connection": "close"})
            with connection.getresponse() as response:
                if response.status != http.HTTPStatus.OK:
                    raise ReplyError(f"HTTP status {response.status}")
                return b"".join(iter(lambda: response.read(2**16), b""))
        except OSError:  # a hang-up is an HTTPException too
            raise
        except (http.client.HTTPException, ValueError, OverflowError):
            raise ReplyError("its reply cannot be read") from None


def _quoted(name: str) -> str:
    return quote(name, safe="")
