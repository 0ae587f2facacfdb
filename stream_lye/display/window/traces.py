"""The last seconds of a sensor's channels, with the strides that were found in them."""

import numpy as np

from lye_core.arrays import Floats
from stream_lye.display.window import theme
from stream_lye.display.window.plot import Plot, set_uprights
from stream_lye.session import Session, SourceView
from stream_lye.wording import printable

_SHOWN_S = 6.0
_LANES = 3
_MOST_POINTS = 900
_SHRINK_PER_FRAME = 0.02
_WHY_EMPTY = {"preparing": "Preparing…", "dropout": "No data", "failed": "No data"}


class TracesPlot(Plot):
    def __init__(self) -> None:
        super().__init__("Live signal")
        self.note.say("upright lines: strides")
        self.area.hideAxis("left")
        self.area.setRange(xRange=(-_SHOWN_S, 0), yRange=(-_LANES, 0), padding=0)
        self.area.getAxis("bottom").setTicks([[(-at, f"−{at} s") for at in (1, 3, 5)]])
        self.edges = self.uprights("#e6a95c")
        self.lines = [self.curve(theme.BLUE) for _ in range(_LANES)]
        self.labels = [self.label(fill=theme.CARD) for _ in range(_LANES)]
        self._choice: tuple[list[str], str] = ([], "")
        self._columns: list[int] = []
        self._limits: dict[int, tuple[float, float]] = {}

    def draw(self, session: Session, source: SourceView, signal: str) -> None:
        """Shows the channels whose names are most like `signal`."""
        silent = source.state in _WHY_EMPTY
        traces = None if silent else session.traces(source.name, _SHOWN_S)
        if traces is None:
            self.explain(_WHY_EMPTY.get(source.state, "No signal yet"))
            return
        self.explain("")
        if (traces.names, signal) != self._choice:
            self._choose(traces.names, signal)
        every = slice(None, None, 1 + len(traces.elapsed_s) // _MOST_POINTS)
        before_s = traces.elapsed_s[every] - traces.elapsed_s[-1]
        for lane, column in enumerate(self._columns):
            values = traces.values[every, column]
            low, high = self._follow_limits(lane, values[np.isfinite(values)])
            heights = 0.68 * (values - low) / ((high - low) or 1.0) + 0.04 - (lane + 1)
            self.lines[lane].setData(before_s, heights, connect="finite")
            # A trace is stretched to its lane, so only this tells a still sensor from a moving one.
            span = (
                f"span {float(f'{high - low:.2g}'):g}" if np.isfinite(values).any() else "missing"
            )
            self.labels[lane].setText(f"{printable(traces.names[column])}   {span}")
        set_uprights(self.edges, traces.stride_edges_s - traces.elapsed_s[-1], -_LANES, 0)

    def _choose(self, names: list[str], signal: str) -> None:
        self._choice, self._limits = (names, signal), {}
        alike = sorted(range(len(names)), key=lambda at: -_shared_letters(names[at], signal))
        self._columns = sorted(alike[:_LANES])
        for lane, (line, label) in enumerate(zip(self.lines, self.labels, strict=True)):
            line.setVisible(lane < len(self._columns))
            label.setVisible(lane < len(self._columns))
            label.setPos(-_SHOWN_S, -lane)

    def _follow_limits(self, lane: int, values: Floats) -> tuple[float, float]:
        """Widen at once and narrow slowly, so that the trace does not jump about."""
        if not len(values):
            return 0.0, 0.0
        least, most = float(values.min()), float(values.max())
        low, high = self._limits.get(lane, (least, most))
        self._limits[lane] = (
            min(least, low + _SHRINK_PER_FRAME * (least - low)),
            max(most, high + _SHRINK_PER_FRAME * (most - high)),
        )
        return self._limits[lane]


def _shared_letters(name: str, other: str) -> int:
    """How long a beginning the two have in common."""
    return sum(other.startswith(name[: at + 1]) for at in range(len(name)))
