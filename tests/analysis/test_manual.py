"""docs/analyses.md is true. Running this file rewrites its list of methods from the registry."""

import json
import re
from pathlib import Path

import numpy as np

from hctoolkit import findings, spec
from hctoolkit.analysis import registry
from hctoolkit.recordings import Population, Recording, Spikes, Trial

PAGE = Path(__file__).parents[2] / "docs" / "analyses.md"
HEADING = "\n## Methods\n"

NETWORK = """\
format: 1
parameters: {g: 5}
populations: {E: {size: 1, model: iaf_psc_delta, params: {I_e: g}}}
protocol: {conditions: {A: {}, B: {}}, phases: {run: {duration: 500 ms}}}
sweep: {g: [4, 6]}
record: {spikes: [E]}
"""


def table(head, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows]) if rows else ""


def reference():
    methods = [each for each in registry.methods().values() if each.function.__module__.startswith("hctoolkit.")]
    parts = [" ·\n".join(f"[`{method.name}`](#{method.name})" for method in methods)]
    for method in methods:
        arguments = [
            (f"`{name}`", each.type_text, "required" if each.default is registry.REQUIRED else each.default_text)
            for name, each in method.arguments.items()
        ]
        numbers = [
            (f"`{name}`", "text" if each.text else "the signal's" if each.unit is None else each.unit, each.meaning)
            for name, each in method.numbers.items()
        ]
        parts += [
            f"### {method.name}",
            method.description,
            f"By default `per: [{', '.join(method.per)}]`.",
            table(("Argument", "Takes", "Default"), arguments),
            table(("Number", "Unit", "Meaning"), numbers),
        ]
    return "\n" + "\n\n".join(filter(None, parts)) + "\n"


def block(language):
    return re.search(f"```{language}\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]


def study_with(folder, text):
    (folder / "study.yaml").write_text(NETWORK + text)
    return spec.load(folder / "study.yaml")


def test_the_list_of_methods_is_current():
    listed = PAGE.read_text(encoding="utf-8").partition(HEADING)[2]
    assert listed == reference(), "run: python tests/analysis/test_manual.py"


def test_every_example_of_expect_is_sound(tmp_path):
    examples = re.findall(r"^\| `([^`]*rate\.mean[^`]*)` \|", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    assert len(examples) == 8
    lines = "".join(f"  Example {number}: {json.dumps(each)}\n" for number, each in enumerate(examples))
    assert findings.check_analyses(study_with(tmp_path, block("yaml") + lines)) == []


def test_the_example_of_ones_own_analysis_works(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_methods", dict(registry.methods()))
    monkeypatch.setattr("hctoolkit.report.registry._drawings", {})
    monkeypatch.setattr("hctoolkit.report.registry._discover", lambda: None)
    exec(block("python"), {"__name__": "notebook"})
    study = study_with(tmp_path, "analyses: {first: {method: latency, population: E, onset: 0.1 s}}\n")
    spikes = Spikes(np.zeros(3, int), np.array([50.0, 130.0, 400.0]), 1)
    recording = Recording({"E": Population("E", 1)}, (Trial(0, "A", 0, 500, {"E": spikes}),), ({"g": 4.0},))
    first = findings.analyse_and_report(study, recording, tmp_path, provenance={}, warnings=[])["analyses"]["first"]
    assert (first["results"][0]["numbers"], len(first["figures"])) == ({"median": 30}, 2)


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text(encoding="utf-8").partition(HEADING)[0] + HEADING + reference(), encoding="utf-8")
