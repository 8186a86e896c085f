"""The random functions of expressions. Each transforms one standard draw per element, so none needs a state."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from hctoolkit.spec.operators import item, pick, whole_numbers
from hctoolkit.spec.problems import ExpressionError
from hctoolkit.spec.units import NO_UNIT, Quantity, common_unit

Kind = Literal["uniform", "normal"]
Standard = Callable[[Kind], np.ndarray]  # this call's draws: uniform on [0, 1), or standard normal

_ZERO, _ONE = Quantity(0), Quantity(1)


def _require(condition: np.ndarray, message: str) -> None:
    if not np.all(condition):
        raise ExpressionError(message)


def _uniform(draw: Standard, /, low: Quantity | None = None, high: Quantity | None = None) -> Quantity:
    if low is None and high is None:
        return Quantity(draw("uniform"))
    if low is None or high is None:
        raise ExpressionError("give both bounds or neither", "Write uniform(low, high).")
    (a, b), unit = common_unit((low, high))
    _require(a <= b, "low must not exceed high")
    return Quantity(a + (b - a) * draw("uniform"), unit)


def _normal(draw: Standard, /, mean: Quantity | None = None, std: Quantity | None = None) -> Quantity:
    if mean is None and std is None:
        return Quantity(draw("normal"))
    if std is None:
        raise ExpressionError("the standard deviation is missing", "Write normal(mean, std).")
    (centre, spread), unit = common_unit((mean or _ZERO, std))
    _require(spread >= 0, "std must not be negative")
    return Quantity(centre + spread * draw("normal"), unit)


def _truncated_normal(
    draw: Standard, /, mean: Quantity, std: Quantity, low: Quantity | None = None, high: Quantity | None = None
) -> Quantity:
    from scipy.special import ndtr, ndtri  # slow to import

    (centre, spread, *_), unit = common_unit([each for each in (mean, std, low, high) if each is not None])
    a, b = (
        np.array(endless) if bound is None else bound.to(unit) for bound, endless in ((low, -np.inf), (high, np.inf))
    )
    _require(spread >= 0, "std must not be negative")
    _require(a <= b, "low must not exceed high")
    side = np.where(a > centre, -1.0, 1.0)  # the lower tail has the precision
    first, last = (ndtr(side * (bound - centre) / spread) for bound in (a, b))
    standard = side * ndtri(np.clip(first + (last - first) * draw("uniform"), 1e-300, 1 - 1e-16))
    return Quantity(np.clip(np.where(spread > 0, centre + spread * standard, centre), a, b), unit)


def _lognormal(draw: Standard, /, mu: Quantity = _ZERO, sigma: Quantity = _ONE) -> Quantity:
    _require(sigma.to(NO_UNIT) >= 0, "sigma must not be negative")
    return Quantity(np.exp(mu.to(NO_UNIT) + sigma.to(NO_UNIT) * draw("normal")))


def _exponential(draw: Standard, /, mean: Quantity = _ONE) -> Quantity:
    _require(mean.numbers() >= 0, "the mean must not be negative")
    return Quantity(-mean.numbers() * np.log1p(-draw("uniform")), mean.unit)


def _gamma(draw: Standard, /, shape: Quantity, scale: Quantity = _ONE) -> Quantity:
    from scipy.special import gammaincinv  # slow to import

    _require((shape.to(NO_UNIT) > 0) & (scale.numbers() >= 0), "the shape must be positive, and the scale not negative")
    return Quantity(scale.numbers() * gammaincinv(shape.to(NO_UNIT), draw("uniform")), scale.unit)


def _bernoulli(draw: Standard, /, p: Quantity) -> Quantity:
    probability = p.to(NO_UNIT)
    _require((probability >= 0) & (probability <= 1), "a probability must lie between 0 and 1")
    return Quantity(draw("uniform") < probability)


def _randint(draw: Standard, /, first: Quantity, stop: Quantity | None = None) -> Quantity:
    low, high = (whole_numbers(bound, "a bound") for bound in ((_ZERO, first) if stop is None else (first, stop)))
    _require(low < high, "there is no number to draw: the upper bound is left out, as in range")
    return Quantity(low + _below(high - low, draw))


def _choice(draw: Standard, /, first: Quantity, *others: Quantity) -> Quantity:
    if first.is_list and not others:
        _require(np.array(len(first.value) > 0), "the list is empty")
        return item(first, [Quantity(_below(len(first.value), draw))])
    if any(option.is_list for option in (first, *others)):
        raise ExpressionError("give one list, or several single values", "To draw a row: choice([[1, 2], [3, 4]]).")
    return pick((first, *others), _below(1 + len(others), draw))


def _below(count: np.ndarray | int, draw: Standard) -> np.ndarray:
    return np.minimum(draw("uniform") * count, count - 1).astype(np.int64)


DISTRIBUTIONS: dict[str, Callable[..., Quantity]] = {
    "uniform": _uniform,
    "normal": _normal,
    "truncated_normal": _truncated_normal,
    "lognormal": _lognormal,
    "exponential": _exponential,
    "gamma": _gamma,
    "bernoulli": _bernoulli,
    "randint": _randint,
    "choice": _choice,
}
