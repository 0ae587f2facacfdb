"""The table among the variables of a MATLAB or NumPy file. Nothing is ever unpickled."""

import io
import math
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files.body import Body, Layout
from lye_drivers.files.cells import quoted
from lye_drivers.files.content import check_size, damage_named
from lye_drivers.files.names import from_heading, is_only_a_time, listed, tidy
from lye_drivers.files.parts import STREAM_SETTING, TO_READ_ANOTHER, named
from lye_drivers.files.table import as_recording
from lye_drivers.files.times import ticks_like_a_clock
from lye_drivers.source import Channel, Recording, SourceError

# Numbers, a list of texts, or a few words on something that is neither.
Variable = NDArray[Any] | list[str] | str

MAX_VARIABLES = 100_000
_HEADER_BYTES = 1 << 14
_FEWEST_SAMPLES = 5
_MOST_LISTED = 20
_RATE = re.compile(r"(fs|sf|sr|hz|(sampl(e|ing)|frame|s|data)?_?(rate|freq(uency)?))(_?hz)?", re.I)
_NAMES = re.compile(r".*(names?|labels?|columns|channels|headers?)", re.IGNORECASE)
_SAYS_NOTHING = re.compile(r"|.|arr_\d+|data|values|samples|signals?|table|matrix", re.I)


def read_npy(path: Path) -> dict[str, Variable]:
    with path.open("rb") as file, damage_named("NumPy"):
        return _fields("", _array(file, path.stat().st_size))


def read_npz(path: Path) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    with damage_named("NumPy"), zipfile.ZipFile(path) as archive:
        check_count(len(archive.infolist()))
        for member in archive.infolist():
            with archive.open(member) as file:
                name = tidy(member.filename.removesuffix(".npy"))
                variables |= _fields(name, _array(file, member.file_size))
    return variables


