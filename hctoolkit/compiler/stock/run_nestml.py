"""A script that runs NESTML's generator without its builder, which cannot find the NEST of a wheel.

It has a process to itself, as NESTML keeps its state in globals.
Usage: python run_nestml.py MODEL TARGET_FOLDER SUFFIX NUMERIC_SOLVER NEST_VERSION
"""

import sys


def generate(path: str, target: str, suffix: str, numeric_solver: str, nest_version: str) -> None:
    from pynestml.cocos.co_cos_manager import CoCosManager
    from pynestml.codegeneration.nest_code_generator import NESTCodeGenerator
    from pynestml.codegeneration.printers.constant_printer import ConstantPrinter
    from pynestml.frontend import pynestml_frontend as frontend
    from pynestml.utils.logger import Logger, LoggingLevel

    ConstantPrinter.print_constant = lambda _, value: repr(value)  # NESTML would keep 9 digits
    options = {"nest_version": f"v{nest_version}", "numeric_solver": numeric_solver}
    frontend.configure_front_end(path, "NEST", target, module_name="unusedmodule", suffix=suffix, codegen_opts=options)
    (model,) = frontend.get_parsed_models()
    for block in model.get_equations_blocks():
        for inline in block.get_inline_expressions():
            inline.is_recordable = True
    for symbol in model.get_inline_expression_symbols():
        symbol.is_recordable = True
    CoCosManager.check_cocos(model)
    if not Logger.get_messages(level=LoggingLevel.ERROR):
        # The search for singular propagators is slow, and only warns.
        transformers, _ = frontend.transformers_from_target_name("NEST", {"disable_singularity_detection": True})
        NESTCodeGenerator(options).generate_code(*frontend.transform_models(transformers, [model]))
    if errors := Logger.get_messages(level=LoggingLevel.ERROR):
        sys.exit(str(errors[0][-1]))


if __name__ == "__main__":
    sys.setrecursionlimit(10_000)
    sys.modules["nest"] = None  # type: ignore[assignment]  # importing NEST under mpirun can end the process
    generate(*sys.argv[1:])
