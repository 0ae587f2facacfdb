"""The methods paragraph states every setting that applies, and no other."""

from pathlib import Path

import pytest

from lye_core.feedback.baseline import usual_range
from lye_drivers.source import Channel, Stream
from stream_lye.analysis import messages
from stream_lye.report.paragraph import REFERENCES, choices_left_out, cited, paragraph
from stream_lye.results import Estimate, Stride
from stream_lye.settings import Settings
from stream_lye.settings.loading import load_settings
from stream_lye.study.findings import Findings

MARKERS = [Channel(f"{m}_{a}", "m", "position") for m in ("hip", "knee", "ankle") for a in "xyz"]
TRUNK = [Channel(f"lumbar_acc_{axis}", "m/s^2", "acceleration") for axis in "xyz"]
EVERY_METHOD = "lye.methods=mehdizadeh,rosenstein,kantz,wolf"
STATED = {
    "signals.channels=lumbar_acc_y": "We analysed lumbar_acc_y,",
    "signals.sensors=knee": "Positions were differentiated to velocities",
    "signals.quantity=position": "We analysed hip_ap",
    "signals.site=leg": "taken to be on the leg",
    "signals.up=x": "x axis taken as up",
    "signals.forward=z": "z axis taken as forward",
    "signals.differentiate=true": "Signals were differentiated",
    "signals.lowpass_hz=17": "filtered at 17 Hz",
    "signals.lowpass_order=3": "order 3",
    "signals.norms=lumbar_acc": "norm of the three axes was taken for lumbar_acc",
    "signals.angles.bend=hip,knee,ankle": "angle at knee between hip and ankle gave bend",
    "signals.joined.both=lumbar_acc_x,lumbar_acc_y": "both joined lumbar_acc_x and lumbar_acc_y",
    "strides.channels=hip_x": "automatically from hip_x",
    "strides.period_s=1.7": "every 1.7 s",
    "window.strides=77": "last 77 strides",
    "window.time_base=raw": "without time normalisation",
    "window.points_per_stride=123": "123 samples per mean stride",
    "window.bridge_s=0.07": "up to 0.07 s",
    "window.pause_s=33": "more than 33 s",
    "embedding.dimension=7": "dimension of 7",
    "embedding.delay=13": "delay of 13 samples",
    "lye.methods=rosenstein": "In Rosenstein’s method",
    "lye.ranges=long": "from 4 up to 10 strides (long-term)",
    "lye.short=0.1,0.9": "from 0.1 up to 0.9 strides",
    "lye.long=3,7": "from 3 up to 7 strides",
    "lye.neighbours=11": "11 nearest neighbours",
    "lye.theiler=61": "more than 61 samples apart",
    "lye.edge=truncate": "All points were used",
    "lye.average=mean-of-logs": "averaged over all pairs",
    "lye.per=second": "per second",
    "lye.bits=true": "in bits",
    "wolf.evolve=19": "steps of 19 samples",
    "wolf.theiler=23": "more than 23 samples apart",
    "wolf.max_scale=0.37": "reached 0.37",
    "wolf.min_scale=0.003": "more than 0.003 away",
    "wolf.max_angle_deg=21": "within 21°",
    "kantz.radius=0.41": "radius of 0.41",
    "kantz.min_neighbours=9": "at least 9 neighbours",
    "baseline.strides=91": "first 91 strides",
    "baseline.values.x=0.9": "from an earlier session",
}


def source_with(*overrides, events=()):
    settings = load_settings(None, overrides)
    findings = Findings(Path("walk.csv"), settings)
    findings.see("s", Stream("s", (*TRUNK, *MARKERS), 100.0))
    (source,) = findings.sources
    measure = next(iter(source.series))
    level = None if measure.range == "long" else 1.0
    origin = "earlier-log" if settings.baseline.values else "automatic"
    findings.add(Stride("s", 49, 50))
    findings.add(messages.BASELINE_SET.at("s", 50, signals=[measure.signal], origin=origin))
    findings.add(Estimate(*measure, 1.0, "1/stride", 0, 50, 50, "ok", baseline=level))
    for message, details in events:
        findings.add(message.at("s", 0.0, signals=["x"], **details))
    return source, settings


def written(*overrides, events=()):
    source, settings = source_with(*overrides, events=events)
    return paragraph(source, source.plan, settings)


@pytest.mark.parametrize("override", STATED)
def test_a_setting_is_stated(override):
    enabling = [EVERY_METHOD, "lye.ranges=short,long", "signals.lowpass_hz=20"]
    others = [one for one in enabling if one.split("=")[0] != override.split("=")[0]]
    assert STATED[override] in written(*others, override)
    assert STATED[override] not in written(*others)


def test_no_setting_is_forgotten():
    """A new setting must get its sentence, or a place among those that change no number."""
    every = {
        f"{section}.{key}"
        for section, values in Settings().model_dump().items()
        if section not in ("session", "source", "feedback", "protocol")
        for key in values
    }
    stated = {".".join(override.partition("=")[0].split(".")[:2]) for override in STATED}
    assert every - stated == {
        "signals.skip_absent",
        "baseline.log",
        "baseline.rates_hz",
        "baseline.chosen",
        "baseline.noise_percent",
    }


def test_settings_that_do_not_apply_are_left_out():
    assert not {"Wolf’s", "Kantz’s"} & set(written().split())
    assert not {"Theiler", "least-squares", "neighbours"} & set(written("lye.methods=wolf").split())
    assert "baseline" not in written("window.strides=all")


@pytest.mark.parametrize(("method", "span"), [("kantz", "short"), ("wolf", "whole")])
def test_the_limits_of_a_change_are_the_methods_own(method, span):
    high = usual_range(100, 50, span)[1]
    assert f"more than {high - 100:.0f} % above it" in written(f"lye.methods={method}")


def test_a_window_of_all_strides_says_how_many():
    assert "bout of walking (50 strides)" in written("window.strides=all")


def test_choices_from_the_data_are_stated():
    told = [
        (messages.THEILER_CHOSEN, {"theiler": 60}),
        (messages.EMBEDDING_CHOSEN, {"dimension": 4, "delay": 17, "remarks": ""}),
        (messages.ANTI_ALIASING, {"cutoff_hz": 36}),
        (messages.FILTER_UNUSED, {"cutoff_hz": 900}),
    ]
    auto = "embedding.dimension=auto", "embedding.delay=auto"
    text = written(*auto, "signals.lowpass_hz=900", events=told)
    assert "for x, Theiler window 60, dimension 4 and delay 17." in text
    assert "filtered at 36 Hz" in text
    assert "900 Hz" not in text
    assert "No filter" not in text


def test_many_choices_are_listed_outside_the_paragraph():
    told = [(messages.THEILER_CHOSEN, {"theiler": n}) for n in range(40)]
    assert "listed below" in written("embedding.delay=auto", events=told)
    assert len(choices_left_out(source_with("embedding.delay=auto", events=told)[0])) == 40


def test_the_references_are_those_cited():
    assert [one.split()[0] for one in cited(written())] == ["Mehdizadeh", "Rosenstein", "Takens"]
    everything = written(EVERY_METHOD, "embedding.dimension=auto", "embedding.delay=auto")
    assert cited(everything) == sorted(REFERENCES.values())
