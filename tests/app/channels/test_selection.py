import pytest

from lye_drivers.source import Channel, Stream
from stream_lye import load_settings
from stream_lye.channels.selection import make_plan, with_labels


def triads(*stems, joint="_", axes="xyz"):
    return [f"{stem}{joint}{axis}" for stem in stems for axis in axes]


def body(*stems):
    return triads(*stems, axes=("ap", "ml", "vt"))


def plan(names, *overrides, config=None, stream_type=""):
    channels = tuple(name if isinstance(name, Channel) else Channel(name) for name in names)
    settings = load_settings(config, overrides)
    return make_plan(
        with_labels(Stream("s", channels, type=stream_type), settings.source), settings
    )


def signals(*arguments, **keywords):
    return [signal.name for signal in plan(*arguments, **keywords).signals]


@pytest.mark.parametrize(
    ("names", "chosen", "strides_from"),
    [
        (triads("shank_acc", "lumbar_gyr", "lumbar_acc"), body("lumbar_acc"), "lumbar_acc"),
        (["PacketCounter", *triads("FreeAcc", "Acc", "Mag", axes="XYZ")], body("Acc"), "Acc"),
        (triads("Gyro", "Accel", joint="", axes="XYZ"), body("Accel"), "Accel"),
        (["ax", "ay", "az", "gx", "gy", "gz"], body("acc"), "acc"),
        (triads("RHEE", "C7", "LFHD", "SACR"), body("SACR", "C7"), "RHEE"),
        ([*triads("S:LASI", joint=":", axes="XYZ"), "S:LASI:Valid"], body("S:LASI"), "S:LASI"),
        (["frame", "belt_speed", "knee_l", "grf_l_y"], ["knee_l"], "knee_l"),
        ([*triads("rot", axes="wxyz"), *triads("foot_gyr")], triads("foot_gyr"), "foot_gyr"),
        (triads("lumbar"), triads("lumbar"), "lumbar"),
        (triads("Pelvis_AngAcc", "Pelvis_rot", "Pelvis_acc"), body("Pelvis_acc"), "Pelvis_acc"),
        (triads("LBackHead", "LCalf", "LHeel", "LPSI"), body("LPSI"), "LHeel"),
        (triads("belt_acc"), body("belt_acc"), "belt_acc"),
        (["gFx", "gFy", "gFz"], body("acc"), "acc"),
        (["accelx", "accely", "accelz"], body("accel"), "accel"),
        (["T_xgyro", "T_xacc", "T_yacc", "T_zacc"], body("T_acc"), "T_acc"),
        (triads("foot_a", "L5_g", "L5_a", joint=""), body("L5_acc"), "L5_acc"),
        (["subject", "activity", *triads("lh")], triads("lh"), "lh"),
        (["knee_torque", "knee_r"], ["knee_r"], "knee_r"),
        (["com_ml", "foot_l_ml"], ["com_ml"], "com_ml"),
        (["ch1", "ch2", "ch3"], ["ch1", "ch2", "ch3"], "ch1, ch2, ch3"),
        ([Channel(axis, "mg") for axis in "XYZ"], body("acc"), "acc"),
    ],
)
def test_the_choice_follows_labels_and_units(names, chosen, strides_from):
    found = plan(names)
    assert [signal.name for signal in found.signals] == chosen
    assert found.stride_sensors[0].name == strides_from
    assert chosen[0] in found.description


@pytest.mark.parametrize(
    "names", [["counter", "status", *triads("quat", axes="wxyz")], [f"ch{n}" for n in range(9)]]
)
def test_it_asks_rather_than_guess(names):
    with pytest.raises(ValueError, match=r"signals\.channels"):
        plan(names)


def test_named_channels_are_all_that_is_used():
    found = plan(triads("lumbar_acc", "LHEE"), "signals.channels=lumbar_acc_z,lumbar_acc_x")
    assert [signal.name for signal in found.signals] == ["lumbar_acc_z", "lumbar_acc_x"]
    assert found.columns == [0, 2]


def test_an_unknown_channel_gets_a_suggestion_unless_another_source_may_have_it():
    wanted = "signals.channels=lumbar_acc_x,lumbr_acc_y"
    with pytest.raises(ValueError, match="Did you mean 'lumbar_acc_y'"):
        plan(triads("lumbar_acc"), wanted)
    assert signals(triads("lumbar_acc"), wanted, "signals.skip_absent=true") == ["lumbar_acc_x"]


def test_a_body_axis_is_not_mistaken_for_a_misspelt_channel():
    with pytest.raises(ValueError, match=r"set signals\.sensors=lumbar_acc instead"):
        plan(triads("lumbar_acc"), "signals.channels=lumbar_acc_vt")
    assert "lumbar_acc_vt" in signals(triads("lumbar_acc"), "signals.sensors=lumbar_acc")


def test_a_guess_is_owned_up_to_and_can_be_overruled():
    assert "signals.quantity" in plan(triads("pelvis")).description
    (part,) = plan(triads("pelvis"), "signals.quantity=acceleration").signals[0].parts
    assert (part.recipe, part.derivative) == ("ap", False)
    assert plan([f"Accel_LN_{axis}_CAL" for axis in "XYZ"]).stride_sensors[0].site == "unknown"


def test_settings_supply_labels_and_units():
    assert signals("abc", "source.labels=x,y,z", "source.units=g") == body("acc")
    with pytest.raises(ValueError, match="has 2 entries, but 's' has 3 channels"):
        plan("abc", "source.labels=x,y")


@pytest.mark.parametrize(
    ("preset", "chosen"),
    [
        ("lower-back-imu", body("lumbar_acc")),
        ("foot-imu", body("foot_acc")),
        ("mocap-markers", body("SACR")),
        ("joint-angles", ["knee_l"]),
        ("running", body("lumbar_acc")),
    ],
)
def test_each_preset_finds_its_own_in_a_mixed_stream(preset, chosen):
    assert signals([*triads("foot_acc", "lumbar_acc", "SACR"), "knee_l"], config=preset) == chosen
