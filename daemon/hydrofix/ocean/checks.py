"""Checks of the values that describe an ocean. Each takes a name and a value, and returns its stored form."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from numbers import Real
from typing import Any

from hydrofix.errors import InputError

Check = Callable[[str, Any], object]


class CheckedPairs(tuple[tuple[float, float], ...]):
    """Pairs that need no check again. A fit copies a long cast's layer thousands of times."""


def store(frozen: object, check: Check, *names: str) -> None:
    """Replace fields of a frozen dataclass by their checked form."""
    for name in names:
        object.__setattr__(frozen, name, check(name, getattr(frozen, name)))


def finite(name: str, value: Any) -> float:
    if not isinstance(value, float | Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}: give a finite number")
    return float(value)


def positive(name: str, value: Any) -> float:
    if finite(name, value) <= 0:
        raise InputError(f"{name} is {value}: give a number above 0")
    return float(value)


def positive_or_none(name: str, value: Any) -> float | None:
    return None if value is None else positive(name, value)


def not_negative(name: str, value: Any) -> float:
    if finite(name, value) < 0:
        raise InputError(f"{name} is {value}: give 0 or more")
    return float(value)


def interval(name: str, value: Any) -> tuple[float, float]:
    low, high = _pair(name, value, "[low, high]")
    require_rising(name, (low, high))
    return low, high


def profile(name: str, value: Any) -> float | tuple[tuple[float, float], ...]:
    """One positive number, or pairs of a depth and a positive number."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return positive(name, value)
    if isinstance(value, CheckedPairs):
        return value
    pairs = CheckedPairs(_pair(name, pair, "a number or [depth, speed] pairs") for pair in value)
    if not pairs:
        raise InputError(f"{name} is empty: give a number or [depth, speed] pairs")
    require_rising(f"the depths of {name}", [depth for depth, _ in pairs])
    positive(name, min(speed for _, speed in pairs))
    return pairs


def shear_profile(name: str, value: Any) -> float | tuple[tuple[float, float], ...]:
    """The same, or 0 for a fluid."""
    return 0.0 if isinstance(value, float | Real) and value == 0 else profile(name, value)


def transect(name: str, value: Any) -> tuple[tuple[float, float], ...]:
    pairs = tuple(_pair(name, pair, "[distance, depth] pairs") for pair in value)
    if not pairs:
        raise InputError(f"{name} is empty: give [distance, depth] pairs")
    require_rising(f"the distances of {name}", [distance for distance, _ in pairs])
    return pairs


def tuple_of(kind: type) -> Check:
    def check(name: str, value: Any) -> tuple[object, ...]:
        items = tuple(value) if isinstance(value, Iterable) else (None,)
        if not all(isinstance(item, kind) for item in items):
            raise InputError(f"{name} must be a list of {kind.__name__}")
        return items

    return check


def require_rising(name: str, values: Sequence[float]) -> None:
    for before, after in pairwise(values):
        if after <= before:
            raise InputError(f"{name} must increase, but {after:g} follows {before:g}")


def _pair(name: str, value: Any, wanted: str) -> tuple[float, float]:
    try:
        first, second = value
    except (TypeError, ValueError):
        raise InputError(f"{name} holds {value!r}: give {wanted}") from None
    return finite(name, first), finite(name, second)
