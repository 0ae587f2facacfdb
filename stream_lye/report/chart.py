"""A plot as plain data, and its two forms: SVG for the pages, and Matplotlib's for notebooks.

Loading Matplotlib and drawing with it takes several times as long as all the rest of a report.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lye_core.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK = "#444444"
# In points: the room around the plot's area, and the size of its text.
_LEFT, _RIGHT, _TOP, _BOTTOM, _FONT = 38, 8, 11, 25, 8


class FigureSize(NamedTuple):
    """In inches."""

    width: float
    height: float


class Series(NamedTuple):
    """A "line" breaks at NaN, and an "area" is the outline of one. `width` is in points."""

    form: Literal["line", "dashed", "area", "dots", "rings", "triangles"]
    x: Floats
    y: Floats
    colour: str
    width: float = 1.0
    alpha: float = 1.0


@dataclass
class Chart:
    """`labels` are (x, y, text). Without `x_ticks`, round numbers are chosen."""

    x_title: str
    y_title: str
    x_limits: tuple[float, float]
    y_limits: tuple[float, float] = (0.0, 1.0)
    x_ticks: list[int] | None = None
    series: list[Series] = field(default_factory=list)
    labels: list[tuple[float, float, str]] = field(default_factory=list)

    def band(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, alpha: float
    ) -> None:
        rows = np.array(np.broadcast_arrays(x, low, high), dtype=float)
        for at, lows, highs in _runs(rows):
            outline = np.r_[at, at[::-1]], np.r_[lows, highs[::-1]]
            self.series.append(Series("area", *outline, colour, alpha=alpha))

    def fit(self, *wanted: float) -> None:
        """Set `y_limits` to hold the series so far and the `wanted` values, with a margin."""
        values = np.concatenate([wanted, *(one.y for one in self.series)])
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
        margin = 0.06 * (high - low) or 0.5
        self.y_limits = float(low - margin), float(high + margin)


def to_svg(chart: Chart, size: FigureSize) -> str:
    width, height = 72 * size.width, 72 * size.height
    right, bottom = width - _RIGHT, height - _BOTTOM

    def placed(x: ArrayLike, y: ArrayLike) -> Floats:
        across = np.interp(np.asarray(x, float), chart.x_limits, (_LEFT, right))
        return np.array([across, np.interp(np.asarray(y, float), chart.y_limits, (bottom, _TOP))])

    parts = []
    for value, text in _ticks(*chart.y_limits, 5):
        y = placed(0, value)[1]
        parts.append(f'<path d="M{_LEFT} {y:.1f}H{right:.1f}" stroke="#ececec" stroke-width=".8"/>')
        parts.append(_text(_LEFT - 3, y + 3, text, ' text-anchor="end"'))
    given = None if chart.x_ticks is None else [(float(one), str(one)) for one in chart.x_ticks]
    for value, text in _ticks(*chart.x_limits, 2 * size.width) if given is None else given:
        parts.append(_text(placed(value, 0)[0], bottom + 10, text))
    parts += (_drawn(one, placed(one.x, one.y)) for one in chart.series)
    for x, y, text in chart.labels:
        across, up = placed(x, y)
        parts.append(_text(across, up - 2, text, f' font-size="7" fill="{INK}"'))
    parts += [
        f'<path d="M{_LEFT} {_TOP}V{bottom:.1f}H{right:.1f}" stroke="#999" stroke-width=".6"/>',
        _text((_LEFT + right) / 2, height - 3, chart.x_title),
        _text(-(_TOP + bottom) / 2, _FONT, chart.y_title, ' transform="rotate(-90)"'),
    ]
    frame = f'viewBox="0 0 {width:.1f} {height:.1f}" role="img"'
    style = f'font-size="{_FONT}" text-anchor="middle"'
    return f'<svg {frame} aria-label="{escape(chart.y_title)}" {style}>{"".join(parts)}</svg>'


def _drawn(series: Series, points: Floats) -> str:
    form, _, _, colour, width, alpha = series
    if form in ("dots", "rings"):
        paint = f'r="{width}" stroke="{colour}" fill="{colour if form == "dots" else "#fff"}"'
        return "".join(f'<circle cx="{x:.1f}" cy="{y:.1f}" {paint}/>' for x, y in points.T)
    if form == "triangles":
        steps = "".join(f"M{x:.1f} {y:.1f}m-3 0h6l-3-5z" for x, y in points.T)
    else:
        runs = (" ".join(f"{x:.1f} {y:.1f}" for x, y in run.T.tolist()) for run in _runs(points))
        steps = "".join(f"M{run}" for run in runs)
    if form in ("area", "triangles"):
        return f'<path d="{steps}" style="fill:{colour};opacity:{alpha}"/>'
    dashes = ' stroke-dasharray="4 2"' if form == "dashed" else ""
    return f'<path d="{steps}" stroke="{colour}" stroke-width="{width}"{dashes}/>'


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}"{attributes}>{escape(text)}</text>'


def _ticks(low: float, high: float, most: float) -> list[tuple[float, str]]:
    """At steps of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(one * power for one in (1, 2, 5, 10) if (high - low) / (one * power) <= most * 1.01)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    values = (step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1))
    return [(value, f"{value:z.{decimals}f}".replace("-", "−")) for value in values]


def _runs(rows: Floats) -> Iterator[Floats]:
    """The stretches of columns in which every row is finite."""
    known = np.pad(np.isfinite(rows).all(axis=0), 1)
    for start, stop in np.flatnonzero(known[1:] != known[:-1]).reshape(-1, 2):
        yield rows[:, start:stop]


def draw_on(axes: "Axes", chart: Chart) -> None:
    styles = {"line": "-", "dashed": "--", "dots": "o", "rings": "o", "triangles": "^"}
    for form, x, y, colour, width, alpha in chart.series:
        if form == "area":
            axes.fill(x, y, color=colour, alpha=alpha, linewidth=0)
        else:
            face = "white" if form == "rings" else colour
            axes.plot(x, y, styles[form], color=colour, mfc=face, lw=width, markersize=2 * width)
    for across, up, text in chart.labels:
        axes.text(across, up, text, ha="center", va="bottom", color=INK, size=7)
    axes.set(xlabel=chart.x_title, ylabel=chart.y_title, xlim=chart.x_limits, ylim=chart.y_limits)
    axes.spines[["top", "right"]].set_visible(False)
