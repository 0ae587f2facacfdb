"""Reports: self-contained, printable HTML pages."""

from stream_lye.report.folder import StudyOutput, analyse_folder
from stream_lye.report.saving import report_for_log, write_comparison

__all__ = ["StudyOutput", "analyse_folder", "report_for_log", "write_comparison"]
