"""Settings from presets, TOML files and `SECTION.KEY=VALUE` overrides."""

import difflib
import locale
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from stream_lye.settings import Phase, Settings, SourceSettings

_LARGEST_CONFIG_BYTES = 1_000_000
_ENOUGH_TO_GUESS_BYTES = 60
# Other scripts, read as Western, give words of nothing but accents, or signs inside words.
_NOT_WESTERN = re.compile(r"(?<![A-Za-z])[\x80-\u2000]{2}(?![A-Za-z])|[£¥³¹¯][a-z]|\ufffd")
Tree = dict[str, Any]


def presets() -> dict[str, Path]:
    """The shipped presets by name."""
    return _shipped("*.toml")


def protocols() -> dict[str, Path]:
    """The shipped protocols by name."""
    return _shipped("protocols/*.toml")


def _shipped(pattern: str) -> dict[str, Path]:
    """A wheel has the configs inside the package, a checkout beside it."""
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob(pattern))}


def load_settings(
    config: str | Path | None = None, overrides: Iterable[str] = (), *, base: Settings | None = None
) -> Settings:
    """The defaults (or `base`), then a preset or TOML file, then `SECTION.KEY=VALUE` overrides.

    Raises ValueError naming the setting at fault and the fix.

    >>> load_settings("lower-back-imu", ["window.strides=70"]).window.strides
    70
    """
    if not isinstance(config, str | PathLike | None):
        raise ValueError(
            "Give a preset, a TOML file or None first, and then the overrides, as in"
            " load_settings(None, ['window.strides=70'])."
        )
    tree = base.model_dump(exclude_defaults=True) if base else {}
    if config is not None:
        tree = _merged(tree, _read(config))
        _validated(tree, where=f"{config}: ")
    for override in [overrides] if isinstance(overrides, str) else overrides:
        tree = _overridden(tree, override)
    return _validated(tree)


def changed(settings: Settings, changes: Tree) -> Settings:
    """`settings` with `changes`, given as {section: {key: value}}, checked like any others."""
    return _validated(_merged(settings.model_dump(exclude_defaults=True), changes))


def only_channels(settings: Settings, listed: str) -> Settings:
    """Analyse exactly the channels in "A,B,C", and find strides from them alone."""
    names = [name.strip() for name in listed.split(",") if name.strip()]
    if not names:
        raise ValueError("--channels names no channel. Write it as --channels A,B,C.")
    others = {"signals": {"sensors", "norms", "angles", "joined"}, "strides": {"channels"}}
    tree = settings.model_dump(exclude_defaults=True, exclude=others)
    return _validated(_merged(tree, {"signals": {"channels": names}}))


def to_toml(settings: Settings) -> str:
    """The settings that differ from the defaults."""
    import tomli_w

    return tomli_w.dumps(settings.model_dump(exclude_defaults=True))


def _read(config: str | Path) -> Tree:
    known = presets() | protocols()
    path = Path(config)
    try:
        path = path if path.is_file() else known.get(str(config), path)
        if path.is_fifo():  # A config is read again for each log, and a pipe is empty by then.
            raise ValueError(f"The config {path} is a pipe. Save it to a file first.")
        with path.open("rb") as file:
            content = file.read(_LARGEST_CONFIG_BYTES + 1)
    except OSError as error:
        raise ValueError(
            f"Cannot read the config {str(config)!r} ({error.strerror})."
            f" Give a TOML file, or one of these presets: {', '.join(known)}."
        ) from None
    if len(content) > _LARGEST_CONFIG_BYTES:
        raise ValueError(f"{path} is larger than 1 MB, so it is no config. Give a TOML file.")
    text, is_certain = _decoded(content)
    try:
        tree = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is not valid TOML: {error}. Write `key = value` under a `[section]`, with a"
            " point for decimals and text in straight quotes ('single' ones around Windows paths)."
        ) from None
    if not is_certain and not repr(tree).isascii():
        raise ValueError(
            f"{path} is not saved as UTF-8, so its letters could be read wrongly. In your editor,"
            " choose Save as, and the encoding UTF-8."
        )
    return tree


