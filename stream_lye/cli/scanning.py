"""`scan`: what is in reach, each with a command ready to copy."""

import json
import os
import re
import shlex

from stream_lye.cli.talking import emit, say
from stream_lye.scan import scan
from stream_lye.wording import printable


def show_scan(duration_s: float, *, as_json: bool) -> None:
    for kind, found, problem in scan(duration_s):
        if as_json:
            for one in found:
                emit(json.dumps({"type": "source", **one._asdict()}))
            if problem:
                say(f"{kind}: {problem}")
            continue
        emit(f"{kind}:")
        for one in found:
            emit(printable(f"  {one.name}  ({one.description})"))
            emit(printable(f"      stream-lye monitor {_quoted(one.source)}"))
        if not found:
            emit(printable(f"  {problem or 'None found.'}"))


def _quoted(argument: str) -> str:
    if os.name != "nt":
        return shlex.quote(argument)
    if re.fullmatch(r"[\w:.\-]+", argument):
        return argument
    # Double quotes suit both shells of Windows, unless PowerShell would expand what is in them.
    if re.search(r'[$`"%]', argument):
        return "'" + argument.replace("'", "''") + "'"
    return f'"{argument}"'
