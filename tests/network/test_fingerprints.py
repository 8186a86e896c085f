import shutil

import pytest

from hctoolkit import bundled, spec
from hctoolkit.network import bind
from hctoolkit.simulation import builtin_defaults

STUDY = """description: One.
parameters: {g: 1, base: 2, rate: base * 10 Hz, window: 5 ms, repeats: 2}
functions: {"shape(k)": k + 1}
populations: {a: {size: 2, model: unit.nestml}, b: {size: 2, model: iaf_psc_exp}}
projections: {p: {from: b, to: b, connect: {file: edges.csv}, weight: shape(g)}}
signals: {s: {file: signal.csv, every: 5 ms}}
inputs: {d: {to: a, port: external, current: s}, n: {to: b, poisson: rate, weight: 1}}
protocol: {trials: repeats, conditions: {A: {}}, phases: {run: {duration: 10 ms}}}
sweep: {g: [1, 2]}
record: {spikes: [b]}
analyses: {r: {method: firing_rate, population: b, bin: window}}
"""


@pytest.fixture
def fingerprints(tmp_path, bound):
    shutil.copy(bundled.models()["threshold_adaptive_rate"], tmp_path / "unit.nestml")
    (tmp_path / "edges.csv").write_text("0,1\n")
    (tmp_path / "signal.csv").write_text("1\n2\n")
    return lambda text=STUDY: {key.fingerprint for key in bound(text).trials()}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("repeats: 2", "repeats: 5"),
        ("[1, 2]", "[3, 2, 1]"),
        ("{A: {}}", "{B: {set: {base: 3}}, A: {}}"),
        ("One.", "Another.  # with a comment\n\nname: renamed"),
        ("window: 5 ms", "window: 2 ms"),
        ("firing_rate", "interval_cv"),
        ("g: 1,", "g: 7,"),
        ("from: b, to: b", "to: b, autapses: true, from: b"),
    ],
)
def test_finished_trials_outlast_an_edit_that_cannot_affect_them(fingerprints, old, new):
    assert old in STUDY
    assert len(fingerprints()) == 4
    assert fingerprints() <= fingerprints(STUDY.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("base: 2", "base: 3"),
        ("k + 1", "k + 2"),
        ("One.", "One.\nseed: 2"),
        ("One.", "One.\nresolution: 0.5 ms"),
        ("10 ms", "9 ms"),
        ("iaf_psc_exp", "iaf_psc_alpha"),
        ("unit.nestml", "unit.nestml, solver: euler"),
        ("{A: {}}", "{A: {set: {base: 3}}}"),
        ("{A: {}}", "{B: {}}"),
        ("spikes: [b]", "spikes: [b], signals: [s]"),
    ],
)
def test_an_edit_that_affects_the_recordings_changes_every_fingerprint(fingerprints, old, new):
    assert fingerprints().isdisjoint(fingerprints(STUDY.replace(old, new)))


@pytest.mark.parametrize(
    ("name", "added"), [("unit.nestml", "# more\n"), ("edges.csv", "1,0\n"), ("signal.csv", "3\n")]
)
def test_a_changed_model_or_data_file_changes_every_fingerprint(tmp_path, fingerprints, name, added):
    before = fingerprints()
    with open(tmp_path / name, "a") as file:
        file.write(added)
    assert before.isdisjoint(fingerprints())


def test_moving_a_study_with_its_files_keeps_its_fingerprints(tmp_path, tmp_path_factory, fingerprints):
    before = fingerprints()
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("moved") / "there")
    assert {key.fingerprint for key in bind(spec.load(moved / "study.yaml"), builtin_defaults).trials()} == before
