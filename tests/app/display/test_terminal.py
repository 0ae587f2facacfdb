import io
import re
from dataclasses import replace

from rich.console import Console

from lye_drivers.source import Marker
from lye_drivers.walker import simulate
from stream_lye import Event, Session, Stride, load_settings
from stream_lye.display.terminal import line_of, render
from tests.app.display.window.driving import Walking
from tests.app.session.scripted import Scripted, chunks
from tests.app.walks import SHORT_WINDOW, wait_until, walk

NASTY = "[red]a\x1b[2J"


def screen(duration_s, **console_options):
    source = Scripted(NASTY, [replace(walk().stream, name=NASTY), *chunks(walk(), 0, duration_s)])
    with Session([source], load_settings(None, SHORT_WINDOW), record=False) as session:
        assert session.wait(120)
    console = Console(file=io.StringIO(), width=100, **console_options)
    console.print(render(session, console, "title"))
    return console.file.getvalue(), session.view().sources[0]


def test_it_shows_progress_values_and_trends_and_keeps_names_as_text():
    text, source = screen(40)
    assert "15/15 strides" in text
    assert "[red]a?[2J" in text
    for measure, estimate in source.estimates.items():
        line = next(line for line in text.splitlines() if line.startswith(measure.signal))
        assert f"{estimate.lye:.3f} 1/stride" in line
        assert set(line) & set("▁▂▃▄▅▆▇█")


def test_it_shows_no_value_before_the_window_is_full():
    assert "1/stride" not in screen(12)[0]


def test_wrapped_messages_name_their_source_and_leave_room_for_the_log():
    words = Marker(0.0, "a long message " * 6)
    sources = [Scripted(name, [walk().stream, *chunks(walk(), 0, 5), words]) for name in "abcd"]
    with Session(sources, load_settings(None, SHORT_WINDOW), record=False) as session:
        assert session.wait(120)
    console = Console(file=io.StringIO(), width=80, height=30)
    console.print(render(session, console, "title"))
    text = console.file.getvalue()
    assert ": a long message" in text
    assert len(text.splitlines()) < 30


def test_a_line_holds_no_control_characters():
    assert line_of(Event("s", 1.0, "marker", "a\nb\x07")).endswith("s: a b?")


def test_the_verdict_comes_first_and_the_strip_marks_a_stumble():
    source = Walking(simulate(60, stumbles_s=[30.0]), until_s=40)
    phases = 'protocol.phases=[{name="Practice", kind="walk", seconds=600}]'
    console = Console(file=io.StringIO(), width=100)
    with Session([source], load_settings(None, [phases]), record=False) as session:
        wait_until(lambda: session.view().sources[0].strides > 33)
        console.print(render(session, console, "title"))
    title, verdict, *rest = console.file.getvalue().splitlines()
    assert re.search(r"Practice: 9:\d\d left", title)
    assert re.match(r"Steady   score \d\d", verdict)
    assert any(re.fullmatch("[▁-█]+!+[▁-█]+", line) for line in rest)


def test_only_a_stride_with_news_gets_a_line():
    stride = Stride("s", 1.0, 2.0, verdict="disturbed", score=12.4)
    assert line_of(stride).endswith("s: stride disturbed, score 12")
    assert line_of(replace(stride, verdict="steady")) is None
