import pytest

USED = "inputs: {a: {to: E, current: g}}\n"


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("[1 s, 500 ms, 0]", ["1 s", "0.5 s", "0 s"]),
        ("range(0, 0.4, 0.1)", ["0", "0.1", "0.2", "0.3"]),
        ("linspace(1 mV, 2 mV, 3)", ["1 mV", "1.5 mV", "2 mV"]),
        ("[ring, line]", ["'ring'", "'line'"]),
        ("[true, false]", ["true", "false"]),
        ("[[1, 2], [3]]", ["[1, 2]", "[3]"]),
        ("4", ["4"]),
    ],
)
def test_a_sweep_takes_lists_of_any_kind_and_defines_its_parameter(load, values, expected):
    study = load(f"{USED}sweep:\n  g: {values}")
    assert [str(point["g"]) for point in study.sweep_points()] == expected
    assert str(study.scope().parameter("g")) == expected[0]


def test_a_sweep_can_scale_the_declared_value(load):
    study = load(USED + "parameters: {g: 3}\nsweep: {g: [g, 2 * g]}")
    assert [point["g"].value for point in study.sweep_points()] == [3, 6]


def test_the_seed_can_be_swept(load):
    study = load("seed: 5\nsweep: {seed: [7, 8]}")
    assert [study.seed.integer(study.scope().with_parameters(point)) for point in study.sweep_points()] == [7, 8]


@pytest.mark.parametrize(
    "use",
    [
        "parameters: {h: 2 * g}\ninputs: {a: {to: E, current: h}}",
        "functions: {f(x): x * g}\ninputs: {a: {to: E, current: f(1)}}",
        "parameters: {h: 0}\nprotocol: {phases: {a: {duration: h, set: {h: g}}}}",
        "populations: {E: {size: 1, model: m, params: {to: g}}}",
        "seed: g",
    ],
)
def test_an_indirect_use_counts(load, use):
    assert len(load(f"{use}\nsweep: {{g: [1, 2]}}").sweep_points()) == 2


@pytest.mark.parametrize(
    "no_use",
    [
        "description: All about g",
        "parameters: {idle: 2 * g}",
        "functions: {f(g): 2 * g}\ninputs: {a: {to: E, current: f(1)}}",
        "analyses: {a: {method: m, per: [g], title: By g}}",
        USED + "protocol: {conditions: {A: {set: {g: 1}}}, phases: {a: {duration: 1 s}}}",
    ],
)
def test_a_swept_parameter_that_changes_nothing_is_refused(problem, no_use):
    assert problem(f"{no_use}\nsweep: {{g: [1, 2]}}").message == "g is swept, but nothing uses it"


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ("{g: []}", "empty"),
        ("{g: range(0)}", "0 values"),
        ("{g: [1 s, 1000 ms]}", "listed twice"),
        ("{g: [1 s, 2]}", "cannot combine"),
        ("{g: [0/0]}", "not a number"),
        ("{seed: [1, 2], g: [seed, 5]}", "depends on seed"),
    ],
)
def test_a_faulty_sweep_is_refused(problem, sweep, cause):
    assert cause in problem(f"{USED}parameters: {{g: 1}}\nsweep: {sweep}").message
