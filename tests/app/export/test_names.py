import pytest

from stream_lye.export.names import Labels, without_dates


@pytest.mark.parametrize(
    "date",
    [
        "2026-03-14",
        "2026_3_14 09:30:05",
        "20260314T0930",
        "14032026",
        "14.3.2026",
        "3/14/26",
        "14th March 2026",
        "Mar 14, 2026",
        "14MAR2026",
    ],
)
def test_a_date_is_taken_out(date):
    assert without_dates(f"pre_{date}_b") == "pre__b"


@pytest.mark.parametrize(
    "text", ["P2026", "00123456", "1.2 m/s", "week 12", "marker 2026", "1-2-3"]
)
def test_other_numbers_stay(text):
    assert without_dates(text) == text


def test_texts_that_differ_get_labels_that_differ_even_on_windows():
    labels = Labels("unnamed", in_use=["unnamed1"])
    texts = ["Zoë 1", "zoe-1", "患者", "../..", "Zoë 1"]
    assert [labels.of(text) for text in texts] == ["Zoe1", "zoe1x2", "unnamed2", "unnamed3", "Zoe1"]


def test_a_label_of_an_earlier_export_is_joined_only_if_it_is_the_very_same():
    labels = Labels("unnamed", in_use=["P07"])
    assert [labels.of("p07"), labels.of("P07")] == ["p07x2", "P07"]
