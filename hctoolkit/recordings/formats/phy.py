"""The folder that Kilosort writes and Phy curates."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hctoolkit.errors import InputError
from hctoolkit.recordings.cells import Cells, name_of
from hctoolkit.recordings.formats.arrays import open_numpy
from hctoolkit.recordings.tables import read_table
from hctoolkit.recordings.text import read_text


def read_cells(folder: Path, rate_hz: float | None) -> Cells:
    """Every cluster, with the label `group`: the curator's verdict, or else Kilosort's."""
    if not (folder / "spike_times.npy").is_file():
        raise InputError(f"{folder} is a folder with no spike_times.npy. Name a Phy folder, or a file.")
    curated = folder / "spike_clusters.npy"
    samples = open_numpy(folder / "spike_times.npy").numbers("")
    clusters = open_numpy(curated if curated.exists() else folder / "spike_templates.npy").numbers("")
    if len(samples) != len(clusters):
        raise InputError(f"{folder} has {len(samples)} spike times but {len(clusters)} cluster numbers. Sort it again.")
    if (samples % 1).any():
        raise InputError(f"{folder / 'spike_times.npy'} must hold whole numbers of samples.")
    cells = Cells.from_ids(clusters, samples * 1000 / (rate_hz or _sampling_rate_hz(folder / "params.py")))
    groups: dict[str, str] = {}
    for name in ("cluster_KSLabel.tsv", "cluster_groups.csv", "cluster_group.tsv"):
        if (folder / name).exists():
            table = read_table(folder / name, columns=["cluster_id"])
            column = "group" if table.has("group") else "KSLabel"
            verdicts = zip(table.texts("cluster_id"), table.texts(column), strict=True)
            groups |= {name_of(cluster): verdict.lower() for cluster, verdict in verdicts if verdict}
    return replace(cells, labels={"group": np.array([groups.get(name, "unsorted") for name in cells.names])})


def _sampling_rate_hz(path: Path) -> float:
    """The file is Python, and is searched rather than run."""
    text = read_text(path) if path.exists() else ""
    match = re.search(r"^sample_rate\s*=\s*(\d[\d_]*\.?\d*(?:[eE]\+?\d)?)\s*(#.*)?$", text.replace("\r", "\n"), re.M)
    if not match or not (rate_hz := float(match[1].replace("_", ""))):
        raise InputError(f"{path} is missing or gives no sample_rate. State the sampling rate, as in rate: 30 kHz.")
    return rate_hz
