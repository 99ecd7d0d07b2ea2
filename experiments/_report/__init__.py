"""Reports: single HTML files that need no network and no script."""

from longcycle.experiments._report._pages import Job, sweep_table, write_report, write_sweep_report

__all__ = ["Job", "sweep_table", "write_report", "write_sweep_report"]
