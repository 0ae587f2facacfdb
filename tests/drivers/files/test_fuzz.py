"""Every reader, on samples damaged at random. For a long run, set STREAM_LYE_FUZZ_ROUNDS."""

import os

import numpy as np
import pytest

from lye_drivers.source import SourceError
from tests.drivers.files import test_arrays, test_parts, test_workbook
from tests.drivers.files.samples import CLEAN, FORMATS, TIMES, XYZ, read, rows
from tests.drivers.files.test_c3d import packed
from tests.drivers.xdf.files import damaged, small_file

ROUNDS = int(os.environ.get("STREAM_LYE_FUZZ_ROUNDS", "100"))
VARIABLES = {"walk": {"acc": XYZ, "t": TIMES, "names": np.array(["a", "b", "c"], object)}}
TABLES = [
    CLEAN,
    *(text for text, _, _ in FORMATS.values()),
    *test_parts.TWO_RATES.values(),
    test_parts.visual3d("a", "b") + rows("{n}\t1\t2\t3\t{x}\t{y}\t{z}"),
    "frame,time,x\n" + "".join(f"{n},{n // 3 * 0.03:.2f},{n % 7}.5\n" for n in range(200)),
]
SAMPLES = {
    "tables": lambda: [text.encode() for text in TABLES],
    "c3d": lambda: [packed(kind, scale) for kind in (84, 85, 86) for scale in (0.125, -1)],
    "xdf": lambda: [b"".join(part for at, (part, _) in enumerate(small_file()) if at < 7)],
    "matlab": lambda: [test_arrays.saved(kind, VARIABLES) for kind in ("mat", "packed mat")],
    "numpy": lambda: [test_arrays.saved("npy", XYZ), test_arrays.saved("npz", {"acc": XYZ})],
    "excel": lambda: [test_workbook.workbook(Walk=test_workbook.TABLE)],
}


def check(folder, data):
    """A sound recording, or a refusal that one of the readers wrote itself."""
    try:
        recording = read(folder, data, rate_hz=100)
    except SourceError as error:
        refusal = error
    else:
        channels = recording.stream.channels
        assert recording.values.shape == (len(recording.times), len(channels))
        assert len({channel.name for channel in channels} - {""}) == len(channels) > 0
        assert all(note.isprintable() for note in recording.notes)
        return
    assert isinstance(refusal.__cause__, SourceError | None), refusal
    assert str(refusal).isprintable()


@pytest.mark.timeout(0)
@pytest.mark.parametrize("kind", SAMPLES)
def test_damage_gives_a_sound_recording_or_a_refusal(tmp_path, kind):
    samples, rng = SAMPLES[kind](), np.random.default_rng(0)
    for _ in range(ROUNDS):
        data = samples[rng.integers(len(samples))]
        # Half of the damage goes to the start, where the headers are.
        head = len(data) if rng.random() < 0.5 else int(rng.integers(100, 700))
        check(tmp_path, damaged(data[:head], rng) + data[head:])
