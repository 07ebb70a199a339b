"""Compiles a Source or a Trader. `compiled/mod.rs` calls what comes of it."""

import dis
import inspect
import itertools
import linecache
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import (
    compiler,
    compiler_machinery,
    errors,
    ir,
    ir_utils,
    typed_passes,
    untyped_passes,
)
from numba.extending import intrinsic, is_jitted, models, register_jitable, register_model

from ._extend import Fill, Source, Table, Trader, Withdrawal
from ._hooks import Hooks, codes
from ._numba_calls import MARK, TURN, refusal
from ._numba_state import SCALARS, Field, StateType
from ._numba_turn import add_method, recorder, side_of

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


class _Work:
    """The one class that is being compiled."""

    lock = threading.RLock()
    numbers = itertools.count()
    tables: Mapping[str, Table]
    wider: dict[str, str]
    """The attributes that have been assigned what their type cannot hold, with one that can."""


def _assignments(function: Any) -> Iterator[Any]:
    return (own for block in function.blocks.values() for own in block.find_insts(ir.Assign))


def _definition(function: Any, variable: Any, operation: str) -> Any:
    found = ir_utils.guard(ir_utils.get_definition, function, variable)
    return found if getattr(found, "op", None) == operation else None


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _Adapt(compiler_machinery.FunctionPass):
    """Replaces what numba cannot call: `record`, which takes any keywords, and plain functions."""

    _name = "tickwalk_adapt"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        for assignment in list(_assignments(function)):
            value = assignment.value
            if isinstance(value, ir.Global | ir.FreeVar):
                value.value = _checked(value.value, function.func_id.func, assignment.loc)
            elif getattr(value, "op", None) == "call":
                self._record(function, value)
        function._definitions = ir_utils.build_definitions(function.blocks)
        return True

    def _record(self, function: Any, call: Any) -> None:
        method = _definition(function, call.func, "getattr")
        if method is None or method.attr != "record" or method.value.name == "self":
            return
        named = (
            ir_utils.guard(ir_utils.get_definition, function, call.args[0]) if call.args else None
        )
        for number, (attribute, table) in enumerate(_Work.tables.items()):
            if (
                getattr(named, "attr", None) == attribute
                or getattr(named, "value", None) == table.name
            ):
                add_row = recorder(number, table, [name for name, _ in call.kws], call.loc)
                for own in _assignments(function):
                    if own.value is method:
                        own.value = ir.Global("record", add_row, own.loc)
                    elif own.value is named:
                        own.value = ir.Const(None, own.loc)
                call.args, call.kws = [method.value, *(value for _, value in call.kws)], ()
                return
        raise refusal("record needs a table of the class, written there as self.name", call.loc)


_HELPERS: set[object] = set()


def _checked(value: Any, user: Any, place: Any) -> Any:
    """Lets compiled code call a function of its own module, with every index checked."""
    if is_jitted(value) and not value.targetoptions.get("boundscheck"):
        raise refusal(f"{value.__name__} must check its indices; add boundscheck=True", place)
    if inspect.isfunction(value) and value.__module__ == user.__module__ and value not in _HELPERS:
        _HELPERS.add(register_jitable(**_OPTIONS)(value))
    return value


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _CheckStores(compiler_machinery.AnalysisPass):
    """numba would cut a float short to store it in a whole number, and say nothing."""

    _name = "tickwalk_check_stores"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function, kinds = state.func_ir, state.typemap
        for block in function.blocks.values():
            for store in block.find_insts(ir.SetAttr):
                if isinstance(own := kinds[store.target.name], StateType):
                    self._check(function, store, own.fields[store.attr], kinds[store.value.name])
        return False

    def _check(self, function: Any, store: Any, field: Field, given: Any) -> None:
        name = store.attr
        if field.shape is not None:
            change = _definition(function, store.value, "inplace_binop")
            changed = change and _definition(function, change.lhs, "getattr")
            if not changed or changed.attr != name or change.fn.__name__ == "imatmul":
                raise refusal(f"an array cannot be replaced; write self.{name}[:] = ..", store.loc)
            return
        plain = types.unliteral(given.type if isinstance(given, types.Optional) else given)
        kinds = (types.Boolean, types.Integer, types.Float)
        rank = next((rank for rank, kind in enumerate(kinds) if isinstance(plain, kind)), None)
        if rank is None:
            raise refusal(f"self.{name} must stay a number, and is given {plain}", store.loc)
        if rank > SCALARS.index(_Work.wider.get(name, field.dtype)):
            _Work.wider[name] = SCALARS[rank]


class _Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Adapt, untyped_passes.IRProcessing)
        passes.add_pass_after(_CheckStores, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]


_OPTIONS: dict[str, Any] = {"boundscheck": True, "pipeline_class": _Compiler}


