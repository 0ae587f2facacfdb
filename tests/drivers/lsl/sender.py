"""Real LSL outlets in a process of their own. Nothing here comes from the product."""

import ctypes
import os
import pickle
import socket
import subprocess
import sys
import time

import numpy as np
import psutil

DEADLINE_S = 60.0


class Sender:
    """Drives the other process. Its outlets are known by their number, in the order opened."""

    def __init__(self, binding="pylsl"):
        self._process = subprocess.Popen(
            [sys.executable, __file__, binding], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def _call(self, method, *args, **options):
        pickle.dump((method, args, options), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def open(self, name, channels, **options):
        """`channels` is a count, or (label, unit, type) for each."""
        return self._call("open", name, channels, **options)

    def now(self):
        return self._call("now")

    def await_consumer(self, outlet=0):
        assert self._call("await_consumer", outlet), "nobody connected"

    def push(self, stamps, values, outlet=0):
        self._call("push", outlet, stamps, values)

    def cut_connections(self):
        self._call("cut_connections")

    def freeze(self):
        # On Windows, a virtual environment's python.exe only launches the real one.
        self._frozen = psutil.Process(self._call("pid"))
        self._frozen.suspend()

    def thaw(self):
        self._frozen.resume()

    def kill(self):
        self._process.kill()
        self._process.wait()
        self._process.stdin.close()
        self._process.stdout.close()


class _Pylsl:
    def __init__(self):
        import pylsl

        self.lsl, self.outlets = pylsl, []

    def open(self, name, channels, kind="MoCap", rate=100.0, form="float32", source_id="id"):
        labelled = [] if isinstance(channels, int) else channels
        info = self.lsl.StreamInfo(name, kind, len(labelled) or channels, rate, form, source_id)
        entries = info.desc().append_child("channels")
        for channel in labelled:
            entry = entries.append_child("channel")
            for tag, text in zip(("label", "unit", "type"), channel, strict=False):
                entry.append_child_value(tag, text)
        self.outlets.append(self.lsl.StreamOutlet(info, max_buffered=3600))
        return len(self.outlets) - 1

    def pid(self):
        return os.getpid()

    def now(self):
        return self.lsl.local_clock()

    def await_consumer(self, outlet):
        return self.outlets[outlet].wait_for_consumers(DEADLINE_S)

    def push(self, outlet, stamps, values):
        target = self.outlets[outlet]
        if target.channel_format != self.lsl.cf_int64:
            target.push_chunk(values, list(stamps))
            return
        # pylsl refuses int64 on Windows, but liblsl converts.
        for stamp, row in zip(stamps, values, strict=True):
            sample = (ctypes.c_double * len(row))(*row)
            self.lsl.lib.lib.lsl_push_sample_dt(target.obj, sample, ctypes.c_double(stamp))

    def cut_connections(self):
        for connection in psutil.Process().net_connections("tcp"):
            if connection.status == psutil.CONN_ESTABLISHED:
                with socket.fromfd(connection.fd, connection.family, connection.type) as copy:
                    copy.shutdown(socket.SHUT_RDWR)


class _MneLsl(_Pylsl):
    """Another binding, with another build of liblsl."""

    def __init__(self):
        from mne_lsl import lsl

        self.lsl, self.outlets = lsl, []

    def open(self, name, channels):
        info = self.lsl.StreamInfo(name, "misc", len(channels), 100.0, "float64", name)
        info.set_channel_names([label for label, *_ in channels])
        self.outlets.append(self.lsl.StreamOutlet(info))
        return len(self.outlets) - 1

    def push(self, outlet, stamps, values):
        self.outlets[outlet].push_chunk(np.ascontiguousarray(values), stamps)


def wait_until(condition, what):
    deadline = time.monotonic() + DEADLINE_S
    while not condition():
        assert time.monotonic() < deadline, f"never happened: {what}"
        time.sleep(0.01)


if __name__ == "__main__":
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    outlets = {"pylsl": _Pylsl, "mne-lsl": _MneLsl}[sys.argv[1]]()
    while sys.stdin.buffer.peek(1):
        method, args, options = pickle.load(sys.stdin.buffer)
        pickle.dump(getattr(outlets, method)(*args, **options), answers)
        answers.flush()
