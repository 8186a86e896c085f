import numpy as np
import pytest

PAIR = """
parameters: {{rate: 1}}
populations:
  source: {{size: 2, model: cell.nestml, params: {{I_e: 600 pA + 170 pA * i}}}}
  target: {{size: 3, model: {target}, params: {{I_e: 500 pA + 110 pA * i}}}}
projections:
  link: {{from: source, to: target, connect: all, weight: 20 pA, delay: 1.5 ms, synapse: {synapse}}}
protocol: {protocol}
record: {{spikes: [source, target], synapses: {{link: {record}}}}}
"""
PAIRING = "{model: pairing.nestml, params: {rate: rate}}"
ONE_PHASE = "{phases: {run: {duration: 100 ms}}}"


def paired_weight(pre_ms, post_ms, start=20.0):
    """In closed form. A postsynaptic spike reaches the synapse one delay after it was fired, and wins a tie."""
    lags = np.round(np.subtract.outer(post_ms + 1.5, pre_ms), 6)
    return start + np.exp(-lags[lags > 0] / 20).sum() - 0.5 * np.exp(lags[lags <= 0] / 20).sum()


@pytest.mark.parametrize("target", ["cell.nestml", "iaf_psc_exp"])
def test_a_nestml_synapse_learns_as_its_closed_form_says(simulate, target):
    spec = PAIR.format(target=target, synapse=PAIRING, protocol=ONE_PHASE, record="{variables: [w], every: 25 ms}")
    trial = simulate(spec, threads=2)[0]
    weights, pre, post = trial.signals["link.w"], trial.spikes["source"].trains(), trial.spikes["target"].trains()
    assert weights.shape == (4, 6)
    for time in weights.time.values:
        expected = [
            paired_weight(pre[i][pre[i] + 1.5 < time + 0.05], post[j][post[j] + 3 < time + 0.05])
            for i, j in zip(weights.pre.values, weights.post.values, strict=True)
        ]
        assert weights.sel(time=time).values == pytest.approx(expected)


def test_a_phase_can_switch_learning_off(simulate):
    protocol = "{phases: {learn: {duration: 50 ms}, hold: {duration: 50 ms, set: {rate: 0}}, more: {duration: 50 ms}}}"
    spec = PAIR.format(target="cell.nestml", synapse=PAIRING, protocol=protocol, record="{variables: [w]}")
    learnt, held, more = simulate(spec)[0].signals["link.w"].values
    assert (learnt != 20).all() and (held == learnt).all() and (more != held).all()


@pytest.mark.parametrize("synapse, variable", [(PAIRING, "w"), ("stdp_synapse", "weight")])
@pytest.mark.parametrize("keep", [True, False])
def test_a_trial_starts_from_the_weights_of_the_one_before_only_if_they_are_kept(simulate, synapse, variable, keep):
    kept = f"link.{variable}" if keep else ""
    protocol = f"{{trials: 2, phases: {{run: {{duration: 100 ms}}}}, keep: {{between_trials: [{kept}]}}}}"
    spec = PAIR.format(
        target="cell.nestml", synapse=synapse, protocol=protocol, record=f"{{variables: [{variable}], every: 2 ms}}"
    )
    first, second = (trial.signals[f"link.{variable}"].values for trial in simulate(spec, threads=2))
    assert (first[0] == 20).all() and (first[-1] != 20).all()
    assert (second[0] == (first[-1] if keep else 20)).all()
