"""The command line, as a user runs it."""

import json
import os
import signal
import subprocess
import sys
from itertools import groupby

import psutil
import pytest
from typer.testing import CliRunner

from stream_lye.cli.commands import app
from stream_lye.log import read_log
from stream_lye.results import from_json
from tests.app.walks import (
    COMMAND,
    clean_results,
    estimates,
    events,
    results_of,
    run,
    save,
    strides,
    wait_until,
    walk,
)

AXES = "lumbar_acc_x,lumbar_acc_y,lumbar_acc_z"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return save(walk(70), tmp_path_factory.mktemp("walks") / "walk.csv")


def parsed(text):
    return [from_json(line) for line in text.splitlines()]


def test_play_and_monitor_give_the_files_numbers_over_lsl(file, tmp_path):
    expected = estimates(results_of(walk(70), f"signals.channels={AXES}"))
    monitor = [*COMMAND, "monitor", "lsl:it's a walk", "--headless", "--json", "--channels", AXES]
    with subprocess.Popen(monitor, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            results = [from_json(process.stdout.readline())]
            assert results[0].kind == "waiting"
            assert run("play", file, "--name", "it's a walk", "--speed", 40).returncode == 0
            while len(estimates(results)) < len(expected):
                results.append(from_json(process.stdout.readline()))
            # On Windows `terminate` is a kill, so the log must have caught up.
            (log,) = (tmp_path / "logs").iterdir()
            wait_until(lambda: results[-1] in (entry for _, entry in read_log(log).entries()))
        finally:
            process.terminate()
    assert [one.lye for one in estimates(results)] == pytest.approx(
        [one.lye for one in expected], rel=1e-6
    )
    assert estimates(parsed(run("analyze", log, "--json").stdout)) == estimates(results)


def test_without_a_screen_monitor_says_so_and_prints_every_estimate(file):
    bare = {
        k: v
        for k, v in os.environ.items()
        if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    headless = () if sys.platform == "linux" else ("--headless",)
    done = run("monitor", file, "--speed", 1000, *headless, env=bare)
    assert done.returncode == 0
    assert headless or "terminal view" in done.stderr
    assert done.stdout.count(" LyE ") == len(estimates(clean_results(70)))


def test_the_demo_tells_its_story():
    done = run("demo", "--headless", "--json", "--speed", 1000)
    assert done.returncode == 0
    assert "simulated" in done.stderr
    results = parsed(done.stdout)
    stumble, spell = (one.time for one in events(results, "marker"))
    story = [verdict for verdict, _ in groupby(one.verdict for one in strides(results))]
    assert story == ["learning", "steady", "disturbed", "steady", "less-stable"]
    (disturbance,), (recovery,) = events(results, "disturbance"), events(results, "recovery")
    assert stumble < disturbance.time < recovery.time < spell
    assert {one.status for one in estimates(results)} == {"ok"}
    assert set(json.loads(done.stdout.splitlines()[-1])) >= {
        "type",
        "source",
        "signal",
        "method",
        "range",
        "lye",
        "unit",
        "start",
        "end",
        "strides",
        "status",
        "change",
    }


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send these signals to one process")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_demo_cleanly_and_it_opened_no_port(number, tmp_path):
    demo = [*COMMAND, "demo", "--headless", "--json", "--record", tmp_path / "log.xdf"]
    with subprocess.Popen(
        demo, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        while not strides(parsed(process.stdout.readline())):
            assert process.poll() is None
        ports = psutil.Process(process.pid).net_connections("inet")
        process.send_signal(number)
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, ports, "Traceback" in errors) == (0, [], False)
    assert read_log(tmp_path / "log.xdf").notes == ()


def test_a_session_that_ends_in_an_error_still_names_its_log(file, tmp_path):
    log = tmp_path / "log.xdf"
    arguments = ["monitor", str(file), "--headless", "--channels", "knee", "--record", str(log)]
    done = CliRunner().invoke(app, arguments)
    assert (done.exit_code, f"Log: {log}" in done.stderr) == (2, True)


def test_duration_stops_a_wait_for_a_stream():
    done = CliRunner().invoke(app, "monitor lsl:absent --headless --no-record --duration 0.5")
    assert (done.exit_code, "Traceback" in done.stderr) == (0, False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("monitor missing.csv --headless", "missing.csv"),
        ("monitor walk --headless", "lsl:NAME"),
        ("monitor --headless", "no source"),
        ("monitor lsl: --headless", "names nothing"),
        ("monitor FILE FILE --headless", "Two sources"),
        ("monitor FILE --headless --channels knee", "no channel 'knee'"),
        ("monitor FILE --headless --speed 0", "above 0"),
        ("monitor FILE --headless --record x --no-record", "contradict"),
        ("monitor FILE --headless --osc nowhere", "nowhere"),
        ("monitor lsl:a --headless --set window.strides=all", "for files"),
        ("demo --headless --set window.strides=1000000", "window.strides"),
        ("analyse FILE --config nope", "presets"),
        ("analyse FILE --rate -5", "rate_hz"),
        ("play missing.csv", "missing.csv"),
        ("tune missing.csv", "missing.csv"),
        ("repair FILE", "XDF"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(arguments, words, file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(
        app, [str(file) if one == "FILE" else one for one in arguments.split()]
    )
    assert (done.exit_code, done.output.count(words) >= 1, done.output.count("Error")) == (
        2,
        True,
        1,
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="it would use this computer's Bluetooth")
def test_scan_lists_lsl_when_bluetooth_is_unavailable(file):
    with subprocess.Popen(
        [*COMMAND, "play", file, "--name", "my walk"], stderr=subprocess.PIPE
    ) as player:
        try:
            player.stderr.readline()
            done = run("scan", "--duration", 2)
        finally:
            player.terminate()
    assert done.returncode == 0
    assert "lsl:my walk" in done.stdout
    assert "Bluetooth" in done.stdout


def test_on_windows_brackets_in_a_file_name_pick_no_other_file(tmp_path):
    as_on_windows = (
        "import types, typer.core, stream_lye.cli;"
        "typer.core.os = types.SimpleNamespace(**vars(typer.core.os) | {'name': 'nt'});"
        "stream_lye.cli.main()"
    )
    for name in ("walk1.csv", "walk[1].csv"):
        save(walk(10), tmp_path / name)
    command = [sys.executable, "-c", as_on_windows, "analyse", "walk[1].csv", "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert {one.source for one in parsed(done.stdout)} == {"walk[1]"}


def test_help_is_plain_text():
    done = CliRunner().invoke(app, ["analyse", "--help"])
    assert (done.exit_code, "[default: 1" in done.output, "\\[" in done.output) == (0, True, False)


def test_help_loads_none_of_the_heavy_libraries():
    code = "import sys, stream_lye.cli.commands; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "numba", "scipy", "pydantic", "PySide6"} & set(loaded.split())
