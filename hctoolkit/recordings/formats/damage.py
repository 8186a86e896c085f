"""A damaged binary file gives a message, whatever the library that reads it raises."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hctoolkit.errors import HctoolkitError, InputError


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except (HctoolkitError, MemoryError):
        raise
    except Exception as error:
        cause = error.strerror if isinstance(error, OSError) and error.filename else str(error)
        if isinstance(error, KeyError):
            cause = f"something is missing ({cause})"
        raise InputError(
            f"Cannot read {path} as {kind}: {cause or type(error).__name__}. Is it whole, and of that format?"
        ) from error
