"""A seeded random model: batched, against Python's own evaluation and against NESTML's generated code."""

import math
import random
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hctoolkit.compiler import BuildOptions, build, describe
from hctoolkit.compiler.batched import generate
from hctoolkit.errors import InputError

EXPRESSIONS, EQUATIONS = 40, 4
FORMS = [
    *("{} + {}", "{} - {}", "{} * {}", "({} - {})", "({} + {}) * {}", "{} / (2 + abs({}))", "{} / 3", "(-{})"),
    *("min({}, {})", "max({}, {})", "clip({}, -1, 1)", "floor({} + 0.123)", "sin({})", "cos({})", "tanh({})"),
    *("exp(-abs({}))", "expm1(sin({}))", "ln(2 + cos({}))", "({})**2", "(-cos({})**2)", "(1.5 + sin({}))**(-1.3)"),
    *("(2 + sin({}))**cos({})", "ramp({}, {})", "({} < {} + 0.123 ? {} : {})"),
    "({} > 0.123 or {} > 0.123 and not ({} > 0.123) ? 1 : -2)",
]
LEAVES = ["a", "b", "p", "q", "7", "0.25", "(1 / 4)", "(u / (1 mV))", "(u / (1 V))", "(2 * u * p / (3 mV))"]
FUNCTIONS = {name: getattr(math, name) for name in ("floor", "sin", "cos", "tanh", "exp", "expm1")} | {
    "ln": math.log,
    "clip": lambda x, low, high: min(max(x, low), high),
    "choose": lambda condition, yes, no: yes if condition else no,
}


def expression(rng, depth):
    """The same expression in NESTML and in Python."""
    if depth == 0:
        leaf = rng.choice(LEAVES)
        return leaf, leaf.replace(" mV", "").replace(" V", "000")
    form = rng.choice(FORMS)
    parts = [expression(rng, rng.randrange(depth)) for _ in range(form.count("{}"))]
    python = re.sub(r"^\((.*) \? (.*) : (.*)\)$", r"choose(\1, \2, \3)", form)
    return form.format(*(part[0] for part in parts)), python.format(*(part[1] for part in parts))


def product(rng, depth):
    if depth == 0:
        return (rng.choice(["a", "b", "p", "q", "3", "1", "(a - p)"]),) * 2
    form = rng.choice(["({} * {})", "({} / {})", "(-{} * {})", "(-({} / {}))", "({} * {} - b)"])
    return (form.format(*(product(rng, rng.randrange(depth))[0] for _ in range(2))),) * 2


def lines(form, items):
    return "\n        ".join(form.format(k=k, item=item) for k, item in enumerate(items))


RAMP = """\
    function ramp(m real, V real) real:
        if m > V + 0.123:
            return m - V
        return q"""
RNG = random.Random(0)
CASES = [expression(RNG, 4) for _ in range(EXPRESSIONS)]
SLOPES = [f"sin({{}} * x{(k + 1) % EQUATIONS} + {{}})".format(*RNG.sample(LEAVES, 2)) for k in range(EQUATIONS)]
MODEL = f"""
model random_cell:
    state:
        a real = 0
        b real = 0
        u mV = 0 mV
        fast pA = 0 pA
        past real = 0
        swing real = 1
        swing' 1/ms = 0 / (1 ms)
        L real = 0
        L' 1/ms = 0.5 / (1 ms)
        {lines("r{k} real = 0", CASES)}
        {lines("x{k} real = 0.{k}", SLOPES)}
    parameters:
        p real = 1
        q real = 1
        tau s = 0.002 s
    equations:
        kernel K = exp(-3 * t / tau)
        kernel L'' = -2 * L' / tau - L / tau**2
        swing'' = -sin(swing + convolve(L, spikes)) / tau**2 - swing' / (9 ms)
        fast' = -fast / tau + convolve(K, spikes) * (1 nA) / (1 s)
        {lines("x{k}' = ({item} - x{k} + (fast + I_stim) / (1 pA)) / tau", SLOPES)}
    input:
        spikes <- spike
        I_stim pA <- continuous
    output:
        spike
{RAMP}
    update:
        {lines("r{k} = {item[0]}", CASES)}
        if x0 > x1:
            integrate_odes(x0, x2, x3, fast)
        else:
            integrate_odes()
        past += x0 * t / (1 s)
    onCondition(x2 > 1):
        x2 = -q
        swing' += p / tau
        emit_spike()
"""
VALUES = dict(zip("abupq", np.random.default_rng(0).uniform(-2, 2, (5, 19)), strict=True))


