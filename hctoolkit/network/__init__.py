"""Binds a spec to its models: populations, positions, edges, inputs and the protocol, as arrays."""

from hctoolkit.network.binding import Network, bind
from hctoolkit.network.summary import Summary

__all__ = ["Network", "Summary", "bind"]
