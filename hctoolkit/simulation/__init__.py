"""Plays trials in NEST. Nothing else imports NEST, and this package does so only in the process that simulates."""

from hctoolkit.simulation.builtin_models import builtin_defaults, builtin_names

__all__ = ["builtin_defaults", "builtin_names"]
