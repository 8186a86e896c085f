"""Turns whatever ended a command into a message and an exit status."""

import os
import sys
import tempfile
import traceback

from hctoolkit.errors import HctoolkitError


def explain(error: BaseException, prefix: str = "") -> int:
    """Prints the cause on standard error, and returns the exit status."""
    message, status = describe(error)
    print(prefix + message, file=sys.stderr, flush=True)
    return status


def describe(error: BaseException) -> tuple[str, int]:
    """The message and the exit status."""
    details = traceback.format_exception(error) if os.environ.get("HCTOOLKIT_TRACEBACK") else []
    return "".join([*details, _message(error)]), error.exit_status if isinstance(error, HctoolkitError) else 1


def _message(error: BaseException) -> str:
    if isinstance(error, HctoolkitError):
        return str(error)
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted. Finished work is kept: the same command goes on from there."
    if isinstance(error, MemoryError):
        return "Out of memory. `hctoolkit check` estimates the need; fewer --jobs, or more machines, lower it."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return f"hctoolkit met a fault that it did not expect: {type(error).__name__}: {error}\n{_keep_details(error)}"


def _keep_details(error: BaseException) -> str:
    try:
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", errors="backslashreplace", prefix="hctoolkit-fault-", suffix=".txt", delete=False
        ) as file:
            traceback.print_exception(error, file=file)
    except OSError:
        return "Set HCTOOLKIT_TRACEBACK=1 to see where it happened."
    return f"The details, for a bug report, are in {file.name}"
