import pytest
from hypothesis import given
from hypothesis import strategies as st

from lye_drivers.lsl import LslSource
from lye_drivers.lsl.discovery import FoundStream, Selector, selector_for
from lye_drivers.source import SourceError

STREAMS = [
    FoundStream("Muse", "ACC", "muse1", "lab", "a"),
    FoundStream("Muse", "GYRO", "muse1", "lab", "b"),
    FoundStream("Qualisys", "Mocap", "qtm:22223", "lab", "c"),
    FoundStream("ACC", "misc", "x", "lab", "d"),
    FoundStream("Smith, J's", "misc", "x", "lab", "e"),
]


@pytest.mark.parametrize(
    ("text", "uids", "name"),
    [
        ("Muse", "ab", "Muse"),
        ("muse", "", "muse"),
        ("name=Muse,type=ACC", "a", "Muse-ACC"),
        ("Muse, type=gyro", "b", "Muse-gyro"),
        ("type=MoCap", "c", "MoCap"),
        ("source_id=qtm:22223", "c", "qtm:22223"),
        ("GYRO", "b", "GYRO"),
        ("qtm:22223", "c", "qtm:22223"),
        ("ACC", "d", "ACC"),
        ("name=GYRO", "", "GYRO"),
        ("Smith, J's", "e", "Smith, J's"),
    ],
)
def test_what_a_selector_matches_and_is_called(text, uids, name):
    assert [stream.uid for stream in Selector.parse(text).matches(STREAMS)] == list(uids)
    assert LslSource(text).name == name


def test_a_word_that_matched_a_name_never_falls_back_on_a_type():
    selector = Selector.parse("ACC").as_matched(STREAMS[3])
    assert selector.matches(STREAMS[:3]) == []


def test_an_empty_selector_is_refused():
    with pytest.raises(SourceError, match="lsl:NAME"):
        LslSource(" ")


PIECES = ["a", "A", ",", " ", "type=", "name=", "%", "%2C", "'", '"', "\n", "é"]
TEXT = st.lists(st.sampled_from(PIECES), max_size=3).map("".join)


@given(st.lists(st.tuples(TEXT.filter(bool), TEXT, TEXT, TEXT), min_size=1, max_size=4))
def test_the_offered_selector_picks_its_stream_alone(identities):
    streams = [FoundStream(*one, f"uid{n}") for n, one in enumerate([*identities, identities[0]])]
    for stream in streams:
        text = selector_for(stream, streams)
        assert text.isprintable()
        assert Selector.parse(text).matches(streams) == [stream]
