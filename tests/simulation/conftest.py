import itertools
import shutil
from pathlib import Path

import pytest

from hctoolkit import spec
from hctoolkit.network import bind
from hctoolkit.progress import Silence
from hctoolkit.recordings import store
from hctoolkit.simulation import builtin_defaults
from hctoolkit.simulation.job import Job, work_through
from hctoolkit.simulation.scheduling import all_chains


@pytest.fixture
def models(tmp_path):
    """A folder with the test models and mixed.yaml."""
    return Path(shutil.copytree(Path(__file__).parent / "models", tmp_path / "models"))


@pytest.fixture
def simulate(models):
    """Gives the trials of a spec, or of its text, simulated in this process."""
    numbers = itertools.count()

    def simulate(source, *, threads=1, engine="batched"):
        folder = models / f"recordings_{next(numbers)}"
        folder.mkdir()
        if isinstance(source, str):
            (models / "study.yaml").write_text(f"format: 1\n{source}")
            source = models / "study.yaml"
        network = bind(spec.load(source), builtin_defaults)
        chains = tuple(all_chains(network, engine))
        work_through(Job(network.study, folder, engine, threads, chains), network, chains, Silence())
        finished = store.finished_trials(folder)
        tasks = [task for chain in chains for task in chain]
        return [store.read_trial(finished[t.name], t.key.run, t.key.condition, t.key.index)[0] for t in tasks]

    return simulate
