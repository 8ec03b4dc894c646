"""One self-contained, printable HTML file for a result."""

from rigbook.report.document import write_report

__all__ = ["write_report"]
