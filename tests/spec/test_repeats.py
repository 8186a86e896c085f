import numpy as np
import pytest


def test_later_variables_see_earlier_ones_and_where_picks_copies(load):
    study = load(
        """
        populations:
          "P{a}{b}":
            repeat: {a: range(3), b: "range(a + 1, 4)", where: a + b != 3}
            size: 10 * a + b
            model: m
        """
    )
    sizes = {name: each.size.integer(study.scope()) for name, each in study.populations.items()}
    assert sizes == {"P01": 1, "P02": 2, "P13": 13, "P23": 23}


def test_words_repeat_as_text(load):
    study = load(
        """
        projections:
          "{a}_to_{b}":
            repeat: {a: [E, I], b: [E, I]}
            from: "{a}"
            to: "{b}"
            connect: all
            weight: where(a == 'E', 1 mV, -4 mV)
        """
    )
    found = {
        name: (*p.sources, *p.targets, p.weight.number(study.scope(), "mV")) for name, p in study.projections.items()
    }
    assert found == {
        "E_to_E": ("E", "E", 1),
        "E_to_I": ("E", "I", 1),
        "I_to_E": ("I", "E", -4),
        "I_to_I": ("I", "I", -4),
    }


@pytest.mark.parametrize(
    ("values", "expression", "unit", "expected"),
    [
        ("[-2]", "k^2", "", 4),
        ("[3 ms]", "1 / k", "kHz", 1 / 3),
        ("[1 / 3]", "k * 3", "", 1),
        ("[[1, 2]]", "k[1]", "", 2),
        ("[2]", "pre.k + k + kk + f(k=k)", "", 100 + 2 + 10 + 4),
    ],
)
def test_a_variable_stands_for_its_whole_value_and_only_for_its_own_name(load, values, expression, unit, expected):
    study = load(
        f"""
        parameters: {{kk: 10}}
        functions: {{f(k): 2 * k}}
        inputs: {{one: {{repeat: {{k: {values}}}, to: E, current: "{expression}"}}}}
        """
    )
    scope = study.scope().child({"pre.k": np.array(100)})
    assert study.inputs["one"].current.number(scope, unit) == pytest.approx(expected, rel=1e-15)


def test_an_empty_range_makes_no_copy(load):
    assert not load("inputs: {'a{k}': {repeat: {k: range(0)}, to: E, current: 0}}").inputs


def test_the_arguments_of_an_analysis_see_the_variable(load):
    study = load("analyses: {'a{k}': {repeat: {k: [2]}, method: m, title: 'Set {{{k}}}', window: [0, k * 1 s]}}")
    assert study.analyses["a2"].title == "Set {2}"
    assert study.analyses["a2"].arguments["window"][1].expression().number(study.scope(), "ms") == 2000


def test_repeats_follow_an_override(load):
    text = "parameters: {n: 2}\npopulations: {'G{k}': {repeat: {k: range(n)}, size: 1, model: m}}\nrecord: {spikes: G*}"
    assert load(text, overrides={"n": "3"}).record.spikes == ("G0", "G1", "G2")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("inputs: {a: {repeat: {k: range(2)}, to: E, current: 0}}", "two entries are called a"),
        ("inputs: {'a{k}': {repeat: {k: 3}, to: E, current: 0}}", "not a list"),
        ("inputs: {'a{k}': {repeat: 3, to: E, current: 0}}", "needs a variable"),
        ("inputs: {'a{i}': {repeat: {i: range(2)}, to: E, current: 0}}", "already has a meaning"),
        ("inputs: {'a{j}': {repeat: {k: range(1)}, to: E, current: 0}}", "j is not defined"),
        ("inputs: {'a{m}': {repeat: {m: range(2)}, to: E, current: 1 pA*m}}", "could be the unit"),
        ("inputs: {'a{k}': {repeat: {k: range(9)}, to: E, curent: 0}}", "Did you mean current?"),
        (
            "parameters: {n: 2 * h}\nsweep: {h: [1, 2]}\ninputs: {'a{k}': {repeat: {k: range(n)}, to: E, current: 0}}",
            "depends on h",
        ),
    ],
)
def test_a_faulty_repeat_is_reported_once(problem, text, cause):
    assert cause in str(problem(text))


def test_an_empty_list_makes_no_copy(load):
    assert not load("inputs: {'a{k}': {repeat: {k: []}, to: E, current: 0}}").inputs
