"""The words of an expression. A number and the unit that follows it make one word."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from hctoolkit.spec import limits
from hctoolkit.spec.problems import ExpressionError
from hctoolkit.spec.units import (
    NO_UNIT,
    SYMBOL,
    Quantity,
    plain_characters,
    product_unit,
    scaled,
    scan_unit,
    unknown_unit,
)

NAME = re.compile(r"[^\W\d]\w*")
KEYWORDS = ("and", "or", "not")

_DIGITS = r"[0-9]+(?:_[0-9]{3})*"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>(?:{_DIGITS}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})"""
    r"""|(?P<text>'[^']*'|"[^"]*")|(?P<mark>\*\*|//|[<>=!]=|[-+*/%^<>()\[\],.=])|(?P<other>\S))"""
)
_UNIT_START = re.compile(rf"\s*(1/)?({SYMBOL})")
_MENDS = {
    ":": "Write a time with its unit, as in 90 s.",
    "&": "Write and.",
    "|": "Write or, or abs(x).",
    "!": "Write not.",
    "?": "Write where(condition, a, b).",
    "'": "Close the quote.",
    '"': "Close the quote.",
    "{": "Braces take a variable of `repeat`; elsewhere use round brackets.",
    "#": "A comment needs a space before its #, and cannot stand inside quotes or a folded block.",
}


@dataclass(frozen=True)
class Token:
    kind: Literal["value", "name", "mark", "end"]
    text: str
    start: int
    stop: int
    value: Quantity | None = None
    symbols: tuple[str, ...] = ()  # of the unit


def tokenise(text: str) -> list[Token]:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise ExpressionError(
            f"the expression is longer than the limit of {limits.EXPRESSION_CHARACTERS:,} characters",
            "Name its parts under parameters or functions.",
        )
    tokens: list[Token] = []
    position, length = 0, len(text.rstrip())
    while position < length and (match := _TOKEN.match(text, position)):
        kind = str(match.lastgroup)
        word, (start, stop) = match[kind], match.span(kind)
        if kind == "other":
            raise ExpressionError(f"{word!r} has no meaning in an expression", _MENDS.get(word, ""))
        if kind == "number":
            tokens.append(_number(text, start, stop))
        elif kind == "text":
            if len(word) - 2 > limits.QUOTED_CHARACTERS:
                raise ExpressionError(f"the text is longer than the limit of {limits.QUOTED_CHARACTERS} characters")
            tokens.append(Token("value", word, start, stop, Quantity(word[1:-1])))
        elif word in ("true", "false", "True", "False"):
            tokens.append(Token("value", word, start, stop, Quantity(word.lower() == "true")))
        elif kind == "name" and word not in KEYWORDS:
            tokens.append(Token("name", word, start, stop))
        else:
            tokens.append(Token("mark", "^" if word == "**" else word, start, stop))
        position = tokens[-1].stop
    return [*tokens, Token("end", "", length, length)]


def substitute(text: str, values: Mapping[str, str]) -> str:
    """Writes each of `values` in the place of its name."""
    if values:
        text = plain_characters(text)
    if not any(name in text for name in values):
        return text
    tokens = tokenise(text)
    pieces, position, length = [], 0, 0
    for before, token, after in zip([tokens[-1], *tokens], tokens, tokens[1:], strict=False):
        if unclear := set(token.symbols[1:]) & set(values):
            raise ExpressionError(
                f"in {token.text}, {unclear.pop()} could be the unit or the variable of repeat", "Rename the variable."
            )
        if token.kind == "name" and token.text in values and before.text != "." and after.text not in ("=", "("):
            pieces += [text[position : token.start], values[token.text]]
            position = token.stop
            if (length := length + len(values[token.text])) > limits.EXPRESSION_CHARACTERS:
                break  # the parser refuses it
    return "".join(pieces) + text[position:]


def _number(text: str, start: int, stop: int) -> Token:
    number = float(text[start:stop])
    if math.isinf(number):
        raise ExpressionError(f"{text[start:stop]} is too large a number")
    following = _UNIT_START.match(text, stop)
    if following is None or following[2] in (*KEYWORDS, "if"):
        return Token("value", text[start:stop], start, stop, Quantity(number))
    unit, stop, symbols = scan_unit(text, following.start(1 if following[1] else 2))
    if not symbols:
        raise unknown_unit(following[2])
    if text.startswith(("^", "**"), stop):
        written = text[start:stop]
        raise ExpressionError(
            f"the power after {written} could be of the unit or of the whole", f"Write ({written})^... for the whole."
        )
    unit, factor = product_unit(NO_UNIT, unit, 1)
    return Token(
        "value", text[start:stop], start, stop, Quantity(scaled(Quantity(number).value, factor), unit), symbols
    )
