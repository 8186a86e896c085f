"""A store of built files, each named by a hash of all that went into it."""

import contextlib
import hashlib
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from hctoolkit.errors import HctoolkitError


@dataclass(frozen=True)
class Product:
    path: Path
    made_now: bool


def cache_folder() -> Path:
    chosen = os.environ.get("HCTOOLKIT_CACHE")
    return Path(chosen).expanduser().absolute() if chosen else platformdirs.user_cache_path("hctoolkit")


def digest(*parts: object) -> str:
    """A short hash of values whose `repr` is the same in every process."""
    return hashlib.sha256(repr(parts).encode("utf-8", "backslashreplace")).hexdigest()[:20]


def cached(kind: str, key: str, name: str, make: Callable[[Path], object]) -> Product:
    """The file `name` of an entry. If it is missing, `make(path)` writes it, with any companions beside it.

    `make` works in a folder of its own that is renamed once complete, so a reader sees all of an entry
    or none. The lock keeps a second process from doing the same work.
    """
    entry = cache_folder() / kind / key
    product = entry / name
    if os.path.exists(product):
        return Product(product, made_now=False)
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with _locked(entry.parent / f"{key}.lock"):
            if product.exists():
                return Product(product, made_now=False)
            # Left by a killed build, or emptied by a cluster's purge of old files.
            for stale in (entry, *entry.parent.glob(f"{key}.partial-*")):
                shutil.rmtree(stale, ignore_errors=True)
            _make_and_publish(entry, name, make)
    except OSError as error:
        raise HctoolkitError(
            f"Cannot write to the cache {cache_folder()}: {error.strerror or error}. "
            "Set HCTOOLKIT_CACHE to a writable folder with free space."
        ) from error
    return Product(product, made_now=True)


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    import filelock  # slow to import, and a warm cache never needs it

    with filelock.FileLock(path):
        yield


def _make_and_publish(entry: Path, name: str, make: Callable[[Path], object]) -> None:
    # A new name each time: the compiler of a killed build may still be writing to the last one.
    partial = entry.with_name(f"{entry.name}.partial-{uuid.uuid4().hex}")
    partial.mkdir()
    try:
        make(partial / name)
        with open(partial / name, "rb") as written:
            os.fsync(written.fileno())
        partial.rename(entry)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
