"""What the window keeps for its user from one start to the next."""

import itertools
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

import platformdirs
from pydantic import BaseModel, ValidationError

from stream_lye.settings import ProtocolSettings, Settings
from stream_lye.settings.loading import load_settings, to_toml

_NAME = "stream-lye"
# Names one folder for all that is kept, for a portable copy or a lab's shared account.
HOME_VARIABLE = "STREAM_LYE_HOME"


class Remembered(BaseModel):
    """The choices for the last trial. Who walked is left out: the next log could be mislabelled.

    `sensors` gives each source's name, and `signal` the values of the fields that describe them.
    """

    sensors: dict[str, str] = {}
    signal: dict[str, str] = {}
    preset: str = ""
    protocol: str = ""
    folder: str = ""


def recall() -> Remembered:
    """A missing or damaged file counts as a first start."""
    try:
        return Remembered.model_validate_json(_choices_file().read_bytes())
    except (OSError, ValidationError):
        return Remembered()


def remember(choices: Remembered) -> None:
    """Raises OSError or ValueError if they cannot be kept."""
    _write(_choices_file(), choices.model_dump_json(indent=2))


def own_protocols() -> dict[str, ProtocolSettings]:
    """By name. A file that holds no valid protocol is passed over."""
    return {protocol.name: protocol for protocol in _protocol_files().values()}


def save_protocol(protocol: ProtocolSettings) -> None:
    """As a config file, in place of any protocol of the same name."""
    stem = re.sub(r"\W+", "-", protocol.name).strip("-")[:40]
    # The number keeps "a b" apart from "a-b", and "con" from the device of that name on Windows.
    numbered = (_own_folder() / "protocols" / f"{stem}-{n}.toml" for n in itertools.count(1))
    unused = (path for path in numbered if not path.exists())
    path = next(itertools.chain(_files_of(protocol.name), unused))
    _write(path, to_toml(Settings(protocol=protocol)))


def delete_protocol(name: str) -> None:
    for path in _files_of(name):
        path.unlink()


def first_log_folder(usual: str) -> Path:
    """`usual` in the working folder; but without a terminal nobody chose that or could find it."""
    # Windows calls NUL a terminal, and that is the input which a launcher often gives.
    streams = None if sys.platform == "win32" else sys.__stdin__, sys.__stdout__, sys.__stderr__
    if any(stream and not stream.closed and stream.isatty() for stream in streams):
        return Path(usual).absolute()
    home = os.environ.get(HOME_VARIABLE)
    return Path(home, usual) if home else platformdirs.user_documents_path() / _NAME


def _own_folder() -> Path:
    home = os.environ.get(HOME_VARIABLE)
    return Path(home) if home else platformdirs.user_config_path(_NAME, False, roaming=True)


def _protocol_files() -> dict[Path, ProtocolSettings]:
    found = {}
    for path in sorted(_own_folder().glob("protocols/*.toml")):
        with suppress(ValueError):
            if (protocol := load_settings(path).protocol).phases:
                found[path] = protocol.model_copy(update={"name": protocol.name or path.stem})
    return found


def _files_of(name: str) -> list[Path]:
    return [path for path, protocol in _protocol_files().items() if protocol.name == name]


def _choices_file() -> Path:
    return _own_folder() / "remembered.json"


def _write(path: Path, text: str) -> None:
    """A crash or a full disk leaves the old file whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
