"""The stock engine: NESTML's own generated code, compiled against the installed NEST."""

import subprocess
import sys
from pathlib import Path

from hctoolkit.compiler.cache import Product, cached, digest
from hctoolkit.compiler.description import BuildOptions
from hctoolkit.compiler.nest_install import TESTED_NEST, find_nest, nestml_version
from hctoolkit.compiler.stock.patches import patched
from hctoolkit.compiler.toolchain import Unit, compile_unit, link
from hctoolkit.errors import HctoolkitError, InputError

# The optimisation level of NESTML's own builder, which takes it from nest-config.
_FLAGS = ("-O3", "-w")
_SCRIPT = Path(__file__).with_name("run_nestml.py")
# Stands in the name of the generated class, until it gives way to something unique to the module.
_SUFFIX = "_hctoolkit0"
_PATIENCE_S = 900

_MODULE = """\
#include "stock_support.h"
#include "nest_extension_interface.h"
#include "{stem}.cpp"

struct {module_name} : nest::NESTExtensionInterface {{
  void initialize() override {{ register_{stem}("{nest_name}"); }}
}} {module_name}_LTX_module;
"""


def build_stock(source: str, path: Path, options: BuildOptions, nest_name: str, module_name: str) -> Product:
    """The module of the NESTML text `source`; `path` is only for messages."""
    nest = find_nest()
    folder = _generate(source, path, "forward-Euler" if options.solver in ("euler", "rk4") else "rk45")
    unique = f"_{digest(module_name)[:8]}"
    files = {
        file.name.replace(_SUFFIX, unique): patched(file.read_text(encoding="utf-8").replace(_SUFFIX, unique), options)
        for file in folder.glob(f"*{_SUFFIX}.*")
    }
    if not nest.has_gsl and any("gsl_odeiv" in text for text in files.values()):
        raise HctoolkitError(
            f"{path}: the stock engine's rk45 needs a NEST built with GSL, and this one was not. "
            "Give the population `solver: rk4`, or use the batched engine."
        )
    name = f"{module_name}.cpp"
    files[name] = _MODULE.format(stem=Path(min(files)).stem, nest_name=nest_name, module_name=module_name)
    return link(f"{module_name}.so", [compile_unit(Unit(name, files, _FLAGS, faces_nest=True), nest)])


def _generate(source: str, path: Path, numeric_solver: str) -> Path:
    def make(product: Path) -> None:
        product.write_text(source, encoding="utf-8")
        # -P keeps the script's own folder off the module path; -X utf8 makes NESTML read and write UTF-8.
        command = [sys.executable, "-P", "-X", "utf8", str(_SCRIPT), product.name, "cpp", _SUFFIX, numeric_solver]
        try:
            result = subprocess.run(
                [*command, TESTED_NEST], cwd=product.parent, capture_output=True, check=False, timeout=_PATIENCE_S
            )
        except subprocess.TimeoutExpired:
            raise InputError(
                f"{path}: NESTML's own code generator, which the stock engine uses, has not finished after "
                f"{_PATIENCE_S // 60} minutes. It solves linear equations symbolically, which can take for ever if "
                "they feed back on each other. Give their coefficients as numbers, or use the batched engine."
            ) from None
        if result.returncode:
            lines = result.stderr.decode(errors="replace").strip().splitlines() or ["it was stopped"]
            raise InputError(f"{path}: NESTML's own code generator, which the stock engine uses, failed: {lines[-1]}")

    key = digest(source, numeric_solver, nestml_version(), _SCRIPT.read_bytes())
    return cached("generated", key, "model.nestml", make).path.parent / "cpp"
