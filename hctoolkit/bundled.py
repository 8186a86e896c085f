"""The studies and NESTML models that come with the toolkit."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# The wheel carries the two folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

SPECS_FOLDER = _ROOT / "specs"
MODELS_FOLDER = _ROOT / "nestml_models"


def studies() -> dict[str, Path]:
    """Each bundled study's spec, by name."""
    return {path.stem: path for path in sorted(SPECS_FOLDER.glob("*.yaml"))}


def models() -> dict[str, Path]:
    """Each bundled NESTML file, by name."""
    return {path.stem: path for path in sorted(MODELS_FOLDER.glob("*.nestml"))}
