# /// script
# requires-python = ">=3.11"
# dependencies = ["distlib==0.4.5", "pillow==13.0.0", "pyside6-essentials==6.12.1"]
# ///
"""Build dist/stream-lye-VERSION-setup.exe: `python -m uv run installer/build.py`.

It runs on Debian or Ubuntu, with `micromamba`, `makensis` and apt's lists of packages. It starts no
Windows program.
"""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from importlib import metadata, resources
from pathlib import Path

from PIL import ImageQt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
UV = os.environ.get("UV", "uv")
LARGEST_BYTES = 200_000_000
COMMON_LICENCES = Path("/usr/share/common-licenses")
# The window's modules, and those that pyqtgraph imports. The rest of Qt is 140 MB.
QT_MODULES = ("Core", "Gui", "Widgets", "Svg", "OpenGL", "OpenGLWidgets", "Test")
QT_PLUGINS = ("iconengines", "imageformats", "platforms", "styles")
# Qt's wheels lack the notices of what Qt contains. Debian's packages of the same code have them.
QT_NOTICES = ("libqt6core6", "libqt6svg6", "libb2-1")
UNUSED = (
    # The window shows only SVG and PNG, and each other format would bring a library of its own.
    "Lib/site-packages/PySide6/plugins/imageformats/q[!s]*",
    *("*.pdb", "DLLs/_test*", "DLLs/_ctypes_test*", "DLLs/_tkinter*"),
    *(f"Lib/{name}" for name in ("ensurepip", "idlelib", "lib2to3", "test", "tkinter", "turtle*")),
    *(f"Lib/site-packages/{name}" for name in ("bin", "**/tests", "**/*.pyi", "**/*.lib")),
    "**/__pycache__",
    "Lib/site-packages/*.dist-info/direct_url.json",
)


def main() -> None:
    for tool, source in (("micromamba", "conda-forge"), ("makensis", "the package nsis")):
        if not shutil.which(tool):
            sys.exit(f"The build needs {tool}. Install it from {source}.")
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    setup = ROOT / "dist" / f"stream-lye-{version}-setup.exe"
    setup.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        tree = work / "tree"
        runtime, licences = tree / "runtime", tree / "licences"
        listed = add_python(runtime, licences, work) + add_packages(runtime, licences, work)
        add_qt_notices(licences / "qt", work / "debian")
        add_notices(licences, listed)
        prune(runtime)
        add_command(tree / "bin" / "stream-lye.exe")
        add_icon(tree / "stream-lye.ico")
        shutil.copy(HERE / "steps.py", runtime)
        size_kb = sum(file.stat().st_size for file in tree.rglob("*")) // 1024
        defined = {"VERSION": version, "TREE": tree, "SETUP": setup, "SIZE_KB": size_kb}
        run("makensis", "-V2", "-WX", *(f"-D{k}={v}" for k, v in defined.items()), "setup.nsi")
    size = setup.stat().st_size
    print(f"{setup}: {size / 1e6:.0f} MB, and {size_kb * 1024 / 1e6:.0f} MB unpacked")
    if size > LARGEST_BYTES:
        sys.exit("That is too large. See what has grown, and add it to UNUSED if it can go.")


def run(*command: object, cwd: Path = HERE) -> None:
    if subprocess.run([str(word) for word in command], cwd=cwd).returncode:
        sys.exit(f"{command[0]} failed.")


def add_python(runtime: Path, licences: Path, work: Path) -> list[str]:
    """Returns a line for each package."""
    prefix = work / "python"
    run(
        *("micromamba", "create", "--quiet", "--yes", "--no-rc", "--no-deps"),
        *("--root-prefix", work / "conda", "--prefix", prefix, "--platform", "win-64"),
        *("--override-channels", "--channel", "conda-forge", "--file", "runtime.txt"),
    )
    for folder in ("DLLs", "Lib"):
        shutil.copytree(prefix / folder, runtime / folder)
    for file in [*prefix.glob("*.dll"), *prefix.glob("*.exe")]:
        shutil.copy(file, runtime)
    # Beside the modules that need them, they are found without conda's PATH.
    for file in prefix.glob("Library/bin/*.dll"):
        if not (runtime / file.name).exists():
            shutil.copy(file, runtime / "DLLs")
    # This shuts out the user's own Python settings, in every process that the program starts too.
    (runtime / "python311._pth").write_text("DLLs\nLib\nLib\\site-packages\nimport site\n")
    listed = []
    for record in sorted(prefix.glob("conda-meta/*.json")):
        package = json.loads(record.read_text("utf-8"))
        if package["name"] == "pip":  # micromamba adds it, in a folder that is left behind
            continue
        texts = Path(package["extracted_package_dir"], "info", "licenses")
        if texts.exists():
            shutil.copytree(texts, licences / package["name"])
        listed.append(f"{package['name']} {package['version']}: {package['license']}")
    return listed


