"""Sequences in spikes: the order of a chain, the assemblies that events recruit, and their replay."""