def assert_evaluated(cells, cases):
    for neuron in range(cells.size):
        scope = {name: float(values[neuron]) for name, values in VALUES.items()}
        scope["ramp"] = lambda m, v, q=scope["q"]: m - v if m > v + 0.123 else q
        for k, (text, python) in enumerate(cases):
            assert cells[f"r{k}"][neuron] == pytest.approx(eval(python, FUNCTIONS | scope), 1e-11, 1e-11), text


def test_expressions_agree_with_direct_evaluation(instances):
    cells = instances(MODEL, 19, solver="euler", values=VALUES)
    cells.advance()
    assert_evaluated(cells, CASES)


def test_slopes_keep_their_values_when_their_constant_factors_are_gathered(instances):
    rng = random.Random(1)
    cases = [product(rng, 3) for _ in range(60)] + [(f"({text})", python) for text, python in CASES]
    model = f"""
model slopes:
    state:
        a, b real = 0
        u mV = 0 mV
        {lines("r{k} real = 0", cases)}
    parameters:
        p, q real = 1
    equations:
        {lines("r{k}' = ({item[0]} + r{k} * r{k}) / (1 ms)", cases)}
{RAMP}
    update:
        integrate_odes()
"""
    cells = instances(model, 19, resolution=1, solver="euler", values=VALUES)
    cells.advance()
    assert_evaluated(cells, cases)


def test_the_stock_engine_refuses_a_derivative_that_it_would_scale_wrongly(tmp_path):
    (path := tmp_path / "cell.nestml").write_text(MODEL.replace("swing' 1/ms = 0 / (1 ms)", "swing' 1/s = 0 / (1 s)"))
    with pytest.raises(InputError, match="needs swing' declared in the unit of swing per ms"):
        build(describe(path), BuildOptions(engine="stock"))


def test_models_generated_side_by_side_are_those_generated_alone(nestml_neurons_folder):
    def generated(name):
        model = describe(nestml_neurons_folder / f"{name}_neuron.nestml")
        return generate(model, BuildOptions(), nest_name="cell", module_name="cell")

    names = ["hh_psc_alpha", "aeif_cond_exp"]
    alone, usual_interval = [generated(name) for name in names], sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(generated, names * 6)) == alone * 6
    finally:
        sys.setswitchinterval(usual_interval)


def test_both_engines_give_the_same_traces_and_spikes(tmp_path):
    import nest

    (path := tmp_path / "random_cell.nestml").write_text(MODEL)
    model, traces, spikes = describe(path), [], []
    for engine in "batched", "stock":
        module = build(model, BuildOptions(engine=engine, solver="euler"))
        assert module.engine == engine
        nest.ResetKernel()
        nest.verbosity = nest.VerbosityLevel.ERROR
        nest.Install(str(module.path))
        cells = nest.Create(module.nest_name, 19, {name: list(values) for name, values in VALUES.items()})
        meter = nest.Create("multimeter", {"record_from": list(model.state), "interval": 0.5})
        recorder = nest.Create("spike_recorder")
        source = nest.Create("spike_generator", {"spike_times": [1.0, 4.5, 4.6, 12.0], "spike_weights": [1, 2, -1, 3]})
        nest.Connect(source, cells)
        nest.Connect(nest.Create("dc_generator", {"amplitude": 0.4, "start": 3.0}), cells)
        nest.Connect(meter, cells)
        nest.Connect(cells, recorder)
        nest.Simulate(30)
        order = np.lexsort((meter.events["times"], meter.events["senders"]))
        traces.append({name: np.array(meter.events[name])[order] for name in model.state})
        spikes.append(sorted(zip(recorder.events["senders"], recorder.events["times"], strict=True)))
    assert len(spikes[0]) > 19
    assert spikes[0] == spikes[1]
    for name in model.state:
        np.testing.assert_allclose(traces[0][name], traces[1][name], atol=1e-9, err_msg=name)
