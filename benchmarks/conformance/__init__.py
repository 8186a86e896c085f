"""The batched engine against NESTML's own generated code, on the neuron models that NESTML installs."""
