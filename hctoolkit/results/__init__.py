"""The results folder: docs/results.md has its layout."""

from hctoolkit.results.loading import Results

__all__ = ["Results"]
