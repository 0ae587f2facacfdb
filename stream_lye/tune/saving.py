"""Writing a run's files without ever replacing one."""

import itertools
import os
from pathlib import Path

from stream_lye.log.naming import file_name_part


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _refusal(folder, error) from None


def save(folder: Path, source: str, config: str, plots: dict[str, bytes]) -> list[Path]:
    """`SOURCE-tuned.toml`, then a PNG for each signal. A second run is `SOURCE-tuned-2`."""
    files = {".toml": config.encode()} | {
        f".{number}-{file_name_part(name)}.png": image
        for number, (name, image) in enumerate(plots.items(), 1)
    }
    first = f"{file_name_part(source) or 'signal'}-tuned"
    for stem in itertools.chain([first], (f"{first}-{run}" for run in itertools.count(2))):
        paths = [folder / f"{stem}{ending}" for ending in files]
        if not any(map(os.path.lexists, paths)):
            break
    try:
        for path, content in zip(paths, files.values(), strict=True):
            with path.open("xb") as file:
                file.write(content)
    except OSError as error:
        raise _refusal(folder, error) from None
    return paths


def _refusal(folder: Path, error: OSError) -> ValueError:
    return ValueError(f"Cannot write in {folder} ({error.strerror}). Give another with --out.")