def check_count(variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise SourceError(
            f"the file is over the limit of {MAX_VARIABLES:,} variables, fields and cells. "
            "Save the table alone."
        )


def _array(file: IO[bytes], size: int) -> NDArray[Any] | None:
    """None for Python objects, which only unpickling would open."""
    form = np.lib.format
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about files from Python 2
        head = io.BytesIO(file.read(_HEADER_BYTES))
        is_first = form.read_magic(head) == (1, 0)
        read_header = form.read_array_header_1_0 if is_first else form.read_array_header_2_0
        shape, _, dtype = read_header(head)
        if dtype.hasobject:
            return None
        if math.prod(shape) * max(1, dtype.itemsize) > size:
            raise ValueError("cut short")
        file.seek(0)
        return form.read_array(file, allow_pickle=False)


def _fields(name: str, array: NDArray[Any] | None) -> dict[str, Variable]:
    if array is None:
        return {name: "pickled Python objects, which could run code and are not opened"}
    if array.dtype.names:
        inner = [
            _fields(f"{name}.{tidy(one)}".lstrip("."), array[one]) for one in array.dtype.names
        ]
        return {key: value for fields in inner for key, value in fields.items()}
    if array.dtype.kind in "US" and array.size <= MAX_VARIABLES:
        texts = array.ravel().tolist()
        return {name: [tidy(t if isinstance(t, str) else t.decode("latin-1")) for t in texts]}
    if array.dtype.kind in "Mm":
        since = array - np.datetime64(0, "s") if array.dtype.kind == "M" else array
        return {f"{name} (s)": since / np.timedelta64(1, "s")}
    return {name: array if array.dtype.kind in "fiub" else "not plain numbers"}


def read_arrays(
    name: str, variables: Mapping[str, Variable], rate_hz: float | None, wanted: str | None
) -> Recording:
    """A table is one matrix, or vectors of one length, with the times and names that fit it."""
    arrays = {key: _upright(value) for key, value in variables.items() if _holds_samples(value)}
    tables = _tables(arrays)
    members, notes = _choose(tables, arrays, variables, wanted)
    count = len(arrays[members[0]])
    check_size(samples=count, columns=sum(arrays[key].shape[1] for key in members))
    near = {key: value for key, value in variables.items() if members[0].startswith(_owner(key))}
    columns = [one for key in members for one in _columns(key, arrays[key], near)]
    values = np.hstack([arrays[key] for key in members], dtype=np.float64)
    rates = set(filter(None, map(_rate, near, near.values())))
    layout = Layout(
        columns,
        range(count),
        next(iter(rates)) if len(rates) == 1 else None,
        notes=notes,
        rival_rates_hz=tuple(sorted(rates)) if len(rates) > 1 else (),
    )
    try:
        return as_recording(name, layout, Body.of_numbers(values), rate_hz)
    except SourceError as error:
        where = f"in the table {_described(members[-1], variables[members[-1]])}, {error.message}"
        raise SourceError(where, error.setting) from error


def _holds_samples(value: Variable) -> bool:
    shape = value.squeeze().shape if isinstance(value, np.ndarray) else ()
    return len(shape) in (1, 2) and min(shape) > 0 and max(shape) >= _FEWEST_SAMPLES


def _upright(value: Variable) -> NDArray[Any]:
    """There are more samples than channels, whichever way the array was saved."""
    array = np.atleast_2d(np.squeeze(value))
    return array.T if array.shape[0] < array.shape[1] else array


def _tables(arrays: Mapping[str, NDArray[Any]]) -> dict[str, list[str]]:
    """Each table's members, by the name that picks it."""
    groups: dict[tuple[str, int], list[str]] = defaultdict(list)
    for key, array in arrays.items():
        groups[_owner(key), len(array)].append(key)
    tables = {}
    for keys in groups.values():
        vectors = [key for key in keys if arrays[key].shape[1] == 1]
        matrices = [key for key in keys if arrays[key].shape[1] > 1]
        times = [key for key in vectors if is_only_a_time(from_heading(_own_name(key)))][:1]
        signals = [key for key in vectors if key not in times]
        if len(matrices) == 1:
            tables[matrices[0]] = [*times, *matrices, *signals]
            continue
        tables |= {key: [*times, key] for key in matrices}
        if signals:
            tables[signals[0]] = [*times, *signals]
    return tables


def _choose(
    tables: dict[str, list[str]],
    arrays: Mapping[str, NDArray[Any]],
    variables: Mapping[str, Variable],
    wanted: str | None,
) -> tuple[list[str], tuple[str, ...]]:
    held = listed([_described(*one) for one in variables.items()], most=_MOST_LISTED) or "nothing"
    if not tables:
        raise SourceError(
            f"the file holds {held}, and no table of numbers. Save one with a sample a row and a "
            "channel a column, or as CSV."
        )
    if chosen := named(list(arrays), wanted):
        owners = (members for members in tables.values() if chosen in members)
        return tables.get(chosen) or next(owners, [chosen]), ()
    # Events and calibrations are far shorter than the samples.
    longest = max(len(arrays[key]) for key in tables)
    long = [key for key in tables if len(arrays[key]) > longest / 10]
    if len(long) > 1 or (wanted and len(tables) > 1):
        cause = f"there is no table {quoted(wanted)}" if wanted else "there are several tables"
        raise SourceError(f"{cause}. The file holds {held}. Choose one by its name", STREAM_SETTING)
    others = [key for key in tables if key != long[0]]
    note = f"{quoted(long[0])} was read, and not {listed(others)}. {TO_READ_ANOTHER}"
    return tables[long[0]], (note,) if others else ()


def _columns(key: str, array: NDArray[Any], near: Mapping[str, Variable]) -> list[Channel]:
    name, width = _own_name(key), array.shape[1]
    if width == 1:
        return [from_heading(name)]
    for other, value in near.items():
        if isinstance(value, list) and len(value) == width and _NAMES.fullmatch(other):
            return list(map(from_heading, value))
    if _SAYS_NOTHING.fullmatch(name) or ticks_like_a_clock(array[:, 0].astype(np.float64)):
        return [Channel("")] * width
    ends = "xyz" if width == 3 else range(1, width + 1)
    return [Channel(f"{name}_{end}") for end in ends]


def _rate(key: str, value: Variable) -> float | None:
    if isinstance(value, np.ndarray) and value.size == 1 and _RATE.fullmatch(_own_name(key)):
        return float(value.item()) if 1 <= value.item() <= 1e6 else None
    return None


def _owner(key: str) -> str:
    """The struct that holds a variable, with its dot. Each cell of a cell array stands alone."""
    return key if key.endswith("}") else key[: key.rfind(".") + 1]


def _own_name(key: str) -> str:
    return key.removeprefix(_owner(key))


def _described(key: str, value: Variable) -> str:
    if isinstance(value, np.ndarray):
        value = " × ".join(map(str, value.shape)) if value.size != 1 else "a number"
    what = value if isinstance(value, str) else "text"
    return f"{quoted(key)} ({what})" if key else f"an array ({what})"
