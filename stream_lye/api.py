"""`analyse` and its results, for scripts and notebooks."""

from collections import Counter
from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Literal

from lye_drivers.source import Recording
from stream_lye.recordings import open_recorded
from stream_lye.results import Result
from stream_lye.settings import Settings
from stream_lye.study.findings import Findings
from stream_lye.study.outcome import outcome_of
from stream_lye.study.reading import gather
from stream_lye.study.tables import COLUMNS, Row, rows_of, summary_rows
from stream_lye.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_TABLES = ("estimates", "strides", "events")
_MOST_LINES = 30


def analyse(
    recording: "str | PathLike[str] | Recording | DataFrame", settings: Settings | None = None
) -> "Results":
    """Every stride, estimate and event of a recording, as a live session would give them.

    Parameters
    ----------
    recording
        The path of a file or a log, what `read_recording` returns, or a pandas data frame, whose
        columns and times are read as those of a file.
    settings
        From `load_settings`. By default a log's own, and otherwise the defaults.

    Raises ValueError if the recording cannot be read, or the settings do not fit it.
    """
    known = isinstance(recording, str | PathLike | Recording) or hasattr(recording, "columns")
    if not known or not isinstance(settings, Settings | None):
        raise ValueError(
            "Call it as analyse(PATH, load_settings(PRESET)), or with a data frame or a recording"
            " in place of the path. For an array, use Analyser or largest_lyapunov."
        )
    return Results(*gather(open_recorded(recording, settings)))


class Results(list[Result]):
    """A list of strides, estimates and events, in order. It prints as a short summary."""

    def __init__(self, findings: Findings, results: Iterable[Result]) -> None:
        super().__init__(results)
        self._findings = findings

    @property
    def settings(self) -> Settings:
        """What the results were computed with. For other values, give it as `base=`."""
        return self._findings.settings

    def to_pandas(
        self, table: Literal["estimates", "strides", "events"] = "estimates"
    ) -> "DataFrame":
        """With the columns of the table of that name."""
        if table not in _TABLES:
            raise ValueError(f"There is no table {table!r}. Give one of {', '.join(_TABLES)}.")
        return _frame(rows_of(self, table, str(self._findings.path)), table)

    def summary(self) -> "DataFrame":
        """A row for each signal, as in summary.csv."""
        return _frame(summary_rows(self._findings), "summary")

    def plot(self) -> "Figure":
        """Each signal's trend. Raises ValueError, with the reason, if there is no estimate."""
        from stream_lye.report.figures import trend_figure

        return trend_figure(self._findings)

    def __repr__(self) -> str:
        counts = Counter(f"{type(result).__name__.lower()}s" for result in self)
        lines = list(outcome_of(self._findings).lines)
        lines[0] += ": " + ", ".join(f"{counts[table]} {table}" for table in _TABLES)
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = ["  ... and more, which summary() has."]
        return "\n".join(map(printable, lines)).rstrip()


def _frame(rows: Iterable[Row], table: str) -> "DataFrame":
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("This needs pandas: python -m pip install pandas") from None
    filled = [{name: cell for name, cell in row.items() if cell is not None} for row in rows]
    return pd.DataFrame(filled, columns=list(COLUMNS[table]))
