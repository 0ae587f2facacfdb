"""`tune` from a recording to a config that the analyser takes."""

import io
import json
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from rich.console import Console

from lye_drivers.source import Channel
from lye_drivers.walker import simulate
from stream_lye import analyse
from stream_lye.recordings import read_file
from stream_lye.results import Estimate
from stream_lye.settings import Settings
from stream_lye.settings.loading import changed, load_settings
from stream_lye.tune import save, tune
from stream_lye.tune.choices import TunedSetting, config_text
from stream_lye.tune.stretch import SteadyStretch

ODD = "[red]$x^$\x1b[2J/歩"


def run(recording, settings, out):
    screen = io.StringIO()
    return tune(recording, settings, out, Console(file=screen, width=100)), screen.getvalue()


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    settings = load_settings(None, ["signals.channels=lumbar_acc_x", "window.strides=20"])
    return run(simulate(35), settings, tmp_path_factory.mktemp("tune") / "new" / "folder")


def test_the_config_gives_the_exponent_that_the_evidence_shows(tuned):
    record, _ = tuned
    settings = load_settings(record["config"])
    assert settings.embedding.model_dump() == {key: record[key] for key in ("delay", "dimension")}
    assert settings.window.strides == record["strides"] == 20
    sweep = record["signals"]["lumbar_acc_x"]["neighbours"]
    shown = sweep["exponents"][sweep["counts"].index(settings.lye.neighbours)]
    estimates = [one for one in analyse(simulate(35), settings) if isinstance(one, Estimate)]
    assert {one.end: one.lye for one in estimates}[record["end"]] == pytest.approx(shown)


def test_all_the_evidence_is_there_as_json(tuned):
    record, _ = tuned
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    one = record["signals"]["lumbar_acc_x"]
    assert one["filters"]["exponents"][0] > 1.05 * one["filters"]["unfiltered"]
    assert 5 < one["filters"]["residuals"]["cutoff_hz"] < 25
    for sweep in ("wolf", "kantz"):
        assert all(value > 0 for values in one[sweep]["exponents"].values() for value in values)
    assert one["stationarity"]["steady"]
    assert one["surrogates"]["phase-randomised"]["p"] == 0.05
    assert len(one["surrogates"]["pseudo-periodic"]["surrogates"]) == 39


def test_choices_and_files_are_shown(tuned):
    record, screen = tuned
    assert all(choice["setting"] in screen for choice in record["choices"])
    assert record["config"] in screen
    assert imread(record["plots"][0]).std() > 0.05


def test_a_short_drifting_walk_with_odd_names_and_a_hole(tmp_path):
    walk = simulate(16, rate_hz=25)
    values = walk.values[:, :1] + walk.times[:, None] / 4
    values[200:210] = np.nan
    stream = replace(walk.stream, name=f"../{ODD}\n", channels=(Channel(ODD),))
    settings = changed(Settings(), {"signals": {"channels": [ODD]}, "strides": {"period_s": 1.1}})
    record, screen = run(replace(walk, stream=stream, values=values), settings, tmp_path)
    assert "no full window of 50 strides" in record["notes"][0]
    assert any("level or size changes" in note for note in record["notes"])
    assert "[red]$x^$" in screen
    assert "\x1b" not in screen
    assert {Path(path).parent for path in [record["config"], *record["plots"]]} == {tmp_path}
    assert load_settings(record["config"]).signals.channels == (ODD,)
    assert max(record["signals"][ODD]["filters"]["cutoffs_hz"]) < 12.5


def test_standing_still_is_refused_and_writes_nothing(tmp_path):
    walk = simulate(20)
    still = replace(walk, values=np.random.default_rng(0).normal([9.8, 0, 0], 0.02, (2000, 3)))
    with pytest.raises(ValueError, match="strides"):
        run(still, Settings(), tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_whole_recording_preset_is_tuned_for_a_live_window():
    stretch = SteadyStretch(simulate(20), load_settings("raffalt-2020"))
    assert stretch.settings.window.strides == 50


def test_tuning_says_that_it_drops_a_whole_window_and_needs_no_earlier_log():
    settings = load_settings(None, ["window.strides=all", "baseline.log=gone.xdf"])
    assert "add --set window.strides=all" in SteadyStretch(simulate(30, seed=0), settings).notes[0]


def test_dead_and_clipped_channels_are_named():
    walk = simulate(30)
    walk.values[:, 1] = 0.0
    walk.values[:, 2] = walk.values[:, 2].clip(-1.5, 1.5)
    channels = "signals.channels=lumbar_acc_x,lumbar_acc_y,lumbar_acc_z"
    stretch = SteadyStretch(walk, load_settings(None, [channels, "window.strides=20"]))
    assert "lumbar_acc_y" not in stretch.signals
    assert [f"lumbar_acc_{axis}" in str(stretch.notes) for axis in "xyz"] == [False, True, True]


def test_no_file_is_replaced(tmp_path):
    (tmp_path / "walk-tuned-2.1-a-b.png").write_text("mine")
    first, second = (save(tmp_path, "walk", text, {"a/b": b"1", "a:b": b"2"}) for text in "AB")
    assert [first[0].read_text(), second[0].read_text()] == ["A", "B"]
    assert (tmp_path / "walk-tuned-2.1-a-b.png").read_text() == "mine"
    assert len({*first, *second}) == 6


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "taken").write_text("")
    with pytest.raises(ValueError, match=r"taken.*--out"):
        run(simulate(20), Settings(), tmp_path / "taken")


def test_the_config_keeps_the_users_other_settings():
    own = {
        "signals": {"joined": {"trunk": ["a", "b"]}},
        "sources": {"my imu": {"rate_hz": 60.0}},
        "lye": {"neighbours": 3, "bits": True},
    }
    choices = [
        TunedSetting("lye.neighbours", 20, "a\nreason"),
        TunedSetting("signals.lowpass_hz", None, "b"),
    ]
    stale = {
        "session": {"participant": "P07", "trial": "slow"},
        "baseline": {"log": "monday.xdf", "values": {"a": 1.0}},
    }
    text = config_text(Settings.model_validate(own | stale), choices, heading=["first\n[wolf]"])
    assert tomllib.loads(text) == own | {"lye": {"neighbours": 20, "bits": True}}
    assert "# A reason.\nneighbours = 20" in text


def test_real_hip_angles_get_about_a_quarter_stride(data, tmp_path):
    settings = load_settings(None, ["signals.channels=hip_flexion_lt_deg", "window.strides=25"])
    record, _ = run(read_file(data / "walks/nonan-young-short.csv", settings), settings, tmp_path)
    assert 20 <= record["delay"] <= 30
    assert record["dimension"] in (4, 5)
    assert record["signals"]["hip_flexion_lt_deg"]["filters"]["harmless_hz"] <= 10
