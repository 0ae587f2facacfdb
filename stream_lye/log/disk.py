"""The log's file, which holds whole chunks only, whatever the disk does."""

import contextlib
import errno
import io
import os
import shutil
import sys
import threading
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from lye_drivers.source import SourceError
from lye_drivers.xdf.rest import rest_of, save_rest
from stream_lye.log.naming import room_in, why_windows_forbids

_SYNC_EVERY_S = 2.0
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# What a file that is already open gives while another program has locked it.
_HELD = (errno.EACCES, errno.EAGAIN, errno.EBUSY)


class LogDisk:
    """A new file, appended to by one thread. `error` is why the disk is refusing, if it is."""

    def __init__(self, path: Path, header: bytes) -> None:
        if sys.platform == "win32" and (reason := why_windows_forbids(PureWindowsPath(path))):
            problem = f"The log cannot be called {path}: {reason}. Choose another name"
            raise SourceError(problem, "session.log_folder")
        self.size_bytes = 0
        self._header = header
        self._write_error: OSError | None = None
        self._sync_error: OSError | None = None
        try:
            self.path = path.absolute()
            self._file = self._create()
            # Some file systems count no links at all.
            self._counts_links = os.fstat(self._file.fileno()).st_nlink > 0
        except (OSError, ValueError) as error:
            raise _refusal(path, error) from error
        if not self.append([header]):
            self._file.close()
            with contextlib.suppress(OSError):
                path.unlink()
            raise _refusal(path, self._write_error)
        # Syncing guards against a power cut. It can take seconds, so writing does not wait for it.
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_synced, name="log sync", daemon=True)
        self._syncer.start()

    @property
    def problem(self) -> str | None:
        """What is wrong with the disk, in words."""
        error = self._write_error or self._sync_error
        if error is None:
            return None
        if error.errno in _FULL:
            return "The log's disk is full"
        if error.errno in _HELD:
            return "Another program, such as OneDrive or a virus scanner, has locked the log"
        return f"The log's disk is failing ({error.strerror or error})"

    def append(self, blocks: Sequence[bytes]) -> int:
        """Write the blocks, and return how many of them the disk took."""
        data = memoryview(b"".join(blocks))
        done = 0
        try:
            self._restore_if_deleted()
            if self._write_error:
                self._file.seek(self.size_bytes)
            while done < len(data):
                done += os.write(self._file.fileno(), data[done:])
        except OSError as error:
            self._write_error = error
            return self._keep_whole(blocks, done)
        self._write_error = None
        self.size_bytes += done
        return len(blocks)

    def save_beside(self, blocks: Sequence[bytes]) -> Path | None:
        """Keep the last blocks in a file of their own, if the log itself will not take them."""
        with contextlib.suppress(OSError):
            if os.path.samestat(os.fstat(self._file.fileno()), self.path.stat()):
                save_rest(self.path, self._header, self.size_bytes, b"".join(blocks))
                return rest_of(self.path)
        return None

    def close(self) -> None:
        self._closing.set()
        self._syncer.join()
        self._sync()
        try:
            self._file.close()
        except OSError as error:
            self._sync_error = error

    def _create(self) -> io.FileIO:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        return self.path.open("x+b", buffering=0)

    def _restore_if_deleted(self) -> None:
        """Linux and macOS let an open file be deleted. It takes data still, until it is closed."""
        if os.fstat(self._file.fileno()).st_nlink:
            return
        if os.path.lexists(self.path):
            if self._counts_links:
                raise OSError(f"another file has replaced {self.path.name}; move that away")
            return
        with io.BufferedWriter(self._create()) as copy:
            try:
                self._file.seek(0)
                shutil.copyfileobj(self._file, copy)
                copy.flush()
            except OSError:
                self.path.unlink()
                raise
            os.dup2(copy.fileno(), self._file.fileno(), inheritable=False)

    def _keep_whole(self, blocks: Sequence[bytes], written_bytes: int) -> int:
        whole = 0
        while len(blocks[whole]) <= written_bytes:
            written_bytes -= len(blocks[whole])
            self.size_bytes += len(blocks[whole])
            whole += 1
        # If this fails too, the next try writes the same bytes over the fragment.
        with contextlib.suppress(OSError):
            self._file.truncate(self.size_bytes)
        return whole

    def _keep_synced(self) -> None:
        while not self._closing.wait(_SYNC_EVERY_S):
            self._sync()

    def _sync(self) -> None:
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            # Some file systems cannot sync, and a lock passes. Any other failure may have lost
            # data, so it stays.
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, *_HELD):
                self._sync_error = error


def _refusal(path: Path, error: Exception | None) -> ValueError:
    if os.path.isdir(path):  # noqa: PTH112 (Path's can raise)
        return ValueError(f"{path} is a folder. Name the log itself, as in {path / 'walk.xdf'}.")
    if isinstance(error, FileExistsError) and os.path.lexists(path):
        return ValueError(f"{path} exists and will not be overwritten. Give the log another name.")
    cause = getattr(error, "strerror", None) or error
    if isinstance(error, FileExistsError):
        cause = "a file is where its folder should be"
    elif isinstance(error, OSError) and error.errno in _FULL:
        cause = "the disk is full"
    elif len(path.name) > room_in(path.parent):
        cause = "its path is too long"
    return SourceError(
        f"The log {path} cannot be created ({cause}). Choose another folder", "session.log_folder"
    )
