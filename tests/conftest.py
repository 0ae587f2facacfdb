"""What all tests share: LSL kept on loopback, seeded property tests, and the real recordings."""

import os
import shutil
import sys
import tempfile
from importlib import resources
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Before NumPy loads. Its idle threads spin, in every worker and every program that a test starts.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

# liblsl falls back to network-wide discovery on any parse error, so this text has no comments.
LOOPBACK_ONLY = """\
[ports]
IPv6 = disable
MulticastPort = {port}
BasePort = {base_port}
PortRange = 64
AllowRandomPorts = 0
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = stream-lye-tests
[tuning]
MulticastMinRTT = 0.05
UnicastMinRTT = 0.2
MulticastMaxRTT = 0.5
UnicastMaxRTT = 0.5
[log]
level = -3
"""

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    # Parallel workers get ports of their own, so that they never see each other's streams.
    port = 18000 + 100 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(folder.cleanup)
    path = Path(folder.name, "lsl_api.cfg")
    path.write_text(LOOPBACK_ONLY.format(port=port, base_port=port + 1))
    os.environ["LSLAPICFG"] = str(path)
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if sys.platform == "win32":
        # There, Qt's offscreen platform finds no fonts by itself, and draws boxes.
        fonts = resources.files("matplotlib") / "mpl-data" / "fonts" / "ttf"
        os.environ["QT_QPA_FONTDIR"] = tempfile.mkdtemp(dir=folder.name)
        for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            shutil.copy(fonts / name, os.environ["QT_QPA_FONTDIR"])
    os.environ["STREAM_LYE_HOME"] = str(Path(folder.name, "home"))
    # No test may reach the machine's own Bluetooth; those that need a bus start a private one.
    os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={folder.name}/no-bus"
    # Nor may any ask the desktop to stay awake.
    os.environ["DBUS_SESSION_BUS_ADDRESS"] = os.environ["DBUS_SYSTEM_BUS_ADDRESS"]
    os.environ["WAKEPY_FAKE_SUCCESS"] = "1"


def pytest_collection_modifyitems(config, items):
    """What only Windows does cannot be missing elsewhere, so it is left out, not skipped."""
    foreign = [one for one in items if one.get_closest_marker("only_windows") and os.name != "nt"]
    config.hook.pytest_deselected(items=foreign)
    items[:] = [one for one in items if one not in foreign]


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, holding walks/ and vendor/."""
    folder = os.environ.get("STREAM_LYE_DATA")
    if not folder:
        pytest.skip("STREAM_LYE_DATA does not name the folder of real recordings")
    return Path(folder)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where everything that the tests need is there, a skip hides a fault."""
    report = yield
    if report.skipped and os.environ.get("STREAM_LYE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Nothing may skip here: {report.longrepr}"
    return report
