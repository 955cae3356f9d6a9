"""Reports to hand on: an HTML page, and CSV and JSON summaries."""

from bayeswind.report.files import check_report_path, write_report

__all__ = ["check_report_path", "write_report"]
