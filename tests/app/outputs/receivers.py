"""Other people's displays: real OSC and LSL clients that know nothing of the product."""

import socket
import threading

import numpy as np
import pylsl
from pythonosc.osc_message import OscMessage

from tests.drivers.lsl.sender import DEADLINE_S, wait_until


class OscReceiver:
    def __init__(self):
        self.messages = []
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.05)
        self.address = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self._open = True
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    def _listen(self):
        while True:
            try:
                message = OscMessage(self._socket.recv(4096))
                self.messages.append((message.address, *message.params))
            except TimeoutError:
                if not self._open:
                    return

    def numbers(self, address):
        return [number for to, number in list(self.messages) if to == address]

    def close(self):
        """Takes in what is still on its way."""
        self._open = False
        self._thread.join()
        self._socket.close()


class LslReceiver:
    def __init__(self, name):
        (found,) = pylsl.resolve_byprop("name", name, timeout=DEADLINE_S)
        self._inlet = pylsl.StreamInlet(found)
        self.info = self._inlet.info(DEADLINE_S)
        self._inlet.open_stream(DEADLINE_S)
        self.labels = self.info.get_channel_labels()
        self.samples = []

    def until(self, condition):
        def pull():
            self.samples += self._inlet.pull_chunk(0.02)[0]
            return self.samples and condition()

        wait_until(pull, self.samples)

    def column(self, label):
        return np.array(self.samples)[:, self.labels.index(label)]
