"""The batched engine's generator: a checked model in, vector C++ out."""

from hctoolkit.compiler.batched.module import generate

__all__ = ["generate"]
