"""What a mistyped name was probably meant to be."""

import difflib
from collections.abc import Iterable
from itertools import islice

_OPTIONS_COMPARED = 300
_OPTIONS_COMPARED_CLOSELY = 20
_OPTIONS_SHOWN = 24


def closest(word: str, options: Iterable[str]) -> str | None:
    """The option that `word` is most likely a slip for."""
    by_lower_case = {option.lower()[:100]: option for option in [*islice(options, _OPTIONS_COMPARED)][::-1]}
    word = word.lower()[:100]
    letters = set(word)
    likeliest = sorted(by_lower_case, key=lambda option: len(letters ^ set(option)))[:_OPTIONS_COMPARED_CLOSELY]
    matches = difflib.get_close_matches(word, likeliest, n=1, cutoff=0.65)
    return by_lower_case[matches[0]] if matches else None


def suggest(word: str, options: Iterable[str]) -> str:
    """A mend for an unknown word: the closest option, or else the options."""
    options = list(options)
    if match := closest(word, options):
        return f"Did you mean {match}?"
    if not options:
        return ""
    return f"Choose from {', '.join(options[:_OPTIONS_SHOWN])}{', ...' if len(options) > _OPTIONS_SHOWN else '.'}"
