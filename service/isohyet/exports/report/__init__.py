"""The study report: one self-contained HTML file, made to be printed."""

from isohyet.exports.report.page import write_html

__all__ = ["write_html"]
