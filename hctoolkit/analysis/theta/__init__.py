"""The theta rhythm of a field potential, and how spikes and faster rhythms follow it."""
