"""The steps that the installer leaves to the installed Python: `python steps.py STEP`."""

import importlib
import os
import pkgutil
import sys
from pathlib import Path

COMMANDS = str(Path(sys.executable).parents[1] / "bin")


def compile_kernels() -> None:
    """For this very processor, and for every preset and method."""
    from lye_core.estimators import METHODS
    from stream_lye.analysis import kernels
    from stream_lye.settings.loading import load_settings, presets

    kernels.warm_up(load_settings(None, [f"lye.methods={','.join(METHODS)}"]))
    kernels.warm_up(load_settings(None, ["embedding.delay=auto", "lye.ranges=short,long"]))
    for name in presets():
        kernels.warm_up(load_settings(name))


def compile_modules() -> None:
    """Importing leaves bytecode for just what is used, and matplotlib's list of fonts."""
    import stream_lye

    for module in pkgutil.walk_packages(stream_lye.__path__, "stream_lye."):
        importlib.import_module(module.name)


def with_folder(path: str, folder: str, *, wanted: bool) -> str:
    """A PATH with `folder` at its end, or without it. All else stays as it was written."""
    entries = path.split(";") if path else []
    others = [one for one in entries if one.rstrip("\\").casefold() != folder.casefold()]
    return ";".join([*others, folder] if wanted else others)


def change_path(*, wanted: bool) -> None:
    """NSIS would cut off a PATH of more than 1024 characters."""
    import winreg

    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, "Environment") as key:
        try:
            path, kind = winreg.QueryValueEx(key, "Path")
        except FileNotFoundError:
            path, kind = "", winreg.REG_EXPAND_SZ
        winreg.SetValueEx(key, "Path", 0, kind, with_folder(path, COMMANDS, wanted=wanted))


STEPS = {
    "add-command": lambda: change_path(wanted=True),
    "remove-command": lambda: change_path(wanted=False),
    "compile-kernels": compile_kernels,
    "compile-modules": compile_modules,
}

if __name__ == "__main__":
    STEPS[sys.argv[1]]()
    os._exit(0)  # Taking Qt and numba apart would add seconds.
