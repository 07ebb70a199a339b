"""Compiles a Source or a Trader. `compiled/mod.rs` calls what comes of it."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import (
    errors,
)
from numba.extending import intrinsic, models, register_model

from ._extend import Fill, Table, Trader, Withdrawal
from ._hooks import Hooks
from ._numba_calls import TURN
from ._numba_errors import explained, own_codes, setting_place, unfit
from ._numba_passes import OPTIONS, Work
from ._numba_state import Field, StateType
from ._numba_turn import add_method, side_of

_ENTRIES: dict[str, Callable[..., object]] = {}


def _entry(function: Callable[..., object]) -> None:
    _ENTRIES[function.__name__] = function


@_entry
def wake(own: Any, turn: Any, a: int, b: int, c: int, d: int) -> int:
    own.wake(turn)
    return 0


@_entry
def filled(own: Any, turn: Any, order: int, side: int, price: int, quantity: int) -> int:
    own.filled(turn, Fill(order, side_of(side), price, quantity))
    return 0


@_entry
def withdrawn(own: Any, turn: Any, order: int, quantity: int, why: int, d: int) -> int:
    reason: Any = "rejected" if why == 0 else "cancelled" if why == 1 else "expired"
    own.withdrawn(turn, Withdrawal(order, quantity, reason))
    return 0


@_entry
def at_start(own: Any, turn: Any, a: int, b: int, c: int, d: int) -> int:
    own.at_start(turn)
    return 0


@_entry
def at_end(own: Any, turn: Any, a: int, b: int, c: int, d: int) -> int:
    own.at_end(turn)
    return 0


def _compile(kind: type, fields: Mapping[str, Field], names: list[str]) -> dict[str, Any]:
    """The compiled entry of each of these hooks, for instances with these fields."""
    own_type = type("State", (StateType,), {})
    register_model(own_type)(models.OpaqueModel)
    state = own_type(f"{kind.__name__}#{next(Work.numbers)}", fields)
    for name in set(dir(kind)) - set(fields):
        if inspect.isfunction(method := inspect.getattr_static(kind, name)) and name[:2] != "__":
            add_method(own_type, name, method, **OPTIONS)
    signature = types.int64(state, TURN, *[types.int64] * 4)
    entries = {
        name: numba.njit(signature, no_cpython_wrapper=True)(_ENTRIES[name]) for name in names
    }
    return {name: entry.overloads[signature.args] for name, entry in entries.items()}


def _attributes(kind: type, make: Callable[[], object]) -> dict[str, tuple[Field, object]]:
    """Those of a new instance, and the numbers and arrays of its class."""

    def read(instance: object) -> dict[str, object]:
        slots = [name for name in dir(kind) if inspect.ismemberdescriptor(getattr(kind, name, 0))]
        held = {name: getattr(instance, name) for name in slots if hasattr(instance, name)}
        return {**held, **vars(instance)}

    own, twin = read(make()), read(make())
    shared = {name: inspect.getattr_static(kind, name) for name in dir(kind) if name[:2] != "__"}
    found = {
        name: (field, value) for name, value in shared.items() if (field := Field.of(value, True))
    }
    arrays: list[Any] = []
    for name, value in own.items():
        if (field := Field.of(value)) is None:
            reason = (
                f"self.{name} is {value!r:.40}, and not a number, a boolean or an array of those"
            )
        elif field != Field.of(twin.get(name)) or not np.array_equal(
            field.words(value), field.words(twin[name])
        ):
            reason = f"self.{name} differs between new instances; draw it in at_start"
        elif field.shape and any(np.may_share_memory(value, other) for other in arrays):
            reason = f"self.{name} shares its memory with another attribute"
        else:
            is_shared = field.shape is not None and np.may_share_memory(value, twin[name])
            found[name] = replace(field, is_shared=is_shared), value
            arrays += [value] if field.shape else []
            continue
        raise unfit(setting_place(kind, name), reason)
    return found


_DONE: dict[object, tuple[dict[str, Field], dict[str, Any]]] = {}


def _compiled(
    kind: type, fields: dict[str, Field], names: list[str]
) -> tuple[dict[str, Field], dict[str, Any]]:
    """Widens the fields until they hold all that the code assigns."""
    while True:
        Work.wider = {}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", errors.NumbaWarning)
                entries = _compile(kind, fields, names)
        except Exception as error:  # numba's own code may fail in any way
            raise explained(kind, error) from None
        if not Work.wider:
            return fields, entries
        fields = {**fields, **{name: Field(dtype) for name, dtype in Work.wider.items()}}


@intrinsic
def _propagate(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        slot = convention._get_excinfo_argument(builder.function)
        with builder.if_then(builder.icmp_unsigned("!=", values[0], values[0].type(0))):
            builder.store(builder.inttoptr(values[0], slot.type.pointee), slot)
            convention._return_errcode_raw(builder, numba.core.callconv.RETCODE_USEREXC)
        return context.get_dummy_value()

    return types.none(address), generate


@numba.njit
def _reraise(address: int) -> None:
    _propagate(address)


class Compiled:
    """A class with its settings. It is compiled once in a process for each layout of its state."""

    reraise = staticmethod(_reraise)

    def __init__(
        self, kind: type, make: Callable[[], object], hooks: Hooks, tables: Mapping[str, Table]
    ) -> None:
        attributes = _attributes(kind, make)
        fields = {name: field for name, (field, _) in attributes.items()}
        has = {
            **hooks._asdict(),
            "filled": inspect.isfunction(getattr(kind, "filled", 0)) and hooks.filled,
        }
        names = [
            name for name in _ENTRIES if name == "wake" or (issubclass(kind, Trader) and has[name])
        ]
        key = kind, tuple(fields.items()), tuple(own_codes(kind))
        with Work.lock:
            if key not in _DONE:
                Work.tables = tables
                _DONE[key] = _compiled(kind, fields, names)
        fields, entries = _DONE[key]
        self.hooks = [
            own.library.get_pointer_to_function(own.fndesc.llvm_func_name) if own else 0
            for own in map(entries.get, _ENTRIES)
        ]
        words = [field.words(attributes[name][1]) for name, field in fields.items()]
        self.state = np.concatenate([*words, np.zeros(1, np.uint64)]).tolist()