def _compile(kind: type, fields: Mapping[str, Field], names: list[str]) -> dict[str, Any]:
    """The compiled entry of each of these hooks, for instances with these fields."""
    own_type = type("State", (StateType,), {})
    register_model(own_type)(models.OpaqueModel)
    state = own_type(f"{kind.__name__}#{next(_Work.numbers)}", fields)
    for name in set(dir(kind)) - set(fields):
        if inspect.isfunction(method := inspect.getattr_static(kind, name)) and name[:2] != "__":
            add_method(own_type, name, method, **_OPTIONS)
    signature = types.int64(state, TURN, *[types.int64] * 4)
    entries = {
        name: numba.njit(signature, no_cpython_wrapper=True)(_ENTRIES[name]) for name in names
    }
    return {name: entry.overloads[signature.args] for name, entry in entries.items()}


def _place(kind: type, file: str, line: int) -> str:
    text = linecache.getline(file, line).strip()
    return f"{kind.__name__} cannot be compiled, at line {line} of {file}" + (
        text and f" (`{text}`)"
    )


def _unfit(place: str, reason: str) -> TypeError:
    return TypeError(f"{place}: {reason}. Change that, or take @tickwalk.compiled off the class")


def _explained(kind: type, error: Exception) -> TypeError:
    """The gist of one of numba's long messages, at the innermost line of the user's."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    files = {os.path.basename(code.co_filename): code.co_filename for code in _own_codes(kind)}
    places = re.findall(r'File "(.*?)", line (\d+)|(?:from|at) (\S+) \((\d+)\)', text)
    lines = [(os.path.basename(a or c), int(b or d)) for a, b, c, d in places]
    first = next(_own_codes(kind))
    known = [(files[name], line) for name, line in lines if name in files]
    ours = re.search(f"{MARK}(.*)", text)
    vague = (
        "Failed in",
        "-",
        "No implementation",
        ">>>",
        "There are",
        "Overload",
        "With arg",
        "Rejected",
        "TypingError: Failed",
    )
    plain = (line.strip() for line in text.splitlines())
    reason = (
        ours[1]
        if ours
        else next(
            (own for own in plain if own and not own.startswith(vague)), "numba cannot type it"
        )
    )
    if unknown := re.search(
        r"(?:Unknown|resolve) (?:set)?attribute:? '?(\w+)'? of type (\S+)|setattr: \((\S+)\)\.(\w+)",
        text,
    ):
        name, owner = unknown[1] or unknown[4], unknown[2] or unknown[3]
        if owner == "Turn":
            reason = f"a compiled turn has no `{name}`"
        elif "#" in owner:
            reason = f"self.{name} is neither a plain method, nor a number or an array that __init__ sets"
    return _unfit(
        _place(kind, *(known or [(first.co_filename, first.co_firstlineno)])[0]), reason.rstrip(".")
    )


def _own_codes(kind: type) -> Iterator[Any]:
    bases = {*codes(Trader), *codes(Source)}
    return (code for code in codes(kind) if code not in bases)


def _setting_place(kind: type, attribute: str) -> str:
    """Where a class's code sets an attribute."""
    for code in sorted(_own_codes(kind), key=lambda code: code.co_name != "__init__"):
        for step in dis.get_instructions(code):
            if step.opname == "STORE_ATTR" and step.argval == attribute:
                lines = (line for start, end, line in code.co_lines() if start <= step.offset < end)
                return _place(kind, code.co_filename, next(lines) or code.co_firstlineno)
    return f"{kind.__name__} cannot be compiled"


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
        elif field.shape and any(np.may_share_memory(value, other) for other in arrays):  # type: ignore[arg-type]
            reason = f"self.{name} shares its memory with another attribute"
        else:
            is_shared = field.shape is not None and np.may_share_memory(value, twin[name])  # type: ignore[arg-type]
            found[name] = replace(field, is_shared=is_shared), value
            arrays += [value] if field.shape else []
            continue
        raise _unfit(_setting_place(kind, name), reason)
    return found


_DONE: dict[object, tuple[dict[str, Field], dict[str, Any]]] = {}


def _compiled(
    kind: type, fields: dict[str, Field], names: list[str]
) -> tuple[dict[str, Field], dict[str, Any]]:
    """Widens the fields until they hold all that the code assigns."""
    while True:
        _Work.wider = {}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", errors.NumbaWarning)
                entries = _compile(kind, fields, names)
        except (errors.NumbaError, errors.UnsupportedBytecodeError, NotImplementedError) as error:
            raise _explained(kind, error) from None
        if not _Work.wider:
            return fields, entries
        fields = {**fields, **{name: Field(dtype) for name, dtype in _Work.wider.items()}}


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
        key = kind, tuple(fields.items()), tuple(_own_codes(kind))
        with _Work.lock:
            if key not in _DONE:
                _Work.tables = tables
                _DONE[key] = _compiled(kind, fields, names)
        fields, entries = _DONE[key]
        self.hooks = [
            own.library.get_pointer_to_function(own.fndesc.llvm_func_name) if own else 0
            for own in map(entries.get, _ENTRIES)
        ]
        words = [field.words(attributes[name][1]) for name, field in fields.items()]
        self.state = np.concatenate([*words, np.zeros(1, np.uint64)]).tolist()
