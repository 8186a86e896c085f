"""NEST and our runtime library (compiler/runtime), loaded into this process."""

import ctypes
import functools
import os
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from hctoolkit.compiler import runtime_library
from hctoolkit.errors import HctoolkitError


@functools.cache
def load_nest() -> ModuleType:
    os.environ.setdefault("PYNEST_QUIET", "1")
    import nest

    nest.verbosity = nest.VerbosityLevel.ERROR
    return nest


@functools.cache
def _library() -> ctypes.CDLL:
    load_nest()  # the library takes NEST's symbols from it
    library = ctypes.CDLL(str(runtime_library()))
    library.hct_take_error.restype = ctypes.c_char_p
    return library


class Part:
    """An object of the runtime library. It keeps alive the arrays and parts that it was made from."""

    def __init__(self, function: str, *arguments: Any):
        self.address = 0
        self.address = call(function, *arguments, returns=ctypes.c_void_p)
        self._borrowed = [arguments]

    def lend(self, function: str, *arguments: Any) -> None:
        """Calls a function of this part that goes on using its arguments."""
        call(function, self, *arguments)
        self._borrowed.append(arguments)

    def __del__(self) -> None:
        if self.address:
            _library().hct_free(ctypes.c_void_p(self.address))


def _argument(value: Any) -> Any:
    if isinstance(value, Part):
        return ctypes.c_void_p(value.address)
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("The runtime library takes contiguous arrays.")
        return ctypes.c_void_p(value.ctypes.data)
    if isinstance(value, str):
        return value.encode()
    if isinstance(value, float):
        return ctypes.c_double(value)
    if isinstance(value, int | np.integer):
        return ctypes.c_int64(int(value))
    return value


def call(function: str, *arguments: Any, returns: Any = None) -> Any:
    """Calls hct_<function>. Python's int and float pass as int64_t and double; arrays and parts as pointers."""
    entry = getattr(_library(), f"hct_{function}")
    entry.restype = returns
    result = entry(*map(_argument, arguments))
    if message := _library().hct_take_error():
        raise HctoolkitError(message.decode(errors="replace"))
    return result


def take(function: str, *arguments: Any, columns: int = 1) -> np.ndarray:
    """Empties one of the library's buffers."""
    values = np.empty((call(function, *arguments, None, returns=ctypes.c_int64), columns))
    call(function, *arguments, values)
    return values


def read(variables: Part, name: str, size: int) -> np.ndarray:
    values = np.empty(size)
    call("read", variables, name, values)
    return values


def write(variables: Part, name: str, size: int, values: np.ndarray) -> None:
    call("write", variables, name, np.ascontiguousarray(np.broadcast_to(values, size), dtype=float))


def addresses(parts: list[Part]) -> np.ndarray:
    return np.array([part.address for part in parts], dtype=np.uintp)


def model_address(module: Path) -> ctypes.c_void_p:
    _library()
    entry = ctypes.CDLL(str(module)).hct_model
    entry.restype = ctypes.c_void_p
    return ctypes.c_void_p(entry())


def sum_over_ranks(values: np.ndarray) -> np.ndarray:
    """Every rank must call this at the same point."""
    sums = np.array(values, dtype=float)
    call("sum_over_ranks", sums, sums.size)
    return sums
