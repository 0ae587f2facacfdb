"""The CSV tables: what a spreadsheet makes of them, and what they never replace."""

import csv
import io
import math
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from stream_lye import analyse
from stream_lye.recordings import read_file
from stream_lye.results import Event, Stride
from stream_lye.settings.loading import load_settings
from stream_lye.study.summaries import GAIT
from stream_lye.study.tables import COLUMNS, write_result


def line_for(result, table, path="a.csv"):
    text = io.StringIO(newline="")
    write_result({table: text}, Path(path), result)
    return text.getvalue()


@given(st.text(alphabet="=+-@;,\"' \t\r\n\0a1\uff1d", max_size=8))
def test_no_text_becomes_a_formula_with_either_list_separator(text):
    line = line_for(Event(text, 1.0, "marker", text), "events", path=f"={text}.csv")
    assert len(line.splitlines()) == 1
    for separator in ",;":
        (cells,) = csv.reader([line], delimiter=separator)
        assert not any(cell.lstrip().startswith(("=", "+", "-", "@", "\uff1d")) for cell in cells)


def test_ordinary_text_and_negative_numbers_are_unchanged():
    line = line_for(Event("left-foot", -0.1 - 0.2, "marker", 'a, "b" = 歩'), "events")
    expected = ["a.csv", "left-foot", "-0.30000000000000004", "marker", 'a, "b" = 歩']
    assert list(csv.reader([line])) == [expected]


def test_a_missing_number_is_an_empty_cell():
    line = line_for(Stride("s", 1.0, 2.0, {"stride_time_s": math.nan, "speed_m_s": 1.2}), "strides")
    (row,) = csv.DictReader([line], COLUMNS["strides"])
    assert (row["stride_time_s"], row["step_width_m"], row["speed_m_s"]) == ("", "", "1.2")


def test_every_gait_parameter_has_a_column(data):
    settings = load_settings()
    results = analyse(read_file(data / "vendor" / "treadmill-events.c3d", settings), settings)
    names = {name for one in results if isinstance(one, Stride) for name in one.gait}
    assert names == set(GAIT) <= set(COLUMNS["strides"])


def test_the_manual_names_every_column():
    manual = (Path(__file__).parents[3] / "docs" / "analyse.md").read_text(encoding="utf-8")
    assert [name for names in COLUMNS.values() for name in names if f"`{name}`" not in manual] == []
