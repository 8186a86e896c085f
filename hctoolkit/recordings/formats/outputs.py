"""The files of one export: all of them appear, or none does."""

from contextlib import ExitStack
from pathlib import Path

from hctoolkit.errors import InputError
from hctoolkit.recordings.store import replacing


class Outputs(ExitStack):
    """Hands out paths to write to. They take their real names when the block ends without an error."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.written: list[Path] = []

    def main(self) -> Path:
        return self._add(self.path)

    def beside(self, ending: str) -> Path:
        """A file named after the main one. It replaces only what an earlier export of that name can have left."""
        path = self.path.with_name(self.path.stem + ending)
        if path.exists() and not self.path.exists():
            raise InputError(f"Exporting to {self.path} would also replace {path}. Move it, or choose another name.")
        return self._add(path)

    def _add(self, path: Path) -> Path:
        self.written.append(path)
        return self.enter_context(replacing(path))
