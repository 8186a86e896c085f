import shutil
from pathlib import Path

import pytest

SMALL = """format: 1
name: small
parameters: {drive: 1}
populations:
  cells: {size: 20, model: cell.nestml, params: {I_e: drive * 400 pA}}
inputs:
  noise: {to: cells, noise: 300 pA}
protocol:
  trials: 2
  phases: {run: {duration: 100 ms}}
sweep: {drive: [1, 2]}
record:
  spikes: [cells]
  states: {cells: {variables: [V_m], every: 1 ms}}
"""


@pytest.fixture
def spec(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "simulation" / "models" / "cell.nestml", tmp_path)
    (tmp_path / "small.yaml").write_text(SMALL)
    return tmp_path / "small.yaml"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "résultats d'été"


@pytest.fixture
def edit(spec):
    def edit(old, new):
        assert old in spec.read_text()
        spec.write_text(spec.read_text().replace(old, new))

    return edit
