"""What a turn offers in compiled code."""

from collections import namedtuple
from collections.abc import Callable
from typing import Any

from numba.extending import overload_attribute, overload_method, register_jitable

from ._extend import Table
from ._numba_calls import TurnType, operation, refusal

OpenOrder = namedtuple("OpenOrder", ["id", "side", "price", "quantity"])
Print = namedtuple("Print", ["time", "price", "quantity", "aggressor"])
Indicative = namedtuple("Indicative", ["price", "quantity", "surplus"])
Consolidated = namedtuple("Consolidated", ["bid", "ask"])

_PLAIN = {
    "int": ["bid_quantity", "ask_quantity", "last_price", "tick", "volume", "cash", "position"],
    "float": ["now", "mid_or_last", "value", "fees", "wealth"],
    "int?": ["best_bid", "best_ask"],
    "float?": ["observed_time"],
    "bool": ["in_call"],
}


def _typer(function: Callable[..., Any]) -> Callable[..., Any]:
    def typer(*_: Any, **__: Any) -> Callable[..., Any]:
        return function

    # numba matches a call's arguments to this signature.
    typer.__wrapped__ = function  # type: ignore[attr-defined]
    return typer


def add_method(kind: type, name: str, function: Callable[..., Any], **options: Any) -> None:
    overload_method(kind, name, strict=False, jit_options=options)(_typer(function))


def _method(function: Callable[..., Any]) -> None:
    add_method(TurnType, function.__name__, function)


def _attribute(function: Callable[..., Any], name: str = "") -> None:
    overload_attribute(TurnType, name or function.__name__, strict=False)(lambda turn: function)


def _without_arguments(name: str, result: str) -> Callable[[Any], Any]:
    call = operation(name, result)
    return lambda turn: call(turn, ())


for _kind, _names in _PLAIN.items():
    for _name in _names:
        _attribute(_without_arguments(_name, _kind), _name)
for _name in ["random", "normal", "exponential"]:
    add_method(TurnType, _name, _without_arguments(_name, "float"))
add_method(TurnType, "cancel_all", _without_arguments("cancel_all", "none"))

_int, _float = operation("item", "int", "int"), operation("item", "float", "int")
_levels, _orders = operation("levels", "int", "str", "int"), operation("orders", "int")
_trades, _indicative = operation("trades", "int"), operation("indicative", "int")
_consolidated, _on = operation("consolidated", "int?", "str"), operation("on", "turn", "str")
_ahead, _private = operation("ahead", "int?", "int"), operation("private_value", "float?", "str")
_plain_limit = operation("plain_limit", "int", "str", "int", "int", shown="turn.limit")
_limit = operation("limit", "int", "str", "int", "int", "str", "float?", "int?", "int?", "int?")
_market = operation("market", "int", "str", "int", "int?")
_cancel, _reduce = operation("cancel", "none", "int"), operation("reduce", "none", "int", "int")
_wake_at, _deposit = operation("wake_at", "none", "float"), operation("deposit", "none", "int")
_retire, _spawn = operation("retire", "none", "str"), operation("spawn", "none", "str")
_between, _record = operation("between", "int", "int", "int"), operation("record", "none", "int")


@register_jitable
def side_of(number: int) -> str:
    return "sell" if number else "buy"


@register_jitable
def _optional(turn: Any, first: int) -> Any:
    return _int(turn, (first + 1,)) if _int(turn, (first,)) else None


@_method
def levels(turn: Any, side: str, count: int = 10) -> Any:
    found = _levels(turn, (side, count))
    return [(_int(turn, (at,)), _int(turn, (at + 1,))) for at in range(0, 2 * found, 2)]


@_attribute
def open_orders(turn: Any) -> Any:
    return [_int(turn, (at,)) for at in range(0, 5 * _orders(turn, ()), 5)]


@_attribute
def orders(turn: Any) -> Any:
    return [
        OpenOrder(
            _int(turn, (at,)),
            side_of(_int(turn, (at + 1,))),
            _optional(turn, at + 2),
            _int(turn, (at + 4,)),
        )
        for at in range(0, 5 * _orders(turn, ()), 5)
    ]


@_attribute
def trades(turn: Any) -> Any:
    return [
        Print(
            _float(turn, (at,)),
            _int(turn, (at + 1,)),
            _int(turn, (at + 2,)),
            side_of(_int(turn, (at + 3,))),
        )
        for at in range(0, 4 * _trades(turn, ()), 4)
    ]


@_attribute
def indicative(turn: Any) -> Any:
    if _indicative(turn, ()):
        return Indicative(_optional(turn, 0), _int(turn, (2,)), _int(turn, (3,)))
    return None


@_attribute
def consolidated(turn: Any) -> Any:
    return Consolidated(_consolidated(turn, ("buy",)), _consolidated(turn, ("sell",)))


@_method
def on(turn: Any, market: str) -> Any:
    return _on(turn, (market,))


@_method
def ahead(turn: Any, order: int) -> Any:
    return _ahead(turn, (order,))


@_method
def private_value(turn: Any, side: str) -> Any:
    return _private(turn, (side,))


@_method
def limit(
    turn: Any,
    side: str,
    price: int,
    quantity: int = 1,
    policy: Any = None,
    lifetime: Any = None,
    replaces: Any = None,
    stop: Any = None,
    shown: Any = None,
) -> Any:
    if policy is not None:
        return _limit(turn, (side, price, quantity, policy, lifetime, replaces, stop, shown))
    if lifetime is None and replaces is None and stop is None and shown is None:
        return _plain_limit(turn, (side, price, quantity))
    return _limit(turn, (side, price, quantity, "rest", lifetime, replaces, stop, shown))


@_method
def market(turn: Any, side: str, quantity: int = 1, stop: Any = None) -> Any:
    return _market(turn, (side, quantity, stop))


@_method
def cancel(turn: Any, order: int) -> None:
    _cancel(turn, (order,))


@_method
def reduce(turn: Any, order: int, by: int) -> None:
    _reduce(turn, (order, by))


@_method
def wake_at(turn: Any, time: float) -> None:
    _wake_at(turn, (time,))


@_method
def retire(turn: Any, reason: str = "retired") -> None:
    _retire(turn, (reason,))


@_method
def spawn(turn: Any, population: str) -> None:
    _spawn(turn, (population,))


@_method
def deposit(turn: Any, cash: int) -> None:
    _deposit(turn, (cash,))


@_method
def between(turn: Any, low: int, high: int) -> Any:
    return _between(turn, (low, high))


def _then(earlier: Callable[[Any, Any], None], table: Table, name: str, index: int) -> Any:
    column, kind = list(table.columns).index(name), table.columns[name].__name__
    put = operation(f"{kind}_cell", "none", "int", f"{kind}?", shown=f"the column `{name}`")

    def fill(turn: Any, values: Any) -> None:
        earlier(turn, values)
        put(turn, (column, values[index]))

    return register_jitable(fill)


def recorder(number: int, table: Table, given: list[str], place: Any) -> Any:
    """A function of the turn and the `given` columns' values, which adds a row to a table."""
    for column in given:
        if column not in table.columns:
            raise refusal(f"the table `{table.name}` has no column `{column}`", place)
    for column, kind in table.columns.items():
        if column not in given and (column, kind) not in [("time", float), ("source", str)]:
            raise refusal(f"the table `{table.name}` needs `{column}`, if only None", place)
    fill = register_jitable(lambda turn, values: None)
    for index, column in enumerate(given):
        fill = _then(fill, table, column, index)

    def record(turn: Any, *values: Any) -> None:
        fill(turn, values)
        _record(turn, (number,))

    return register_jitable(record)
