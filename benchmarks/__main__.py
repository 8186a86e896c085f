"""Runs the named benchmarks, or all of them, each in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.measure import ONE_THREAD

FOLDER = Path(__file__).parent


def available() -> list[str]:
    """The modules of this folder that can be run."""
    scripts = (path for path in sorted(FOLDER.glob("[a-z]*.py")) if '__name__ == "__main__"' in path.read_text("utf-8"))
    return [path.stem for path in scripts]


def main() -> None:
    names = sys.argv[1:] or available()
    if unknown := set(names) - set(available()):
        sys.exit(f"There is no benchmark {', '.join(sorted(unknown))}. Choose from {', '.join(available())}.")
    environment = {**os.environ, **ONE_THREAD}
    failed = [name for name in names if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"], env=environment)]
    if failed:
        sys.exit(f"\nThese benchmarks ended with an error: {', '.join(failed)}")


if __name__ == "__main__":
    main()
