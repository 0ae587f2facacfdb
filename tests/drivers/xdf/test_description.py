import pytest

from lye_drivers.description import stream_from_xml
from lye_drivers.source import MAX_CHANNELS, Channel, SourceError, Stream


def info(*entries, count=None, form="float32", rate="100.0", name="walk"):
    channels = "".join(f"<channel>{entry}</channel>" for entry in entries)
    return (
        f'<?xml version="1.0"?><info><name>{name}</name><type>MoCap</type>'
        f"<channel_count>{len(entries) if count is None else count}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )


def test_a_full_description_as_text_or_bytes():
    xml = info("<label>Hüfte_X</label><unit>meters</unit><type>PositionX</type>")
    expected = Stream("walk", (Channel("Hüfte_X", "m", "position"),), 100.0, "MoCap")
    assert stream_from_xml(xml) == stream_from_xml(xml.encode()) == expected


@pytest.mark.parametrize(
    ("labels", "count", "names"),
    [
        ([], 2, ["ch1", "ch2"]),
        (["a"], 3, ["a", "ch2", "ch3"]),
        (["a", " ", "c"], 3, ["a", "ch2", "c"]),
        (["a", "b", "c"], 2, ["a", "b"]),
        (["x", "x", "x"], 3, ["x", "x_2", "x_3"]),
        (["x", "x", "x_2"], 3, ["x", "x_3", "x_2"]),
        (["", "ch1"], 2, ["ch1_2", "ch1"]),
    ],
)
def test_names_are_unique_and_stated_ones_are_kept(labels, count, names):
    xml = info(*(f"<label>{label}</label>" for label in labels), count=count)
    assert [channel.name for channel in stream_from_xml(xml).channels] == names


@pytest.mark.parametrize(
    ("unit", "spellings"),
    [
        ("m/s^2", ["m/s²", "m/s2", "m/s/s", "m s^-2", "meters per second squared", "m/(s^2)"]),
        ("g", ["g", "G"]),
        ("mg", ["mG", "milli-g"]),
        ("rad/s", ["rad/sec", "radians per second"]),
        ("deg/s", ["dps", "°/s", "degrees/second"]),
        ("m", ["meters", "Metre"]),
        ("mm", ["millimeters"]),
        ("deg", ["degrees", "°"]),
        ("rad", ["radians"]),
        ("N", ["newtons"]),
        ("m/s", ["m/s"]),
        ("ms", ["ms"]),
        ("microvolts", ["microvolts"]),
    ],
)
def test_units(unit, spellings):
    stream = stream_from_xml(info(*(f"<unit>{text}</unit>" for text in spellings)))
    assert {channel.unit for channel in stream.channels} == {unit}


@pytest.mark.parametrize(
    ("quantity", "kinds"),
    [
        ("position", ["PositionZ", "POS", "position"]),
        ("acceleration", ["ACCEL", "acc", "AccelerationX", "acceleration"]),
        ("angular-velocity", ["GYRO", "AngularVelocityX", "angular-velocity"]),
        ("angle", ["JNTANG", "angle"]),
        ("force", ["ForceZ"]),
        ("other", ["OrientationA", "OrientationP", "Confidence", "ANGACCEL", "MAGN", "other"]),
        ("", ["", "EEG", "Accuracy", "Posture"]),
    ],
)
def test_quantities(quantity, kinds):
    stream = stream_from_xml(info(*(f"<type>{kind}</type>" for kind in kinds)))
    assert {channel.quantity for channel in stream.channels} == {quantity}


def test_gauss_is_not_gravity():
    assert stream_from_xml(info("<type>MAGN</type><unit>G</unit>")).channels[0].unit == "G"


@pytest.mark.parametrize("rate", ["0", "", "-5", "nan", "inf", "fast"])
def test_a_rate_that_claims_nothing(rate):
    assert stream_from_xml(info(count=1, rate=rate)).rate_hz is None


def test_text_has_no_channels():
    assert stream_from_xml(info(count=1, form="string")).channels == ()


def test_control_characters_are_left_out():
    assert stream_from_xml(info(count=1, name="a&#01;b\x02&amp;")).name == "ab&"


@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        (info(count=MAX_CHANNELS + 1), "the limit is 4096"),
        (info(count=-1), "channel count"),
        ("<info><name>", "not valid XML"),
    ],
)
def test_refusals(xml, cause):
    with pytest.raises(SourceError, match=cause):
        stream_from_xml(xml)
