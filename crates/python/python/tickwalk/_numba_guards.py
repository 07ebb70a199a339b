"""Checks that Python makes and numba does not. Each returns the value that it guards."""

import math
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import overload

Guard = Callable[..., Any]


def _guard(applies: Callable[..., bool]) -> Callable[[Guard], Guard]:
    """Compiled code runs the function where its arguments' types are such, and else skips it."""

    def register(function: Guard) -> Guard:
        @overload(function, strict=False, inline="never")
        def choose(value: Any, other: Any) -> Guard:
            kinds = (types.unliteral(getattr(own, "type", own)) for own in (value, other))
            return function if applies(*kinds) else lambda value, other: value

        return function

    return register


@_guard(lambda value, _: isinstance(value, types.Float))
def _whole(value: Any, other: Any) -> Any:
    if math.isnan(value):
        raise ValueError("cannot convert float NaN to integer")
    if abs(value) >= 2.0**63:
        raise OverflowError("cannot convert a float this large to an integer of 64 bits")
    return value


@_guard(lambda value, _: isinstance(value, types.Number))
def _not_negative(value: Any, other: Any) -> Any:
    if value < 0:
        raise ValueError("math domain error")
    return value


@_guard(lambda value, _: isinstance(value, types.Number))
def _positive(value: Any, other: Any) -> Any:
    if value <= 0:
        raise ValueError("math domain error")
    return value


@_guard(lambda *both: all(isinstance(own, types.Integer) for own in both))
def exponent(value: Any, other: Any) -> Any:
    """numba would give 0 for `2 ** -1`."""
    if value < 0:
        raise ValueError("compiled code has no negative power of a whole number; use float(x) ** n")
    return value


@_guard(lambda *both: all(isinstance(own, types.Array) for own in both))
def operand(value: Any, other: Any) -> Any:
    """In `a[1:] += a[:-1]`, numba would read what it has just written."""
    return value.copy()


# For a function of one argument, the guard of that.
ARGUMENTS: dict[object, Guard] = {
    **dict.fromkeys([int, round, math.floor, math.ceil, math.trunc], _whole),
    **dict.fromkeys([math.log, math.log2, math.log10], _positive),
    math.sqrt: _not_negative,
}


def condition(value: Any) -> Any:
    """For `if turn.best_bid:`, which numba cannot test."""
    return False if value is None else value != 0


@overload(condition, strict=False)
def _condition(value: Any) -> Guard:
    is_optional = isinstance(value, types.Optional) and isinstance(value.type, types.Number)
    return condition if is_optional else lambda value: value
