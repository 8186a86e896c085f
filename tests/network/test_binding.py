import tracemalloc

import networkx as nx
import numpy as np
import pytest

from hctoolkit import spec
from hctoolkit.errors import InputError
from hctoolkit.network import bind
from hctoolkit.simulation import builtin_defaults


def test_all_the_faults_come_in_one_pass_each_at_its_line(bound):
    text = """
        populations:
          a:
            size: 5
            model: threshold_adaptive_rate
            params:
              tau_n: 30 ms
              tau_a: 2
          b: {size: 5, model: iaf_psc_exp}
          c: {size: -1, model: iaf_psc_exp}
        projections:
          p:
            from: b
            to: b
            connect: {probability: 2}
            weight: 1 mV
            delay: 0.01 ms
        inputs:
          d: {to: a, port: extrnal, current: 1}
        record:
          states:
            b: {variables: [Vm]}
    """
    with pytest.raises(spec.SpecError) as caught:
        bound(text)
    assert [problem.location.line for problem in caught.value.problems] == [6, 7, 9, 14, 15, 16, 18, 21]


def test_a_network_past_the_memory_limit_is_refused_without_building_it(refused, projection_spec):
    tracemalloc.start()
    messages = [refused(projection_spec(rule, a=10_000_000)) for rule in ("all", {"indegree": 50000})]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "more than the limit" in messages[0]
    assert "more than the limit of 10 TB" in messages[1]
    assert peak < 300e6


def test_what_receives_or_does_nothing_is_warned_of(bound):
    text = """
        populations: {a: &cell {size: 5, model: iaf_psc_exp}, b: *cell, c: *cell, d: *cell}
        projections:
          p: {from: a, to: b, connect: all, weight: 1}
          q: {from: a, to: c, connect: {where: pre.i > 5}, weight: 1}
        inputs:
          drive: {to: a, current: 1}
          late: {to: d, spike_times: [1 s], weight: 1}
          nobody: {to: d, where: i > 5, current: 1}
    """
    named = [" ".join(warning.split()[1:3]) for warning in bound(text).warnings]
    assert named == ["is recorded.", "projection q", "input late", "input nobody", "population c", "population d"]


def test_the_summary_counts_the_largest_run(bound, projection_spec):
    text = projection_spec({"indegree": 7}, a={"size": "n"}) + "sweep: {n: [10, 3000, 20]}"
    network = bound(text, trials=2)
    summary = network.summary()
    assert (summary.neurons, summary.synapses, summary.runs, summary.trials) == (3000, 21000, 3, 6)
    assert [network.populations(run)["a"].size for run in range(3)] == [10, 3000, 20]
    with pytest.raises(InputError, match="numbered 0 to 2"):
        network.to_networkx(3)


def test_every_set_of_options_is_built(bound):
    text = "populations: {a: {size: 1, model: hh_alpha_currents, solver: euler, substeps: n}}\nsweep: {n: [2, 4]}"
    assert [(model.name, options.substeps) for model, options in bound(text).builds()] == [
        ("hh_alpha_currents", 2),
        ("hh_alpha_currents", 4),
    ]


def test_a_random_choice_of_recorded_neurons_is_the_same_in_every_trial(bound):
    text = """
        populations: {a: {size: 100, model: iaf_psc_exp}}
        record: {states: {a: {variables: [V_m], every: 1 ms, where: bernoulli(0.2)}}}
        protocol: {trials: 2, network: each_trial, phases: {run: {duration: 1 ms}}}
    """
    network = bound(text)
    first, second = (network.plan(key).state_probes[0] for key in network.trials())
    assert (first.unit, first.every_steps) == ("mV", 10)
    assert 5 < len(first.neurons) < 40
    np.testing.assert_array_equal(first.neurons, second.neurons)


def test_the_graph_of_the_small_world_example_is_a_small_world(examples_folder):
    graph = bind(spec.load(examples_folder / "small_world.yaml"), builtin_defaults).to_networkx()
    assert (len(graph), graph.number_of_edges()) == (200, 1200)
    assert {(edge["weight"], edge["unit"], edge["delay_ms"]) for *_, edge in graph.edges(data=True)} == {(600, "pA", 2)}
    assert nx.average_clustering(nx.Graph(graph)) == pytest.approx(0.6 * 0.9**3, abs=0.06)
    assert nx.average_shortest_path_length(graph) < 6
