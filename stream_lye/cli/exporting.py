"""The command `export`."""

from collections.abc import Sequence
from pathlib import Path

from stream_lye.cli.talking import say
from stream_lye.export import export_bids
from stream_lye.log import Log, is_log, read_log
from stream_lye.study.inputs import find_inputs


def export_logs(arguments: Sequence[Path], root: Path) -> int:
    """Returns the exit status. Raises ValueError, before any work, if a log cannot be opened."""
    status = 0
    for exported in export_bids(_logs(arguments), root):
        for source, path in exported.files:
            say(f"{exported.log} ({source}): {path}")
        for note in exported.notes:
            say(f"{exported.log}: {note}")
        if not exported.files:
            say(f"{exported.log}: it holds no samples with times, and was left out.")
            status = 1
    say(
        "Before you share it, check that no participant, marker or channel is named after a person."
    )
    return status


def _logs(arguments: Sequence[Path]) -> list[Log]:
    """A folder or a wildcard may take in other files as well. They are passed over."""
    logs = []
    for given in find_inputs(arguments):
        if is_log(given.path):
            logs.append(read_log(given.path))
        elif given.path in arguments:
            why = "it is not a stream-lye log" if given.path.exists() else "there is no such file"
            raise ValueError(f"{given.path}: {given.problem or f'{why}. Give a log of `monitor`.'}")
    if not logs:
        raise ValueError("There is no stream-lye log among these files. Give a log of `monitor`.")
    return logs
