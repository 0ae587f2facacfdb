"""Damaged replies never end the source. STREAM_LYE_FUZZ multiplies the number of them."""

import contextlib
import json
import os
import random

import numpy as np

from lye_drivers.phyphox import replies
from lye_drivers.phyphox.timeline import Position, Timeline
from lye_drivers.source import Chunk
from tests.drivers.phyphox.phone import ACC, http_reply

ROUNDS = int(os.environ.get("STREAM_LYE_FUZZ", "1"))
ODD_VALUES = [None, True, -1, 0, 1e308, -1e308, 10**400, float("nan"), "", "nan", "\ud800", "START"]
ODD_VALUES += [[], {}, [[]], [None], {"buffer": 1}, "x" * 999, 9e10, -9e10]
ODD_BYTES = [b"[" * 5000, b"9" * 5000, b"\0", b"\xff", b"-", b"E999", b"\r\n", b'"', b"\r\n\r\n"]
ODD_BYTES += [b"\r\nTransfer-Encoding: chunked\r\n\r\n-1\r\n", b"\r\nContent-Length: -5"]


def with_odd_value(value, dice):
    if not value or not isinstance(value, list | dict) or dice.random() < 0.15:
        return dice.choice(ODD_VALUES)
    key = dice.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if dice.random() < 0.15:
        del value[key]
    else:
        value[key] = with_odd_value(value[key], dice)
    return value


def with_odd_bytes(data, dice):
    at = dice.randrange(len(data) + 1)
    odd = dice.choice([*ODD_BYTES, dice.randbytes(3), b""])
    return data[:at] + odd + data[at + dice.choice([0, 1, 9, len(data)]) :]


def damaged(body, dice):
    if dice.random() < 0.3:
        return with_odd_bytes(body.encode(), dice)
    return json.dumps(with_odd_value(json.loads(body), dice)).encode()


def test_a_damaged_reply_is_refused_or_gives_finite_times(numbered_phone):
    phone, dice = numbered_phone(step_s=0.1), random.Random(0)
    for _ in range(2):
        phone.start()
        phone.pass_time(0.1)
        phone.pause()
    paths = ("/config", "/time", "/get?" + "&".join(f"{name}=full" for name in ACC))
    config, events, samples = (phone.answer(path)[1] for path in paths)
    timeline, placed = Timeline(), 0
    for _ in range(1500 * ROUNDS):
        with contextlib.suppress(replies.ReplyError):
            assert replies.read_experiment(damaged(config, dice)).title.isprintable()
        with contextlib.suppress(replies.ReplyError):
            chunk = Position().advance(replies.read_samples(damaged(samples, dice), ACC))
            items = timeline.place(chunk, replies.read_starts(damaged(events, dice)))
            chunks = [item for item in items if isinstance(item, Chunk)]
            assert sum(len(one.times) for one in chunks) == len(chunk.times)
            for one in chunks:
                assert np.isfinite(one.times).all()
                assert one.values.shape == (len(one.times), 3)
            placed += len(chunks)
    assert placed > 100


def test_the_source_outlasts_damaged_replies(numbered_phone, listen):
    for seed in range(ROUNDS):
        phone, dice = numbered_phone(np.arange(50_000) / 50, step_s=0.1), random.Random(seed)

        def intercept(path, phone=phone, dice=dice):
            if len(phone.requests) > 400 or dice.random() < 0.7:
                return None
            status, body = phone.answer(path)
            if dice.random() < 0.3 or status != 200:
                return [with_odd_bytes(http_reply(status, body), dice)]
            return [http_reply(status, damaged(body, dice))]

        phone.intercept = intercept
        listener = listen(phone.address)
        listener.until(lambda phone=phone: len(phone.requests) > 400)
        latest = len(phone.taken) and phone.taken[-1]
        listener.until(lambda one=listener, n=latest: len(one.times) and one.values[-1, 0] > n + 20)
        listener.source.close()
