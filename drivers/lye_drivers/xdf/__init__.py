"""XDF, the file format of LSL: reading anyone's, repairing it, and the bytes of our logs."""

from lye_drivers.xdf.reader import read_xdf
from lye_drivers.xdf.scanner import repair

__all__ = ["read_xdf", "repair"]
