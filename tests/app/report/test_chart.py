"""The SVG of a chart, read back by its own axes."""

from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_lye.report.chart import Chart, FigureSize, Series, to_svg


def drawn(x, y):
    chart = Chart("<x>", "y", (0, 10), series=[Series("line", np.array(x), np.array(y), "red")])
    chart.fit()
    svg = ElementTree.fromstring(to_svg(chart, FigureSize(7, 2)))
    runs = svg.find("path[@stroke='red']").get("d").split("M")[1:]
    return svg, [np.array(run.split(), float).reshape(-1, 2) for run in runs]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-100, 100), st.floats(1e-3, 1e3))
def test_a_value_reads_right_against_the_labelled_grid(low, span):
    values = [low, low + 0.3 * span, low + span]
    svg, (points,) = drawn([1, 2, 3], values)
    grid = [
        float(one.get("d").split()[1].partition("H")[0])
        for one in svg
        if one.get("stroke") == "#ececec"
    ]
    labels = [float(one.text.replace("−", "-")) for one in svg if one.get("text-anchor") == "end"]
    assert 2 <= len(labels) <= 6
    read = np.polyval(np.polyfit(grid, labels, 1), points[:, 1])
    assert read == pytest.approx(values, abs=0.01 * span)


def test_a_line_breaks_where_values_are_missing_and_a_flat_one_is_drawn():
    svg, runs = drawn([0, 1, np.nan, 4, 10], [2, 2, np.nan, 2, 2])
    across = {one.text: float(one.get("x")) for one in svg.iter("text") if len(one.attrib) == 2}
    assert [list(run[:, 0]) for run in runs] == [
        [across["0"], across["1"]],
        [across["4"], across["10"]],
    ]
    assert "<x>" in across