def _decoded(content: bytes) -> tuple[str, bool]:
    """The text, and whether its letters are certain. One name is too little to tell a code page."""
    from lye_drivers.files.text import decode_and_guess

    text, guessed = decode_and_guess(content)
    if guessed is None:
        return text, True
    # Windows' editors save in the computer's own code page.
    if (own := locale.getencoding().lower()).startswith("cp") and own != "cp1252":
        with suppress(UnicodeDecodeError, LookupError):
            return content.decode(own), True
    if guessed == "cp1252":
        return text, not _NOT_WESTERN.search(text)
    return text, sum(byte > 127 for byte in content) >= _ENOUGH_TO_GUESS_BYTES


def _merged(tree: Tree, changes: Tree) -> Tree:
    merged = dict(tree)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(tree.get(key), dict)
        merged[key] = _merged(tree[key], value) if both else value
    return merged


def _overridden(tree: Tree, override: str) -> Tree:
    """A shell eats quotes and brackets, so the value is read in the first way that fits the key."""
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals or "." not in key:
        raise ValueError(
            f"Cannot use {override!r}. Write SECTION.KEY=VALUE, as in window.strides=70."
        )
    keys = key.split(".")
    if keys[0] == "sources" and len(keys) > 3:
        keys = [keys[0], ".".join(keys[1:-1]), keys[-1]]
    failures = []
    for value in _readings(text):
        for name in reversed(keys):
            value = {name: value}
        try:
            # Alone, since a later override may settle a clash with another key.
            _validated(value)
            return _merged(tree, value)
        except ValueError as error:
            failures.append(error)
    # Where a list is wanted, the complaint about the list is the useful one.
    raise next((one for one in failures if "a list" not in str(one)), failures[0])


def _readings(text: str) -> Iterator[Any]:
    if text.lower() in ("", "none"):
        yield from (None, [])
    inner = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    items = [item.strip() for item in inner.split(",") if item.strip()]
    yield from (_toml_value(text), text, [_toml_value(item) for item in items], items)


def _toml_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _validated(tree: Tree, where: str = "") -> Settings:
    try:
        return Settings.model_validate(tree)
    except ValidationError as invalid:
        raise ValueError(where + _explained(invalid)) from None


def _explained(invalid: ValidationError) -> str:
    first, *others = invalid.errors()
    depth = {"sources": 3, "protocol": 4}.get(str(first["loc"][0]), 2)
    # People count phases from 1.
    keys = [str(key + 1 if isinstance(key, int) else key) for key in first["loc"][:depth]]
    name = ".".join(keys)
    if first["type"] == "extra_forbidden":
        return _unknown(name, keys)
    if first["type"] == "missing":
        return f"{name} is missing. Add it."
    if first["type"] == "value_error":
        return f"{name}.{first['ctx']['error']}."
    alike = [
        one
        for one in others
        if one["loc"][:depth] == first["loc"][:depth] and one["input"] == first["input"]
    ]
    wanted = dict.fromkeys(_wanted(one["msg"]) for one in (first, *alike))
    return f"{name} cannot be {first['input']!r}: it should {' or '.join(wanted)}."


def _wanted(message: str) -> str:
    message = message.partition("should ")[2] or f"have more entries ({message.lower()})"
    for theirs, ours in (
        ("a valid tuple", "a list, such as [1, 2] or ['a', 'b']"),
        ("a valid string", "text in quotes"),
        ("a valid integer", "a whole number"),
        ("a valid number", "a number"),
        (" after validation", ""),
    ):
        message = message.replace(theirs, ours)
    if "valid boolean" in message:
        return "be true or false"
    return "be a [section] of settings" if "valid dictionary" in message else message


def _unknown(name: str, keys: list[str]) -> str:
    sections = {key: field.default for key, field in Settings.model_fields.items()}
    every = [
        f"{section}.{key}"
        for section, model in sections.items()
        if isinstance(model, BaseModel)
        for key in type(model).model_fields
    ]
    if len(keys) == 1:
        options, known = list(sections), f"The sections are {', '.join(sections)}"
    else:
        nested = SourceSettings if keys[0] == "sources" else Phase
        model = nested if len(keys) > 2 else type(sections[keys[0]])
        options = [".".join([*keys[:-1], key]) for key in model.model_fields]
        known = f"That section has {', '.join(model.model_fields)}"
    close = [one for one in every if one.endswith(f".{keys[-1]}")] or difflib.get_close_matches(
        name, options
    )
    return f"There is no setting {name!r}.{f' Did you mean {close[0]}?' if close else ''} {known}."
