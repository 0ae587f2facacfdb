import pytest

from stream_lye.channels.naming import plain_labels, plain_name
from stream_lye.results import Measure


@pytest.mark.parametrize(
    ("signal", "name"),
    [
        ("lumbar_acc_ml", "Lower back, side to side"),
        ("lumbar_gyr_vt", "Lower back rotation, yaw"),
        ("SACR_ap", "Sacrum, forward and back"),
        ("LHEE_vt", "Left heel, up and down"),
        ("shank_r_acc_x", "Right shank, x axis"),
        ("LKneeAngles", "Left knee angle"),
        ("acc_norm", "Sensor, all directions"),
        ("pelvis_m7_ml", "pelvis_m7, side to side"),
        ("ch_7", "ch_7"),
        ("<b>", "<b>"),
        ("ml", "ml"),
        ("", ""),
    ],
)
def test_a_name_is_put_in_words_as_far_as_it_is_understood(signal, name):
    assert plain_name(signal) == name


def test_labels_stay_distinct():
    pairs = [("a", "lumbar_acc_ml"), ("a", "L5_ml"), ("a", "chest_ml"), ("b", "chest_ml")]
    labels = plain_labels(Measure(*pair, "kantz", "short") for pair in pairs)
    assert list(labels.values()) == [
        "lumbar_acc_ml (a)",
        "L5_ml (a)",
        "Chest, side to side (a)",
        "Chest, side to side (b)",
    ]
