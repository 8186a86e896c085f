import sys
from dataclasses import dataclass

import pytest

from hctoolkit.cli import main

# One cell of NEST's own under a constant current, so nothing but the runtime is compiled.
METRONOME = """
name: metronome
parameters: {drive: 500 pA}
populations:
  cell: {size: 1, model: iaf_psc_delta, params: {I_e: drive}}
protocol:
  trials: 3
  phases: {run: {duration: 100 ms}}
record: {spikes: [cell]}
analyses:
  rate: {method: firing_rate, population: cell}
expect:
  It fires: rate.mean > 0 Hz
"""


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def hctoolkit(tmp_path, monkeypatch, capfd):
    """Gives the command its arguments, in this process and in an empty folder."""
    folder = tmp_path / "mes études"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.delenv("HCTOOLKIT_TRACEBACK", raising=False)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # Typer replaces it

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["hctoolkit", *map(str, arguments)])
        capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            main()
        outcome = Outcome(ended.value.code, *capfd.readouterr())
        assert "Traceback" not in outcome.err
        return outcome

    return call


@pytest.fixture
def metronome(hctoolkit, tmp_path):
    path = tmp_path / "mes études" / "metronome.yaml"
    path.write_text(METRONOME)
    return path
