"""The estimators that the settings ask for, and the units they report in."""

import math
from typing import Any

from lye_core import estimators
from lye_core.estimators import METHODS
from stream_lye.settings import EmbeddingSettings, Settings


def variants(settings: Settings) -> list[tuple[str, str]]:
    """Each (method, range) to estimate. A method that fits no curve has no range."""
    pairs = [
        (method, span if METHODS[method].fits_a_curve else "whole")
        for method in settings.lye.methods
        for span in settings.lye.ranges
    ]
    return list(dict.fromkeys(pairs))


def keywords(
    settings: Settings, variant: tuple[str, str], points_per_stride: float
) -> dict[str, Any]:
    """For `SlidingLyapunov`. An embedding that is still "auto" gets the defaults."""
    method, span = variant
    lye, embedding, usual = settings.lye, settings.embedding, EmbeddingSettings()
    start, end = lye.long if span == "long" else lye.short
    # A range that starts after 0 is meant to leave lag 0 out, however coarse the grid.
    fit = max(int(start > 0), round(start * points_per_stride)), round(end * points_per_stride)
    return {
        "method": method,
        "dimension": usual.dimension if embedding.dimension == "auto" else embedding.dimension,
        "delay": usual.delay if embedding.delay == "auto" else embedding.delay,
        "fit": fit,
        "gaps": True,
        **lye.model_dump(include={"theiler", "neighbours", "edge", "average"}),
        **settings.for_method(method),
    }


def unit(settings: Settings) -> str:
    per = "s" if settings.lye.per == "second" else "stride"
    return f"bits/{per}" if settings.lye.bits else f"1/{per}"


def scale(settings: Settings, *, points_per_stride: float, stride_s: float) -> float:
    """What turns natural log per grid point into `unit`."""
    points = points_per_stride / (stride_s if settings.lye.per == "second" else 1)
    return points / (math.log(2) if settings.lye.bits else 1)


def check(settings: Settings) -> None:
    """Raise ValueError now for settings that no window could satisfy."""
    window = settings.window
    for name in settings.lye.methods:
        METHODS[name].require_order(settings.for_method(name), prefix=f"{name}.")
    if window.time_base == "raw":
        return
    for variant in variants(settings):
        chosen = keywords(settings, variant, window.points_per_stride)
        if variant[1] != "whole" and chosen["fit"][1] - chosen["fit"][0] < 2:
            raise ValueError(
                f"lye.{variant[1]} holds fewer than two lags at {window.points_per_stride} points"
                " a stride. Widen it: it is in strides, and its end is left out."
            )
        if window.strides == "all":
            continue
        theiler = chosen["theiler"] if isinstance(chosen["theiler"], int) else 0
        trajectory = (chosen["dimension"] - 1) * chosen["delay"] + chosen["fit"][1]
        size, needed = (
            window.strides * window.points_per_stride,
            trajectory + 2 * theiler + 2 * chosen["neighbours"],
        )
        if size < needed:
            raise ValueError(
                f"A window of {window.strides} strides has {size} points, but these settings need"
                f" {needed}. Raise window.strides, or lower embedding.dimension, embedding.delay,"
                f" lye.theiler or lye.{'long' if variant[1] == 'long' else 'short'}."
            )
        estimators.SlidingLyapunov(size, **chosen)
