"""hctoolkit export"""

from pathlib import Path
from typing import Annotated

import typer

import hctoolkit
from hctoolkit.cli import options


def export(
    folder: options.Folder,
    to: Annotated[Path, typer.Option(metavar="FILE", help="Its suffix chooses: .csv, .nwb, .h5 (SONATA) or .graphml.")],
) -> None:
    """Write the recordings, or the network, in another format."""
    for path in hctoolkit.load(folder).export(to):
        print(f"Wrote {path}")
