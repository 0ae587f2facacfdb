"""Every baseline that a trial's values were compared with, and where each came from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from stream_lye.results import Measure
from stream_lye.settings import Settings
from stream_lye.study.findings import BaselineOrigin, EstimateSeries, SourceFindings
from stream_lye.wording import clock

_ORIGINS = {
    "automatic": "the mean of the windows in the first {count} strides of accepted walking{span}",
    "operator": "the mean of the accepted windows in a stretch that the operator chose{span}",
    "protocol": "the mean of the accepted windows in the protocol’s baseline phase{span}",
    "earlier-log": "taken from an earlier session",
}
_UNKNOWN = "the mean of a stretch of accepted windows"


@dataclass
class UsedBaseline:
    """In use from `from_s` to `until_s`. Each signal's may come from a slightly other stretch."""

    origin: str
    from_s: float
    until_s: float
    values: dict[Measure, float] = field(default_factory=dict)
    edges_s: list[float] = field(default_factory=list)

    def words(self, settings: Settings) -> str:
        edges = self.edges_s
        stretch = f" ({clock(min(edges))} to {clock(max(edges))})" if edges else ""
        strides = max(settings.window.size or 0, settings.baseline.strides)
        return _ORIGINS.get(self.origin, _UNKNOWN).format(count=strides, span=stretch)


def baselines_used(source: SourceFindings) -> list[UsedBaseline]:
    """In order of time. The signals' first baselines stand together, then their second ones."""
    found: dict[tuple[int, str], UsedBaseline] = {}
    for measure, series in source.series.items():
        for number, (value, first, last) in enumerate(_runs(series)):
            told = (one for one in reversed(source.baseline_origins) if one.stride <= first)
            own = next((one for one in told if measure.signal in one.signals), BaselineOrigin())
            from_s, until_s = source.ends[first], source.ends[last]
            used = found.setdefault((number, own.origin), UsedBaseline(own.origin, from_s, until_s))
            used.from_s, used.until_s = min(used.from_s, from_s), max(used.until_s, until_s)
            used.values[measure] = value
            used.edges_s += own.stretch_s
    return sorted(found.values(), key=lambda used: used.from_s)


def _runs(series: EstimateSeries) -> Iterator[tuple[float, int, int]]:
    """Each value of the baseline, with the first and the last stride that were compared with it."""
    compared = (
        row for row in zip(series.baselines, series.last_strides, strict=True) if row[0] > 0
    )
    for value, rows in groupby(compared, key=lambda row: row[0]):
        strides = [stride for _, stride in rows]
        yield value, strides[0], strides[-1]
