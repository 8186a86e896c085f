"""Figures and the HTML page."""

from hctoolkit.report.registry import figure

__all__ = ["figure"]
