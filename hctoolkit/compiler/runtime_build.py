"""Builds the C++ under runtime/, which joins batched models to NEST, once for each NEST."""

from pathlib import Path

from hctoolkit.compiler.cache import Product, digest
from hctoolkit.compiler.nest_install import NestInstall
from hctoolkit.compiler.toolchain import NEST_FACING_FLAGS, Unit, compile_units, link

RUNTIME_FOLDER = Path(__file__).parent / "runtime"


def runtime_units() -> list[Unit]:
    files = {path.name: path.read_text(encoding="utf-8") for path in sorted(RUNTIME_FOLDER.iterdir())}
    return [Unit(name, files, NEST_FACING_FLAGS, faces_nest=True) for name in files if name.endswith(".cpp")]


def build_runtime(nest: NestInstall) -> Product:
    objects = compile_units(runtime_units(), nest)
    # The loader tells libraries apart by name alone.
    return link(f"libhct_runtime_{digest([item.path.parent.name for item in objects])[:10]}.so", objects)
