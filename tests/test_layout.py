"""Who may import whom."""

import ast
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def imported_by(folder):
    found = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                found.add(node.module.split(".")[0])
    return found


def test_the_core_uses_only_numerical_libraries():
    allowed = {"lye_core", "numpy", "numba", "llvmlite", "scipy"}
    assert imported_by("core") - sys.stdlib_module_names <= allowed


def test_the_core_has_no_io_threads_or_clocks():
    outside = {"os", "io", "pathlib", "socket", "threading", "asyncio", "time", "datetime"}
    assert not imported_by("core") & (outside | {"concurrent", "multiprocessing", "subprocess"})


@pytest.mark.parametrize("package", ["lye_core", "stream_lye"])
def test_drivers_know_neither_the_core_nor_the_application(package):
    assert package not in imported_by("drivers")
