import numpy as np
import pytest

from hctoolkit import spec

TEXT = """
    parameters: {g: 5, J: 0.1 mV, w: -g * J, rule: "'ring'", sizes: [1, 2], dose: 0}
    inputs: {drive: {to: E, current: w}}
    protocol:
      trials: 100
      conditions: {low: {set: {dose: 1}}, high: {set: {dose: 2}, trials: 7}}
      phases: {run: {duration: 1 s}}
    sweep: {g: [4, 5, 6]}
    """


@pytest.mark.parametrize(
    ("name", "value", "read", "expected"),
    [
        ("J", "0.2 mV", "w", "-1 mV"),
        ("sizes", "[2,2,3]", "sizes", "[2, 2, 3]"),
        ("sizes", "[2, 3][1]", "sizes", "3"),
        ("sizes", (2, 3), "sizes", "[2, 3]"),
        ("sizes", np.arange(2), "sizes", "[0, 1]"),
        ("sizes", 1e-7, "sizes", "1e-07"),
        ("rule", "line", "rule", "'line'"),
    ],
)
def test_a_parameter_and_its_dependants_take_the_new_value(load, name, value, read, expected):
    assert str(load(TEXT, overrides={name: value}).scope().parameter(read)) == expected


def test_setting_a_swept_parameter_narrows_the_sweep(load):
    assert [point["g"].value for point in load(TEXT, overrides={"g": "7"}).sweep_points()] == [7]
    assert [point["g"].value for point in load(TEXT, overrides={"sweep.g": "[1, 2]"}).sweep_points()] == [1, 2]
    assert load(TEXT, overrides={"sweep.g": "null"}).sweep_points() == ({},)


def test_dotted_keys_and_settings_can_be_set_and_are_in_the_resolved_spec(load, write):
    overrides = {"seed": "9", "populations.E.size": "80", "inputs.drive": "{to: I, noise: w}"}
    study = spec.load(write(load(TEXT, overrides=overrides, trials=3).resolved_yaml(), "resolved.yaml"))
    assert (study.seed.text, study.populations["E"].size.text, study.inputs["drive"].kind) == ("9", "80", "noise")
    assert study.protocol.trials.text == "3"
    assert study.protocol.conditions["high"].trials is None


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("size", "1", "--set size=1: the spec has no parameter size\nDid you mean sizes?"),
        ("J", "1,5 mV", "--set J=1,5 mV: parameters.J: a number has a comma"),
        ("J", "", "empty"),
        ("dose", "3", "would change nothing"),
        ("populations.E.sise", "3", "Did you mean size?"),
        ("inputs.drvie", "null", "Did you mean drive?"),
    ],
)
def test_a_faulty_override_is_reported_at_the_option(problem, name, value, cause):
    assert cause in str(problem(TEXT, overrides={name: value}))


def test_only_the_path_in_an_overriding_block_is_resolved_as_a_path(load, write):
    study = load(TEXT, overrides={"populations.E": "{size: 3, model: cell.nestml}"})
    assert repr(spec.load(write(study.resolved_yaml(), "resolved.yaml"))) == repr(study)
