"""Short simulated walks, and settings under which they give estimates quickly."""

import csv
from html.parser import HTMLParser

import numpy as np

from lye_drivers.walker import simulate
from stream_lye.settings.loading import load_settings

QUICK = ("window.strides=10", "baseline.strides=12")


def quick(*overrides):
    return load_settings(None, [*QUICK, *overrides])


def save_walk(path, duration_s=24, *, seed=0, names=None):
    walk = simulate(duration_s, seed=seed)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *(names or [one.name for one in walk.stream.channels])])
        writer.writerows(np.column_stack([walk.times, walk.values]).round(4).tolist())
    return path


class Page(HTMLParser):
    """A report taken apart: its tags, their attributes, its text and its table rows."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.rows, self._parts = [], [], [], []
        self._in_cell = False
        self.feed(html)
        self.text = " ".join("".join(self._parts).split())
        self.rows = [[" ".join(cell.split()) for cell in row] for row in self.rows]

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self._parts.append(data)
        if self._in_cell:
            self.rows[-1][-1] += data
