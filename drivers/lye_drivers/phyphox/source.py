"""A phone as a `Source`: asking for its new samples, and keeping it measuring."""

import contextlib
import math

from lye_drivers.clock import host_time
from lye_drivers.live import ClockOffsets, ThreadedSource
from lye_drivers.phyphox.address import host_and_port, phone_address
from lye_drivers.phyphox.remote import REPLY_S, Remote, TooLargeError
from lye_drivers.phyphox.replies import Experiment, Reply, ReplyError, Start
from lye_drivers.phyphox.timeline import Position, Timeline
from lye_drivers.source import Chunk, Notice, Stream

POLL_S = 0.05
RETRY_S = 0.25
BACKLOG_S = 20.0  # to send what was measured during a dropout
# Pauses between orders to start. They double at first, or a timed run's countdown might never end.
FIRST_START_S, PATIENT_ORDERS = 1.0, 4
# A measurement no older than this was started for us, and is taken whole.
JUST_STARTED_S = 10.0


class PhoneSource(ThreadedSource):
    """The phone at `address`. It is waited for, and never given up.

    What it measured before the first contact stays on it: that may be someone else's walk.
    """

    def __init__(self, address: str) -> None:
        super().__init__("phyphox", phone_address(address))
        self._remote = Remote(*host_and_port(address))
        self._timeline, self._offsets = Timeline(), ClockOffsets()
        self._opened: Experiment | None = None  # None when it has to be asked for again
        self._followed: Experiment | None = None  # the one that the position is in
        self._position: Position | None = None  # None to go on from the newest sample
        self._session: str | None = None
        self._first_start: list[Start] = []
        self._connected = self._found_stopped = False
        self._failures = self._overlong_backlogs = self._orders_to_start = 0
        self._start_at: float | None = None
        self._obstacle = ""

    def _receive(self) -> None:
        while not self._stop.is_set():
            asked = host_time()
            try:
                self._poll()
            except (OSError, ReplyError) as error:
                self._fail(error)
            # A request makes the phone scan all that it has measured, so a slow one gets a rest.
            rest_s = min(max(host_time() - asked, POLL_S), RETRY_S)
            self._stop.wait(rest_s if self._opened else RETRY_S)
        if self._found_stopped:  # or it would measure until its memory is full
            with contextlib.suppress(OSError, ReplyError):
                self._remote.control("stop")

    def _poll(self) -> None:
        resuming = self._opened is None
        experiment = self._opened = self._opened or self._remote.experiment()
        if not experiment.buffers:
            self._lose(
                f"The experiment “{experiment.title}” on the phone does not measure motion. "
                "Open “Acceleration with g”, and allow remote access."
            )
            return
        reading = self._read(experiment, resuming=resuming)
        arrival = host_time()
        if reading.session != self._session:  # the experiment may have changed since it was read
            self._session, self._opened = reading.session, None
            return
        # Asked for after the samples, so that it knows of every pause among them.
        starts = self._remote.starts()
        self._failures = self._overlong_backlogs = 0
        if self._position is None:
            self._position = self._join(reading)
        elif news := self._why_begin_anew(experiment, self._position, reading, starts):
            self._queue.put(Notice("warning", f"{news} The samples received so far are kept."))
            self._position = Position()
            self._timeline.restart()
            self._connected &= experiment == self._followed
        else:
            self._announce(experiment, reading)
            self._pass_on(self._position.advance(reading), starts, arrival)
            self._keep_measuring(reading)
        self._followed, self._first_start = experiment, starts[:1]

    def _read(self, experiment: Experiment, *, resuming: bool) -> Reply:
        if self._position is None:
            return self._remote.newest(experiment.buffers)
        try:
            within_s = BACKLOG_S if resuming else REPLY_S
            return self._remote.samples(experiment.buffers, self._position.ask_after_s, within_s)
        except (TooLargeError, TimeoutError):
            self._overlong_backlogs += resuming
            if self._overlong_backlogs > 1:
                self._position = None
                message = "The phone cannot send all that it measured meanwhile. That leaves a gap."
                self._say(Notice("warning", message))
            raise

    def _join(self, newest: Reply) -> Position:
        time = float(newest.times.max(initial=-math.inf))
        if self._followed:
            return Position(time)
        self._found_stopped = not newest.measuring
        return Position() if newest.measuring and time < JUST_STARTED_S else Position(time)

    def _why_begin_anew(
        self, experiment: Experiment, position: Position, reading: Reply, starts: list[Start]
    ) -> str | None:
        """The session's id cannot tell: it outlasts a clear, and a locked iPhone changes it."""
        if experiment != self._followed:
            return f"Another experiment was opened on the phone: “{experiment.title}”."
        # One odd reply must not bring every sample a second time, so the phone is asked again.
        if self._first_start not in ([], starts[:1]) or (
            position.is_past(reading) and position.is_past(self._remote.newest(experiment.buffers))
        ):
            return "The data on the phone were cleared."
        return None

    def _announce(self, experiment: Experiment, reading: Reply) -> None:
        if self._connected:
            return
        self._connected, self._obstacle = True, ""
        self._say(
            Notice("connected", f"Connected to the phone at {self.name}: {experiment.title}.")
        )
        self._queue.put(Stream(self.name, experiment.channels, None, "IMU"))
        if reading.timed_run:
            self._say(Notice("warning", "The phone will stop by itself. Switch off “Timed run”."))

    def _pass_on(self, chunk: Chunk, starts: list[Start], arrival: float) -> None:
        if items := list(self._timeline.place(chunk, starts)):
            self._offsets.observe(self._timeline.newest, arrival)
            self._queue.put(*self._offsets.due(arrival), *items)

    def _keep_measuring(self, reading: Reply) -> None:
        """A phone stays stopped after a pause, a clear or a locked screen."""
        now = host_time()
        if reading.measuring:
            self._start_at, self._orders_to_start = None, 0
        elif self._start_at is None:
            has_streamed = math.isfinite(self._timeline.newest)
            self._start_at = now + FIRST_START_S * has_streamed
            if has_streamed:
                self._queue.put(Notice("lost", "The phone stopped measuring. Starting it again."))
        elif now >= self._start_at:
            if self._orders_to_start >= PATIENT_ORDERS:
                self._say(Notice("waiting", "The phone does not start. Press ▶ in phyphox."))
            self._start_at = now + FIRST_START_S * 2 ** min(self._orders_to_start, PATIENT_ORDERS)
            self._orders_to_start += 1
            self._remote.control("start")

    def _fail(self, error: OSError | ReplyError) -> None:
        self._opened = None
        self._failures += 1
        if self._failures == 1 and not isinstance(error, TimeoutError):
            return  # the next request usually succeeds
        if isinstance(error, ReplyError):
            self._lose(
                f"What answers at {self.name} is not a working phyphox: {error}. "
                "Check the address and its port, or update the app."
            )
        else:
            self._lose(
                f"The phone at {self.name} does not answer. Unlock it, keep phyphox in front with "
                "remote access allowed, and check that it is on this computer's Wi-Fi."
            )

    def _lose(self, message: str) -> None:
        """Say why there are no samples: as a loss the first time, and then not again."""
        if message != self._obstacle:
            self._say(Notice("lost" if self._connected else "waiting", f"{message} Still trying."))
        self._opened, self._connected, self._obstacle = None, False, message
