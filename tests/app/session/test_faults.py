"""Seeded runs in which everything that can go wrong does."""

import os
import random
import signal
import subprocess
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from lye_drivers.source import Chunk, Notice, SourceError
from stream_lye import Session, analyse, load_settings
from stream_lye.log import read_log
from stream_lye.results import to_json
from tests.app.session.scripted import Scripted, chunks
from tests.app.walks import COMMAND, SHORT_WINDOW, estimates, events, save, wait_until, walk


def faulty_script(dice):
    script, jump = [walk().stream], 0.0
    for chunk in chunks(walk(), 0, 55, size=25):
        fault = dice.choice(["jump", "lost", "frozen", "garbage", "restart", "twice"] + [""] * 90)
        jump += dice.choice([-1e4, -2, 0.3, 5]) if fault == "jump" else 0
        chunk = replace(chunk, times=chunk.times + jump)
        garbage = np.full_like(chunk.values, dice.choice([np.inf, 1e25, 0, 1e-300]))
        script += {
            "lost": [],
            "frozen": [replace(chunk, values=chunk.values[[0] * len(chunk.times)])],
            "garbage": [Chunk(chunk.times * dice.choice([1, np.nan]), garbage)],
            "restart": [Notice("lost", "Gone."), walk().stream, chunk],
            "twice": [chunk, chunk],
        }.get(fault, [chunk])
    return script


@pytest.mark.parametrize("seed", range(4))
def test_faulty_sources_and_callbacks_never_end_the_session(seed, tmp_path):
    dice, results, threads = random.Random(seed), [], set(threading.enumerate())

    def callback(result):
        results.append(result)
        if len(results) % 17 == 0:
            raise RuntimeError("the user's own bug")

    sources = [
        Scripted("a", faulty_script(dice)),
        Scripted("b", [*faulty_script(dice)[: dice.randrange(100)], SourceError("Killed.")]),
    ]
    settings, path = load_settings(None, SHORT_WINDOW), tmp_path / "log.xdf"
    with Session(sources, settings, record=path, on_result=callback, osc="127.0.0.1:9") as session:
        assert session.wait(120)
    assert session.error is None
    assert [one.message for one in events(results, "failed")] == ["Killed."]
    assert len(estimates(results)) > 50
    assert all(to_json(one) for one in results)
    assert all(0.3 < one.lye < 2 for one in estimates(results) if one.status == "ok")
    log = read_log(path)
    replayed = estimates(analyse(log.path, settings))
    assert (log.notes, set(replayed)) == ((), set(estimates(results)))
    wait_until(lambda: set(threading.enumerate()) <= threads)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot freeze a process with a signal")
def test_a_real_sender_is_abused_while_nobody_reads_our_output(tmp_path):
    dice, path = random.Random(2), tmp_path / "log.xdf"
    play = [
        *COMMAND,
        "play",
        save(walk(), tmp_path / "walk.csv"),
        "--name",
        "abused",
        "--speed",
        "20",
    ]
    monitor = [
        *COMMAND,
        "monitor",
        "lsl:abused",
        "--headless",
        "--json",
        "--record",
        path,
        "--set",
        SHORT_WINDOW[0],
    ]

    def grows():
        size = path.stat().st_size if path.exists() else 0
        wait_until(lambda: path.exists() and path.stat().st_size > size + 50_000)

    with subprocess.Popen(
        monitor, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            for _ in range(2):
                with subprocess.Popen(play, stderr=subprocess.DEVNULL) as sender:
                    try:
                        grows()
                        sender.send_signal(signal.SIGSTOP)
                        time.sleep(dice.uniform(0.1, 0.6))
                        sender.send_signal(signal.SIGCONT)
                        grows()
                    finally:
                        sender.kill()
            time.sleep(dice.uniform(0, 0.5))
            process.send_signal(signal.SIGINT)
            process.wait(60)
        finally:
            process.kill()
        assert (process.returncode, "Traceback" in process.stderr.read()) == (0, False)
    log = read_log(path)
    entries = [entry for _, entry in log.entries()]
    assert log.notes == ()
    assert sum(len(entry.times) for entry in entries if isinstance(entry, Chunk)) > 3000
    assert sum(isinstance(one, Notice) and one.kind == "connected" for one in entries) >= 2
