"""The scripts in examples/ run as a user would run them."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.app.walks import save, walk

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.mark.parametrize(
    ("script", "files"),
    [
        ("file_to_table.py", ["summary.csv", "trend.png"]),
        ("own_chunks.py", []),
        ("live_session.py", ["logs/*.xdf"]),
    ],
)
def test_an_example_gives_exponents(script, files, tmp_path):
    command = [sys.executable, EXAMPLES / script, save(walk(66), tmp_path / "walk.csv")]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "lumbar_acc_vt  " in done.stdout
    assert [pattern for pattern in files if not list(tmp_path.glob(pattern))] == []
