"""Spikes, signals and trials: in memory, on disk and in the field's file formats."""

from hctoolkit.recordings.model import Population, Recording, Spikes, Trial

__all__ = ["Population", "Recording", "Spikes", "Trial"]
