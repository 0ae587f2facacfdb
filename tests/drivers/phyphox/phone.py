"""A phone that runs phyphox, on 127.0.0.1, in Android's or an iPhone's manner.

It follows the two apps' servers, and nothing here comes from the product. Its clock is its own:
`step_s` passes at each request for samples, or `speed` times the real time if that is given.
"""

import json
import math
import socket
import socketserver
import threading
import time
from urllib.parse import unquote

import numpy as np

ACC = ("acc_time", "accX", "accY", "accZ")
EXPERIMENTS = {
    "accelerometer": ("Acceleration with g", ACC),
    "linear_acceleration": ("Acceleration (without g)", ACC),
    "gyroscope": ("Gyroscope", ("gyr_time", "gyrX", "gyrY", "gyrZ")),
    "light": ("Light", ("illum_time", "illum")),
}
EPOCH_S = 1.75e9


def eight_digits(values):
    """What Android makes of numbers."""
    return np.array([float(f"{one:.7e}") for one in np.ravel(values)]).reshape(np.shape(values))


class Phone:
    """Its sensor gives `values` (n, 3) at `times` (n,), counted from the first start.

    `taken` lists the rows that it has ever measured. `intercept(path)` may return the pieces of a
    reply to send instead of the true one.
    """

    def __init__(self, times, values, *, iphone=False, step_s=0.5, speed=None, bar="%7C"):
        self.times, self.values = np.asarray(times, float), np.asarray(values, float)
        self.iphone, self.step_s, self.speed, self.bar = iphone, step_s, speed, bar
        self.lock = threading.RLock()
        self.requests, self.taken = [], []
        self.intercept = lambda path: None
        self.reachable, self.obeys, self.timed_run = True, True, False
        self._now, self._next, self._session, self._real = None, 0, 0, time.monotonic()
        self.open("accelerometer")
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.phone = self
        self.port = self._server.server_address[1]
        self.address = f"127.0.0.1:{self.port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def open(self, source):
        with self.lock:
            self._source = source
            self._session += 1
            self.clear()

    def start(self):
        with self.lock:
            self._now = self._now or 0.0
            if not self.measuring:
                self.measuring, self._real = True, time.monotonic()
                self._event("START")

    def pause(self):
        with self.lock:
            if self.measuring:
                self.measuring = False
                self._event("PAUSE")

    def clear(self):
        with self.lock:
            self.measuring, self._events, self._experiment_s = False, [], 0.0
            self._rows, self._held, self._all_next = np.empty((len(self.times), 4)), 0, True

    def lock_screen(self):
        with self.lock:
            self.pause()
            self.reachable = False
            self._session += self.iphone

    def pass_time(self, seconds):
        with self.lock:
            if self._now is None:
                return
            first, self._next = self._next, np.searchsorted(self.times, self._now + seconds)
            if self.measuring:
                rows = slice(first, self._next)
                stamps = self.times[rows] - (self._now - self._experiment_s)
                held = slice(self._held, self._held + len(stamps))
                self._rows[held], self._held = np.c_[stamps, self.values[rows]], held.stop
                self.taken += range(first, self._next)
                self._experiment_s += seconds
            self._now += seconds

    def _event(self, kind):
        at = {"experimentTime": self._experiment_s, "systemTime": round(EPOCH_S + self._now, 3)}
        self._events.append({"event": kind, **at})

    def answer(self, path):
        """The status and the body; None to hang up."""
        with self.lock:
            self.requests.append(path)
            route, _, query = path.partition("?")
            if not self.reachable or {"%7C": "|", "|": "%7C"}[self.bar] in query:
                return None
            if route == "/get":
                return self._get(dict(unquote(one).partition("=")[::2] for one in query.split("&")))
            if route == "/control":
                orders = {"cmd=start": self.start, "cmd=stop": self.pause, "cmd=clear": self.clear}
                if self.obeys:
                    orders[query]()
                return 200, '{"result": true}'
            title, names = EXPERIMENTS[self._source]
            outputs = [{part: name} for part, name in zip("txyz", names, strict=False)]
            inputs = [{"source": "bluetooth"}, {"source": self._source, "outputs": outputs}]
            buffers = [{"name": name, "size": 0} for name in names]
            config = {"title": title, "buffers": buffers, "inputs": inputs}
            replies = {"/config": config, "/time": self._events}
            return (200, json.dumps(replies[route])) if route in replies else (404, "")

    def _get(self, wanted):
        before, self._real = self._real, time.monotonic()
        self.pass_time((self._real - before) * self.speed if self.speed else self.step_s)
        names = EXPERIMENTS[self._source][1]
        buffers = dict(zip(names, self._rows[: self._held].T, strict=False))
        forced, self._all_next = self._all_next and not self.iphone, False
        parts = []
        for name in (name for name in wanted if name in buffers):
            limit, _, reference = wanted[name].partition("|")
            values, mode = buffers[name], "full"
            if not limit or (limit.startswith("-") and not self.iphone):
                values, mode = values[-1:] if len(values) else [math.nan], "single"
            elif limit != "full" and not forced:
                if reference and reference not in buffers:
                    return 400, ""
                with np.errstate(all="ignore"):
                    later = float(limit) + 10 ** np.floor(np.log10(float(limit) / 1e7))
                values, mode = values[buffers[reference or name] > later], "partial"
                # An iPhone writes one buffer after the other, while it goes on measuring.
                if self.iphone and name == names[2] and len(self.requests) % 3 == 0:
                    values = values[: max(1, len(values) - self.measuring)]
            text = ",".join(map(self._number, np.asarray(values).tolist()))
            parts.append(f'"{name}":{{"size":0,"updateMode":"{mode}","buffer":[{text}]}}')
        status = {"measuring": self.measuring, "timedRun": self.timed_run, "countDown": 0}
        status["session"] = f"{self._session:06x}"
        return 200, f'{{"buffer":{{{",".join(parts)}}},"status":{json.dumps(status)}}}'

    def _number(self, value):
        if not math.isfinite(value):
            return "null"
        return repr(value) if self.iphone else f"{value:.7E}"


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True


class _Handler(socketserver.StreamRequestHandler):
    def handle(self):
        phone = self.server.phone
        try:
            path = self.rfile.readline().decode().split()[1]
            while self.rfile.readline().strip():
                pass
            if (pieces := phone.intercept(path)) is None:
                answer = phone.answer(path)
                pieces = [http_reply(*answer)] if answer else []
            for piece in pieces:
                self.wfile.write(piece)
            self.connection.shutdown(socket.SHUT_WR)
        except (OSError, IndexError):  # the reader has hung up
            pass


def http_reply(status, body, *headers):
    body = body.encode() if isinstance(body, str) else body
    lines = [f"HTTP/1.1 {status} -", f"Content-Length: {len(body)}", *headers, "", ""]
    return "\r\n".join(lines).encode() + body
