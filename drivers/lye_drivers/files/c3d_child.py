"""Run as a script: read one C3D with ezc3d and write what we use of it to standard output.

A damaged file can make ezc3d crash, hang or ask for all the memory there is, so it gets a process
of its own. The output is one line of JSON, then the points as float64 (frames, 3 * points).
"""

import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

_GROUPS = ("POINT", "EVENT")


def _cap_memory(file_bytes: int) -> None:
    if sys.platform == "linux":
        import resource

        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        limit = in_use + 200_000_000 + 60 * file_bytes
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or limit < soft:
            resource.setrlimit(resource.RLIMIT_AS, (limit, hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _facts(c3d: Any) -> dict[str, Any]:
    facts = {
        f"{group}:{name}": np.asarray(parameter["value"]).tolist()
        for group in _GROUPS
        for name, parameter in c3d["parameters"].get(group, {}).items()
        if "value" in parameter
    }
    header = c3d["header"]
    return facts | {
        "rate_hz": header["points"]["frame_rate"],
        "first_frame": header["points"]["first_frame"],
        "analog_channels": header["analogs"]["size"],
        "header_events": list(
            zip(header["events"]["events_time"], header["events"]["events_label"], strict=False)
        ),
    }


def main(path: str) -> None:
    import ezc3d

    # Whatever the library prints must not end up among the data.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    _cap_memory(Path(path).stat().st_size)
    c3d = ezc3d.c3d(path)
    points = c3d["data"]["points"][:3].T
    with output:
        output.write(json.dumps(_facts(c3d) | {"shape": points.shape[:2]}).encode() + b"\n")
        output.write(np.ascontiguousarray(points, dtype=np.float64).tobytes())


if __name__ == "__main__":
    main(sys.argv[1])
