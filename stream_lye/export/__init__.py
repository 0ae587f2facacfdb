"""Logs as a Motion-BIDS data set, to share. It holds no notes, dates or names of devices."""

from stream_lye.export.dataset import Exported, export_bids

__all__ = ["Exported", "export_bids"]
