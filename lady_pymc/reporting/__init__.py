"""One HTML page that tells a fit's story to someone who does not read R-hat tables."""

from lady_pymc.reporting.page import Report, report

__all__ = ["Report", "report"]