def add_packages(runtime: Path, licences: Path, work: Path) -> list[str]:
    """Returns a line for each package."""
    site = runtime / "Lib" / "site-packages"
    run(UV, "build", "--quiet", "--wheel", "--out-dir", work, ROOT)
    run(
        *(UV, "pip", "install", "--quiet", "--no-compile-bytecode", "--only-binary", ":all:"),
        *("--python-platform", "x86_64-pc-windows-msvc", "--python-version", "3.11"),
        *("--target", site, "--constraints", "requirements.txt", *work.glob("*.whl")),
    )
    pins = (HERE / "requirements.txt").read_text("utf-8").splitlines()
    listed = []
    for package in metadata.distributions(path=[str(site)]):
        name = re.sub(r"[._]", "-", package.name.lower())
        if name != "stream-lye" and f"{name}=={package.version}" not in pins:
            sys.exit(f"{name} has no pinned version. Renew installer/requirements.txt.")
        listed.append(f"{name} {package.version}: {copy_licences(package, licences / name)}")
    copy_licences(metadata.distribution("distlib"), licences / "distlib")
    return [*listed, f"distlib {metadata.version('distlib')} (the command's launcher): PSF-2.0"]


def copy_licences(package: metadata.Distribution, folder: Path) -> str:
    """Returns the licence's name."""
    for file in package.files or []:
        named = file.name.upper().startswith(("LICEN", "COPYING", "NOTICE"))
        if named or "licenses" in file.parts:
            folder.mkdir(parents=True, exist_ok=True)
            name = "-".join(part for part in file.parts[1:] if part != "licenses")
            shutil.copy(file.locate(), folder / (name[-80:] or file.name))
    about = package.metadata
    classes = [one for one in about.get_all("Classifier", []) if one.startswith("License ::")]
    named = about.get("License-Expression") or ", ".join(one.split(":: ")[-1] for one in classes)
    return named or about.get("License", "see its folder").splitlines()[0]


def add_qt_notices(folder: Path, work: Path) -> None:
    folder.mkdir()
    work.mkdir()
    run("apt-get", "download", "-qq", *QT_NOTICES, cwd=work)
    for package in work.glob("*.deb"):
        run("dpkg-deb", "--extract", package, work)
        name, version, _ = package.name.split("_")
        notice = work / "usr/share/doc" / name / "copyright"
        shutil.copy(notice, folder / f"{name}-{re.split('[-+]', version)[0]}.txt")


def add_notices(licences: Path, listed: list[str]) -> None:
    # Debian's notices refer to these texts, and do not repeat them.
    for text in COMMON_LICENCES.iterdir():
        if not text.is_symlink():
            shutil.copy(text, licences / f"{text.name}.txt")
    notice = (HERE / "notices.txt").read_text("utf-8") + "\n".join(sorted(listed))
    (licences / "README.txt").write_text(notice + "\n", "utf-8", newline="\r\n")


def prune(runtime: Path) -> None:
    qt = runtime / "Lib" / "site-packages" / "PySide6"
    modules = (name for one in QT_MODULES for name in (f"Qt{one}.pyd", f"Qt6{one}.dll"))
    needed = ("*.py", "msvcp*", "vcruntime*", "pyside6.abi3.dll", "plugins", "support", *modules)
    unused = [path for path in qt.iterdir() if not any(map(path.match, needed))]
    unused += [path for path in (qt / "plugins").iterdir() if path.name not in QT_PLUGINS]
    for path in unused + [path for pattern in UNUSED for path in runtime.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def add_command(path: Path) -> None:
    """As pip makes one: a launcher, the line that names its Python, and a zipped script."""
    script = io.BytesIO()
    with zipfile.ZipFile(script, "w") as archive:
        code = "from stream_lye.cli import main\n\nif __name__ == '__main__':\n    main()\n"
        archive.writestr(zipfile.ZipInfo("__main__.py"), code)
    launcher = (resources.files("distlib") / "t64.exe").read_bytes()
    python = rb"#!<launcher_dir>\..\runtime\python.exe -I" + b"\r\n"
    path.parent.mkdir()
    path.write_bytes(launcher + python + script.getvalue())


def add_icon(path: Path) -> None:
    picture = QImage(256, 256, QImage.Format.Format_ARGB32)
    picture.fill(0)
    with QPainter(picture) as painter:
        QSvgRenderer(str(ROOT / "stream_lye/display/window/icon.svg")).render(painter)
    ImageQt.fromqimage(picture).save(path, sizes=[(n, n) for n in (16, 24, 32, 48, 64, 256)])


if __name__ == "__main__":
    main()
