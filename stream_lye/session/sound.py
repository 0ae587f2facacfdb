"""Feedback for the ear: a cue at a disturbance, another at recovery, and a tone for the score."""

import ctypes
import sys
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from lye_core.arrays import Floats
from stream_lye.results import Verdict
from stream_lye.session.cue import WalkerCue, cue_for
from stream_lye.session.view import SessionView
from stream_lye.settings import SoundChoice

RATE_HZ = 44_100
_BUFFER_MS = 50
_WATCH_EVERY_S = 0.05
# Two notes that fall, and three that rise. Laptop speakers give little below 200 Hz.
_DISTURBANCE_HZ, _RECOVERY_HZ = (440.0, 349.2), (523.3, 659.3, 784.0)
_NOTE_EVERY_S, _NOTE_S, _ATTACK_S = 0.16, 0.5, 0.025
_CUE_LOUDNESS, _TONE_LOUDNESS = 0.25, 0.07
# The tone's pitch at the baseline's score. It goes an octave up to 100, and one down to 0.
_TONE_HZ = 440.0
_GLIDE_S, _FADE_S = 0.25, 0.05
# After this long without feedback, a recovery is no news.
_FORGOTTEN_S = 4.0
NO_DEVICE = "There is no sound. Connect a speaker or headphones, then switch the sound off and on."


def _chime(notes_hz: tuple[float, ...]) -> Floats:
    times = np.arange(round(RATE_HZ * (_NOTE_EVERY_S * (len(notes_hz) - 1) + _NOTE_S))) / RATE_HZ
    since = np.clip(times[:, None] - _NOTE_EVERY_S * np.arange(len(notes_hz)), 0, _NOTE_S)
    swell = np.sin(np.pi / 2 * np.minimum(since / _ATTACK_S, 1)) ** 2 * (1 - since / _NOTE_S) ** 3
    return np.asarray(_CUE_LOUDNESS * (swell * np.sin(2 * np.pi * since * notes_hz)).sum(axis=1))


class Synthesiser:
    """Turns the walker's cues into samples, so that the ear is told just what the eye is."""

    def __init__(self) -> None:
        self._disturbed, self._unjudged_s = False, 0.0
        self._chimes = np.empty(0)
        self._octaves = self._loudness = self._angle = 0.0

    def samples(self, cue: WalkerCue, choice: SoundChoice, count: int) -> Floats:
        """The next `count` samples, between -1 and 1."""
        self._follow(cue.verdict if choice != "off" else None, count / RATE_HZ)
        samples = self._tone(cue.level if cue.verdict and choice == "tone" else None, count)
        chimes, self._chimes = self._chimes[:count], self._chimes[count:]
        samples[: len(chimes)] += chimes
        return np.clip(samples, -1, 1)

    def _follow(self, verdict: Verdict | None, step_s: float) -> None:
        self._unjudged_s = 0.0 if verdict else self._unjudged_s + step_s
        if self._unjudged_s > _FORGOTTEN_S:
            self._disturbed = False
        elif verdict and self._disturbed != (verdict == "disturbed"):
            self._disturbed = not self._disturbed
            self._add(_chime(_DISTURBANCE_HZ if self._disturbed else _RECOVERY_HZ))

    def _add(self, chime: Floats) -> None:
        mixed = np.zeros(max(len(chime), len(self._chimes)))
        for part in (chime, self._chimes):
            mixed[: len(part)] += part
        self._chimes = mixed

    def _tone(self, level: float | None, count: int) -> Floats:
        """Pitch and loudness glide, since a step in either is heard as a click."""
        times = np.arange(count + 1) / RATE_HZ
        pitch, loud = (self._octaves, 0.0) if level is None else (level, _TONE_LOUDNESS)
        octaves = pitch + (self._octaves - pitch) * np.exp(-times / _GLIDE_S)
        loudness = loud + (self._loudness - loud) * np.exp(-times / _FADE_S)
        angles = self._angle + np.cumsum(2 * np.pi * _TONE_HZ * 2 ** octaves[1:] / RATE_HZ)
        self._octaves, self._loudness = octaves[-1], loudness[-1]
        self._angle = angles[-1] % (2 * np.pi) if count else self._angle
        return np.asarray(loudness[1:] * np.sin(angles))


class Speaker:
    """Plays a session's sound on a thread of its own, as a device can be slow to open.

    The device is held only while `choice` is not "off". If it fails, `tell` is called once.
    """

    def __init__(self, view: Callable[[], SessionView], tell: Callable[[str], object]) -> None:
        self.choice: SoundChoice = "off"
        self.failed = False
        self._view, self._tell = view, tell
        self._closing = threading.Event()
        self.thread = threading.Thread(target=self._run, name="sound", daemon=True)

    def close(self) -> None:
        self._closing.set()

    def _run(self) -> None:
        while not self._closing.is_set():
            if self.choice != "off":
                try:
                    self._play()
                except Exception:  # Whatever is wrong with the sound, the trial must go on.
                    self.failed = True
                    self._tell(NO_DEVICE)
                    self._wait_while(lambda: self.choice != "off")
                    self.failed = False
            self._wait_while(lambda: self.choice == "off")

    def _play(self) -> None:
        blocks = self._blocks()
        next(blocks)
        with _open_device() as device:
            device.start(blocks)
            self._wait_while(lambda: self.choice != "off" and device.running)
            if not device.running:
                raise OSError("The device has stopped.")

    def _blocks(self) -> Generator[bytes, int, None]:
        synthesiser, samples = Synthesiser(), np.empty(0)
        while True:
            count = yield samples.astype(np.float32).tobytes()
            samples = synthesiser.samples(cue_for(self._view()), self.choice, count)

    def _wait_while(self, condition: Callable[[], bool]) -> None:
        while condition() and not self._closing.wait(_WATCH_EVERY_S):
            pass


def _open_device() -> Any:
    import miniaudio

    _quieten_alsa()
    return miniaudio.PlaybackDevice(
        miniaudio.SampleFormat.FLOAT32,
        nchannels=1,
        sample_rate=RATE_HZ,
        buffersize_msec=_BUFFER_MS,
        backends=_backends(),
        app_name="stream-lye",
    )


def _backends() -> list[Any]:
    """Left to itself, the library falls back on a device that plays nothing."""
    import miniaudio

    real = miniaudio.get_enabled_backends() - {miniaudio.Backend.NULL}
    return sorted(real, key=lambda backend: backend.value)


@cache
def _quieten_alsa() -> object:
    """With no sound card, ALSA prints dozens of lines. The cache keeps its new handler alive."""
    ignore = ctypes.CFUNCTYPE(None)(lambda: None)
    if sys.platform == "linux":
        with suppress(OSError):
            ctypes.CDLL("libasound.so.2").snd_lib_error_set_handler(ignore)
    return ignore
