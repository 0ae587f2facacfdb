"""The session log: one XDF file that survives a crash and replays exactly."""

from lye_drivers.xdf.logged import is_log
from stream_lye.log.encoder import Entry
from stream_lye.log.ending import Glance, add_note, glance
from stream_lye.log.naming import log_path
from stream_lye.log.reader import Log, read_log
from stream_lye.log.writer import LogStatus, SessionLog

__all__ = [
    "Entry",
    "Glance",
    "Log",
    "LogStatus",
    "SessionLog",
    "add_note",
    "glance",
    "is_log",
    "log_path",
    "read_log",
]
