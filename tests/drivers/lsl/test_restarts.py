from lye_drivers.lsl.discovery import FoundStream, Restarts

OURS = FoundStream("rig", "MoCap", "id", "lab", "first run")
TWIN = FoundStream("rig", "MoCap", "id", "lab", "second run")
OTHER = FoundStream("rig", "MoCap", "id", "next door", "theirs")
DIED_AT = 100.0


def candidates_after(*looks):
    """Each look is (time, the streams that the resolver then holds)."""
    restarts = Restarts()
    for now, matches in looks:
        found = restarts.candidates(OURS, matches, now=now, heard_at=min(now, DIED_AT))
    return found


def test_a_twin_takes_over_before_the_dead_outlet_is_forgotten():
    assert candidates_after((90, [OURS]), (101, [OURS, TWIN])) == [TWIN]


def test_a_twin_that_started_early_waits_until_ours_has_gone():
    assert candidates_after((90, [OURS, TWIN]), (101, [OURS, TWIN])) == []
    assert candidates_after((90, [OURS, TWIN]), (105, [TWIN])) == [TWIN]


def test_any_newcomer_takes_over_once_ours_has_gone():
    assert candidates_after((101, [OURS, OTHER])) == []
    assert candidates_after((101, [OURS, OTHER]), (105, [OTHER])) == [OTHER]


def test_a_stream_that_ran_beside_ours_never_does_even_after_a_network_outage():
    assert candidates_after((90, [OURS, OTHER]), (105, []), (120, [OTHER])) == []


def test_a_silent_outlet_that_answers_is_alive():
    assert candidates_after((110, [OURS, OTHER]), (130, [OURS, OTHER]), (140, [OTHER])) == []


def test_a_twin_is_preferred():
    assert candidates_after((105, [OTHER, TWIN])) == [TWIN]
