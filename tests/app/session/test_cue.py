"""The walker is rewarded or warned only on a current stride that the analysis has judged."""

from dataclasses import replace
from typing import get_args

import pytest

from stream_lye.session.cue import cue_for
from stream_lye.session.view import State
from tests.app.session.views import source_view, view_of

JUDGED = ("steady", "more-stable", "less-stable", "disturbed")
WALKING = ("filling", "running")


def test_each_verdict_has_calm_words_of_its_own_and_shows_the_score():
    cues = [cue_for(view_of(source_view(verdict=one, score=25.0))) for one in JUDGED]
    assert [(one.verdict, one.score, one.level) for one in cues] == [(v, 25, -0.5) for v in JUDGED]
    assert len({one.words for one in cues}) == len(JUDGED)
    said = " ".join(one.words for one in cues).lower()
    assert not any(word in said for word in ("!", "stop", "fall", "warn", "disturb", "unstable"))


@pytest.mark.parametrize(
    "view",
    [
        *(view_of(source_view(state=state)) for state in get_args(State) if state not in WALKING),
        *(view_of(source_view(verdict=one, score=None)) for one in ("learning", "unsure")),
        *(view_of(source_view(target=one)) for one in ("learning", "unsure", "absent")),
        view_of(replace(source_view(), recent=())),
        view_of(finished=True),
        view_of(gives_feedback=False),
    ],
)
def test_any_doubt_is_neutral_with_a_plain_reason(view):
    told = cue_for(view)
    assert (told.verdict, told.score, told.on_target) == (None, None, None)
    assert told.words
    assert not any(word in told.words.lower() for word in ("lye", "baseline", "exponent", "_"))


def test_a_phase_without_feedback_gives_nothing_away():
    verdicts = (*JUDGED, "unsure", "learning")
    views = [view_of(source_view(verdict=one), gives_feedback=False) for one in verdicts]
    assert len(set(map(cue_for, views))) == 1


@pytest.mark.parametrize(("target", "margin"), [("outside", 9), ("outside", -99), ("inside", -1)])
def test_the_disc_is_on_the_side_that_the_analysis_chose(target, margin):
    told = cue_for(view_of(source_view(target=target, margin_percent=margin)))
    assert (
        told.on_target == (told.level >= 0) == (told.words == "On target") == (target == "inside")
    )
    assert abs(told.level) <= 1


def test_a_warning_from_any_source_counts():
    good = source_view("back", verdict="disturbed")
    markers = replace(source_view("triggers", "logging"), estimates={}, recent=())
    strideless = replace(source_view("heart", "standing"), recent=())
    for first in (
        markers,
        strideless,
        source_view(target="absent"),
        source_view(state="failed"),
        source_view(),
    ):
        assert cue_for(view_of(first, good)).verdict == "disturbed"


def test_another_source_never_stands_in_for_the_followed_one():
    followed = source_view("back", "dropout", target="inside", margin_percent=5.0)
    assert (
        cue_for(view_of(source_view(target="absent"), followed)).words == "Waiting for the sensor"
    )
