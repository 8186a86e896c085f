"""hctoolkit analyse"""

from hctoolkit.cli import options
from hctoolkit.cli.verdicts import conclude


def analyse(folder: options.Folder, strict: options.Strict = False) -> None:
    """Redo the analyses and the report from stored recordings."""
    from hctoolkit import study_runner

    conclude(study_runner.analyse(folder), strict=strict)
