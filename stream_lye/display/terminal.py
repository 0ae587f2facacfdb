"""The live view in a terminal, and plain lines for a pipe or a file."""

from collections.abc import Callable

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from stream_lye.display.headline import countdown, headline
from stream_lye.results import Estimate, Event, Measure, Result, Stride
from stream_lye.session import Session, SessionView, SourceView
from stream_lye.wording import clock, measure_labels, printable, verdict

_BARS, _PLAIN_BARS = "▁▂▃▄▅▆▇█", "_.-=+*#@"
_TREND_WIDTH, _STRIP_WIDTH = 24, 72
_EVENTS_SHOWN = 5
# The heading, the caption and the line of the cursor.
_TABLE_FRAME_LINES = 3
_STATE_STYLES = {
    "running": "green",
    "dropout": "bold yellow",
    "behind": "bold yellow",
    "failed": "bold red",
}


def line_of(result: Result) -> str | None:
    """An estimate or an event as one line, and a stride if it is anything but steady."""
    if isinstance(result, Stride) and result.score is not None and result.verdict != "steady":
        said = f"stride {result.verdict}, score {result.score:.0f}"
        return printable(f"{result.end:9.2f} s  {result.source}: {said}")
    if isinstance(result, Event):
        return printable(f"{result.time:z9.2f} s  {result.source}: {result.message}")
    if isinstance(result, Estimate):
        usual = (result.method, result.range) == ("mehdizadeh", "short")
        name = result.signal if usual else f"{result.signal} ({result.method}, {result.range})"
        value = f"LyE {result.lye:.3f} {result.unit}  {verdict(result) or result.status}"
        return printable(f"{result.end:9.2f} s  {result.source}: {name}  {value}")
    return None


def render(session: Session, console: Console, title: str) -> RenderableType:
    view = session.view()
    phase = f"   {view.phase.name}: {countdown(view.phase)}" if view.phase else ""
    parts: list[RenderableType] = [
        _text(f"{title}   {clock(view.elapsed_s)}{phase}   Ctrl-C stops", "bold")
    ]
    parts += [_text(problem, "bold white on red") for problem in view.problems]
    bars = _PLAIN_BARS if console.options.ascii_only else _BARS
    parts += [_verdict(view), Text(), *(_source(one, bars) for one in view.sources), Text()]
    footer = _footer(view)
    taken = len(console.render_lines(Group(*parts, footer))) + _TABLE_FRAME_LINES
    rows = max(3, console.height - taken)
    table = _estimates(view, rows, lambda measure: _sparkline(session, measure, bars))
    return Group(*parts, table, footer)


def _verdict(view: SessionView) -> Text:
    said = headline(view)
    score = "" if said.score is None else f"   score {said.score:.0f}"
    style = "bold yellow" if said.verdict in ("disturbed", "less-stable") else "bold"
    return Text.assemble(_text(said.title + score, style), "   ", _text(said.detail, "dim"))


def _sign(stride: Stride, bars: str) -> str:
    """A bar as high as the score, "!" for a disturbed stride and "?" for an unsure one."""
    if stride.verdict == "disturbed" or stride.score is None:
        return {"disturbed": "!", "unsure": "?"}.get(stride.verdict or "", " ")
    return bars[min(len(bars) - 1, int(len(bars) * stride.score / 100))]


def _footer(view: SessionView) -> RenderableType:
    lines = [Text()]
    for elapsed_s, event in view.events[-_EVENTS_SHOWN:]:
        source = f"{event.source}: " if len(view.sources) > 1 else ""
        lines.append(_text(f"{clock(elapsed_s):>7}  {source}{event.message}", "dim"))
    log = (
        f"Log: {view.log.path} ({view.log.size_bytes / 1e6:.1f} MB)" if view.log else "Not logged."
    )
    return Group(*lines, _text(log))


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _source(source: SourceView, bars: str) -> RenderableType:
    facts = [
        source.rate_hz and f"{source.rate_hz:.1f} Hz",
        source.loss_percent and f"{source.loss_percent:.1f} % lost",
        source.battery_percent is not None and f"battery {source.battery_percent:.0f} %",
        source.cadence_steps_min and f"{source.cadence_steps_min:.0f} steps/min",
        0 < source.baseline_progress < 1 and f"baseline {source.baseline_progress:.0%}",
    ]
    row = Table.grid(padding=(0, 2))
    row.add_row(
        ProgressBar(source.strides_needed or 1, source.strides, width=16),
        Text(f"{source.strides}/{source.strides_needed or 'all'} strides"),
        Text("   ".join(fact for fact in facts if isinstance(fact, str))),
    )
    state = _text(source.detail, _STATE_STYLES.get(source.state, ""))
    heading = Text.assemble(_text(source.name, "bold"), "  ", state)
    strip = "".join(_sign(one, bars) for one in source.recent[-_STRIP_WIDTH:]).strip()
    strides = [Text(strip, "cyan")] if strip else []
    return Group(heading, row, *strides) if source.estimates else heading


def _estimates(view: SessionView, most: int, trend: Callable[[Measure], str]) -> Table:
    estimates = {key: one for source in view.sources for key, one in source.estimates.items()}
    hidden = f"and {len(estimates) - most} more" if len(estimates) > most else None
    table = Table("signal", "LyE", "trend", "status", box=None, pad_edge=False, caption=hidden)
    for measure, label in list(measure_labels(estimates).items())[:most]:
        value, status = Text("-"), Text()
        if estimate := estimates[measure]:
            trusted = estimate.status == "ok"
            value = Text(f"{estimate.lye:.3f} {estimate.unit}", "bold" if trusted else "dim")
            calm = trusted and estimate.change in (None, "none")
            status = Text(verdict(estimate) or "ok", "" if calm else "yellow")
        table.add_row(_text(label), value, Text(trend(measure), "cyan"), status)
    return table


def _sparkline(session: Session, measure: Measure, bars: str) -> str:
    """The last hundred values, on a scale no finer than the exponent's own scatter."""
    values = session.trend(measure).lye[-4 * _TREND_WIDTH :][::-4][::-1]
    if not len(values):
        return ""
    middle = (values.max() + values.min()) / 2
    span = max(float(np.ptp(values)), 0.3 * abs(middle)) or 1.0
    levels = np.clip((0.5 + (values - middle) / span) * len(bars), 0, len(bars) - 1)
    return "".join(bars[int(level)] for level in levels)
