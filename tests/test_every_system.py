"""Every system and processor gives the exponents that Linux on x86-64 gave."""

import pytest

from stream_lye.results import from_json
from tests.app.walks import estimates, run, save, walk

# The last estimate of each axis.
ON_LINUX = {
    "mehdizadeh": [0.9459995929265007, 0.8570999875954305, 0.9399140478345648],
    "rosenstein": [1.2083226484537932, 1.1049539270541502, 1.149889202325075],
    "kantz": [0.9819184360723104, 0.8830703903004878, 0.9736648717690874],
    "wolf": [2.693543754612868, 3.1882606562138123, 2.7603597535544973],
}


def test_a_file_gives_the_same_exponents(tmp_path):
    file = save(walk(66), tmp_path / "Paweł [1].csv")
    done = run("analyse", file, "--json", "--set", f"lye.methods={','.join(ON_LINUX)}")
    found = estimates([from_json(line) for line in done.stdout.splitlines()])
    for method, expected in ON_LINUX.items():
        last = [one.lye for one in found if one.method == method][-3:]
        assert last == pytest.approx(expected, rel=0, abs=1e-9)
