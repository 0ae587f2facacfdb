"""The end of a log that was locked when its session stopped waits beside it, in `NAME.xdf.rest`."""

import contextlib
import os
import struct
import zlib
from pathlib import Path

# The length and checksum of the log's header, and the place and length of the bytes that follow.
_PREFACE = struct.Struct("<IIQQ")


def rest_of(log: Path) -> Path:
    return log.with_name(f"{log.name}.rest")


def save_rest(log: Path, header: bytes, at: int, data: bytes) -> None:
    """Keep `data`, which belongs at byte `at` of the log that begins with `header`."""
    with rest_of(log).open("xb") as file:
        try:
            file.write(_PREFACE.pack(len(header), zlib.crc32(header), at, len(data)) + data)
            file.flush()
        except OSError:
            file.raw.close()
            rest_of(log).unlink()
            raise
        with contextlib.suppress(OSError):
            os.fsync(file.fileno())


def join_rest(log: Path) -> bool:
    """Move a waiting end into the log, by appending only. False if one is still waiting."""
    if not os.path.isfile(rest_of(log)):  # noqa: PTH113 (Path's can raise)
        return True
    try:
        saved = rest_of(log).read_bytes()
        header_bytes, checksum, at, length = _PREFACE.unpack_from(saved)
        data = saved[_PREFACE.size :]
        with log.open("r+b") as file:
            size = os.fstat(file.fileno()).st_size
            fits = len(data) == length and header_bytes <= at <= size
            if not fits or zlib.crc32(file.read(header_bytes)) != checksum:
                return False
            # An earlier try may have written some of it, or all.
            file.seek(at)
            written = file.read(length)
            if not data.startswith(written):
                return False
            file.write(data[len(written) :])
            file.flush()
            os.fsync(file.fileno())
    except (OSError, struct.error):
        return False
    with contextlib.suppress(OSError):
        rest_of(log).unlink()
    return True
