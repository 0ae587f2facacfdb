"""What a user's program can rely on, as found by using the product from outside.

`python -m tests.surface` prints it, which is how a release's record in `tests/data` is made.
"""

import csv
import inspect
import json
import tempfile
from contextlib import closing
from pathlib import Path

from typer.main import get_command
from typer.testing import CliRunner

import stream_lye as lye
from stream_lye.cli.commands import app
from stream_lye.results import STATUSES
from tests.app.outputs.receivers import LslReceiver, OscReceiver
from tests.app.walks import SHORT_WINDOW, marker_walk, save, walk

# The methods that the manual names. The others of these classes serve the built-in displays.
METHODS = {
    "Analyser": ("update", "finish", "start_baseline", "end_baseline"),
    "Session": ("start", "stop", "wait", "mark", "start_baseline", "end_baseline"),
    "SlidingLyapunov": ("update",),
}


def arguments():
    """Each argument of each public callable, as [name, kind, default]."""
    found = {name: getattr(lye, name) for name in lye.__all__ if name != "EstimationError"}
    found |= {f"{cls}.{m}": getattr(found[cls], m) for cls, names in METHODS.items() for m in names}
    return {
        name: [
            [one.name, one.kind.name, "required" if one.default is one.empty else repr(one.default)]
            for one in inspect.signature(value).parameters.values()
        ]
        for name, value in found.items()
    }


def flags():
    """Each command's flags and arguments, with their defaults."""
    return {
        name: {flag: str(one.default) for one in command.params for flag in one.opts}
        | {flag: "" for one in command.params for flag in one.secondary_opts}
        for name, command in get_command(app).commands.items()
    }


def settings():
    return lye.load_settings().model_dump(mode="json")


def files(folder):
    """The JSON fields of each type of result, and the columns of each table."""
    path, out = save(marker_walk(), folder / "markers.csv"), folder / "out"
    short = [word for one in SHORT_WINDOW for word in ("--set", one)]
    done = CliRunner().invoke(
        app, ["analyse", str(path), "--json", "--out", str(out), "--no-report", *short]
    )
    fields = {}
    for record in map(json.loads, done.stdout.splitlines()):
        fields.setdefault(record["type"], set()).update(record, record.get("gait", ()))
    columns = {
        table.stem: next(csv.reader(table.read_text("utf-8-sig").splitlines()))
        for table in sorted(out.glob("*.csv"))
    }
    return {"json": {kind: sorted(names) for kind, names in fields.items()}, "columns": columns}


def outputs(folder):
    """The channels of each LSL outlet, and the OSC addresses."""
    path, short = save(walk(40), folder / "walk.csv"), lye.load_settings(None, SHORT_WINDOW)
    with lye.Session([path], short, publish=True, speed=0.1):
        names = [f"stream-lye-walk-{role}" for role in ("strides", "latest", "events")]
        channels = {name: LslReceiver(name).labels for name in names}
    with closing(OscReceiver()) as receiver:
        lye.Session([path], short, osc=receiver.address, speed=1000).start().wait()
    return {"lsl": channels, "osc": sorted({address for address, _ in receiver.messages})}


def surface(folder):
    plain = {"names": sorted(lye.__all__), "statuses": list(STATUSES), "settings": settings()}
    return plain | {"arguments": arguments(), "flags": flags()} | files(folder) | outputs(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(surface(Path(scratch))))
