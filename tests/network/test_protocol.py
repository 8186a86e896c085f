import numpy as np
import pytest

STUDY = """parameters: {g: 1, length: 2 ms}
populations: {a: {size: 40, model: iaf_psc_exp, initial: {V_m: 'uniform(-70 mV, -60 mV)'}}}
projections: {p: {from: a, to: a, connect: {probability: 0.3}, weight: 'g * uniform(1 pA, 2 pA)'}}
inputs: {n: {to: a, noise: 1 pA}}
"""


def protocol(*keys):
    return f"protocol: {{{', '.join(['phases: {run: {duration: length}}', *keys])}}}\n"


def draws_of(network):
    """For each trial: the weights without their gain, the initial state, and the stream of the noise."""
    found = []
    for plan in map(network.plan, network.trials()):
        phase, everyone = plan.phases[0], np.arange(40)
        weights = phase.projections[0].matrix(everyone) / plan.parameters["g"][0]
        found.append(
            (weights.tobytes(), phase.populations[0].initial(everyone)["V_m"].tobytes(), phase.inputs[0].stream)
        )
    return found


@pytest.mark.parametrize(
    ("keys", "sweep", "networks"),
    [
        ("network: fixed", "g: [1, 2]", 1),
        ("network: each_trial", "g: [1, 2]", 4),
        ("network: fixed", "seed: [1, 2]", 2),
    ],
)
def test_the_network_is_drawn_apart_from_the_noise_of_each_trial(bound, keys, sweep, networks):
    network = bound(STUDY + protocol(keys, "trials: 2", "conditions: {A: {}, B: {}}") + f"sweep: {{{sweep}}}")
    assert [len(set(column)) for column in zip(*draws_of(network), strict=True)] == [networks, 8, 8]


def test_draws_do_not_change_when_the_spec_is_edited_elsewhere(bound):
    (before,) = draws_of(bound(STUDY + protocol()))
    edited = STUDY.replace("populations: {", "populations: {b: {size: 3, model: iaf_psc_exp}, ")
    edited = edited.replace("projections: {", "projections: {q: {from: b, to: a, connect: {indegree: 1}, weight: 1}, ")
    network = bound("# a comment\n" + edited + protocol())
    phase, everyone = network.plan(network.trials()[0]).phases[0], np.arange(40)
    assert phase.projections[1].matrix(everyone).tobytes() == before[0]
    assert phase.populations[1].initial(everyone)["V_m"].tobytes() == before[1]


def test_the_sweep_the_condition_and_the_phase_replace_a_parameter_in_turn(bound):
    network = bound(
        STUDY.replace("noise: 1 pA", "current: g * 1 pA")
        + "sweep: {g: [2, 3]}\nprotocol:\n  conditions: {A: {trials: 2, phases: [two]}, B: {set: {g: g + 10}}}\n"
        + "  phases: {one: {duration: 1 ms, set: {g: 100 * g}}, two: {duration: 2 ms}}"
    )
    found = [
        (key.run, key.condition, key.index, phase.stop_step, phase.inputs[0].mean(np.arange(1), np.arange(1)).item())
        for key in network.trials()[3:]
        for phase in network.plan(key).phases
    ]
    assert found == [(1, "A", 0, 20, 3), (1, "A", 1, 20, 3), (1, "B", 0, 10, 1300), (1, "B", 0, 30, 13)]
    assert network.runs == ({"g": 2}, {"g": 3})


def test_a_drawn_duration_is_rounded_and_stored_with_its_trial_in_one_unit(bound):
    conditions = "conditions: {A: {}, B: {set: {length: 0.5 s}}}"
    network = bound(STUDY + protocol("trials: 3", "each_trial: {length: 'uniform(1 ms, 9 ms)'}", conditions))
    plans = [network.plan(key) for key in network.trials()]
    assert len({plan.parameters["length"] for plan in plans[:3]}) == 3
    for plan in plans:
        assert plan.parameters["length"] == (pytest.approx(plan.phases[0].stop_step / 10, abs=0.05), "ms")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (STUDY.replace("2 ms}", "2.05 ms}") + protocol(), "duration: 2.05 ms is not a multiple"),
        (STUDY + protocol("trials: 0"), "trials must be from 1"),
        (STUDY + protocol("trials: 600000") + "sweep: {g: [1, 2]}", "limit of 1,000,000 trials"),
        (STUDY + protocol() + "resolution: 0 ms", "the resolution must be"),
        (STUDY.replace("40", "40 * g") + protocol("conditions: {A: {set: {g: 2}}}"), "the condition A sets g"),
        (STUDY + protocol("keep: {between_trials: [a.V]}"), "a has no state variable V"),
        (
            STUDY.replace("0.3", "0.3 * g") + protocol().replace("}}", "}, b: {duration: 1 ms, set: {g: 2}}}", 1),
            "connect: this differs between the phases run and b",
        ),
        (STUDY.replace("0.3", "0.3 * g") + protocol() + "sweep: {g: [1, 4, 2]}", "not 1.2"),
    ],
    ids=range(8),
)
def test_a_protocol_that_cannot_be_played_is_refused(refused, text, cause):
    assert cause in refused(text)
