"""Names for measures that are safe in OSC addresses, LSL queries and channel labels."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from stream_lye.results import Measure


def safe_names(texts: Iterable[str]) -> dict[str, str]:
    """A distinct name of ASCII letters, digits and `_.-` for each text, first come first."""
    names: dict[str, str] = {}
    for text in dict.fromkeys(texts):
        letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        name = stem = re.sub(r"[^A-Za-z0-9_.-]", "_", "".join(letters)) or "_"
        repeat = 1
        while name in names.values():
            repeat += 1
            name = f"{stem}_{repeat}"
        names[text] = name
    return names


def measure_paths(measures: Sequence[Measure]) -> dict[Measure, str]:
    """`signal/method/range` for one source, without a method or range that all measures share."""
    signals = safe_names(measure.signal for measure in measures)
    varied = [key for key in ("method", "range") if len({getattr(m, key) for m in measures}) > 1]
    return {
        m: "/".join([signals[m.signal], *(getattr(m, key) for key in varied)]) for m in measures
    }
