"""A handful of the comparisons that `make conformance` makes."""

import dataclasses

import pytest

from benchmarks.conformance import cells, comparison
from hctoolkit.compiler import describe


@pytest.mark.parametrize(
    ("name", "solver", "method"),
    [
        ("iaf_psc_exp_neuron", "auto", "exact"),
        ("iaf_psc_delta_neuron", "auto", "exact"),
        ("aeif_cond_exp_neuron", "auto", "rk45"),
        ("hh_psc_alpha_neuron", "auto", "rk45"),
        ("traub_psc_alpha_neuron", "auto", "rk45"),  # its initial state follows from internals that use the state
        ("izhikevich_neuron", "euler", "euler"),
    ],
)
def test_both_engines_give_the_same_spikes_and_traces(nestml_neurons_folder, name, solver, method):
    result = comparison.compare(describe(nestml_neurons_folder / f"{name}.nestml"), solver)
    assert (result.method, result.fallback_reason) == (method, None)
    assert result.spikes_by_current > 0 and result.spikes_by_spikes > 0
    assert result.agrees, result


def test_a_time_constant_that_is_off_by_one_part_in_ten_thousand_is_noticed(nestml_neurons_folder, monkeypatch):
    create = cells.create

    def create_with_a_fault(nest, model, module, size):
        bank = create(nest, model, module, size)
        bank.tau_syn_inh = 2.0002 if module.engine == "batched" else 2.0
        return bank

    monkeypatch.setattr(cells, "create", create_with_a_fault)
    result = comparison.compare(describe(nestml_neurons_folder / "iaf_psc_exp_neuron.nestml"), "auto")
    assert not dataclasses.replace(result, cells_with_other_count=0).agrees
