import numpy as np
import pytest

from lye_drivers.source import Channel, Stream
from stream_lye import Analyser, load_settings
from stream_lye.channels.labels import without_subjects
from stream_lye.channels.selection import make_plan, with_labels


def triads(*stems, joint="_", axes="xyz"):
    return [f"{stem}{joint}{axis}" for stem in stems for axis in axes]


def body(*stems):
    return triads(*stems, axes=("ap", "ml", "vt"))


def with_unit(unit, *names):
    return [Channel(name, unit) for name in names]


def markers(*stems):
    return with_unit("mm", *triads(*stems))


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
        (triads("back_acc", "chest_acc"), body("back_acc"), "back_acc"),
        (triads("pelvis_acc", "Lower back acc")[::-1], body("Lower back acc"), "Lower back acc"),
        (markers("L_IPS", "L_FM1", "L_FCC"), body("L_IPS"), "L_FCC"),
        (
            markers("LShoulderBack", "BackL", "WaistLFront", "WaistLBack", "RShoulderBack"),
            body("WaistLBack", "WaistLFront", "BackL"),
            "BackL",
        ),
        (triads("LHEE", "SACR", joint=""), body("SACR"), "LHEE"),
        ([*triads("HF", "CA", joint=""), "Fx", "Fy", "Fz"], ["Fz"], "Fz"),
        (
            [*with_unit("m", "Left Treadmill Distance"), *triads("Left Toe Pos", joint="")],
            body("Left Toe Pos"),
            "Left Toe Pos",
        ),
        (
            with_unit("m", "CoPx lateral", "Exercise distance", "Step length")
            + with_unit("N", "GRFz vertical", "GRFx lateral", "FxL", "FzL", "FxR", "FzR"),
            ["FzL", "FzR"],
            "FzL",
        ),
        (
            with_unit("N", *triads("ground_force", "1_ground_force", joint="_v")),
            ["ground_force_vy", "1_ground_force_vy"],
            "ground_force_vy",
        ),
        (with_unit("m", "cop_x", "cop_y"), ["cop_x", "cop_y"], "cop_x"),
        (
            with_unit("deg/s", "pelvis_tilt") + with_unit("m/s", "pelvis_tx", "pelvis_ty"),
            ["pelvis_tx", "pelvis_ty"],
            "pelvis_tx, pelvis_ty",
        ),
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
    assert plan(triads("pelvis")).guess.setting == "signals.quantity"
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


@pytest.mark.parametrize("subject", ["ID01", "Temp", "Q1", "Maggie", "Oriol", "Sub_L", "Back01"])
def test_the_subjects_name_means_nothing(subject):
    stems = [f"{subject}:{name}" for name in ("LSHO", "C7", "LPSI", "RHEE", "RTOE", "LHEE", "LTOE")]
    found = plan(with_unit("mm", *triads(*stems, joint=":", axes="XYZ")))
    assert [signal.name for signal in found.signals] == body(stems[2], stems[1])
    assert [foot.name for foot in found.feet] == [*stems[5:], *stems[3:5]]


def test_only_a_subject_is_left_out_of_a_label():
    kept = ["Pelvis:Marker1_x", "Acc:Lumbar:X", "Lumbar: ACC.X 1", "LPSI:X", "Mag:X", "knee"]
    assert without_subjects([*kept, "Ann:LPSI:X", "Ann:Wand:X", "Bo:M1:X"]) == [
        *kept,
        "LPSI:X",
        "Wand:X",
        "M1:X",
    ]


@pytest.mark.parametrize(
    "feet",
    [
        ("L_FCC", "L_FM1", "R_FCC", "R_FM1"),
        ("left_heel", "left_foot_index", "right_heel", "right_foot_index"),
    ],
)
def test_heels_and_toes(feet):
    assert tuple(foot.name for foot in plan(triads("left_hip", *feet[::-1])).feet) == feet


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        (["ch1", "ch2"], "do not say what is measured"),
        (triads("imu1_acc", "imu2_acc"), "which of imu1_acc, imu2_acc is best placed"),
        (markers("M1", "M2", "M3"), "the first 2 were taken"),
        (["knee_l"], "taken for its angle"),
        (["Fx", "Fy", "Fz"], "which force is vertical"),
    ],
)
def test_an_open_choice_is_explained(names, reason):
    assert reason in plan(names).guess.reason
    assert reason in plan(names).description


@pytest.mark.parametrize(
    ("names", "overrides"),
    [
        (triads("lumbar_acc", "imu2_acc"), []),
        (markers("LPSI", "RPSI", "LASI", "RASI"), []),
        (["ch1", "ch2"], ["signals.channels=ch1"]),
        (["Fx", "Fy", "Fz"], ["signals.up=y"]),
    ],
)
def test_a_settled_choice_is_not(names, overrides):
    assert plan(names, *overrides).guess is None


def test_each_display_words_the_way_to_overrule_a_guess():
    analyser, times = Analyser(["ch1"]), np.arange(1000) / 100
    event = next(one for one in analyser.update(times, np.sin(times)) if one.kind == "channels")
    assert analyser.guessed in event.message
    assert event.worded({"signals.channels": "in the list"}).endswith("name them in the list.")
