"""What is added to numba's compiler, so that a class does what it would in Python."""

import inspect
import itertools
import threading
from collections.abc import Iterator, Mapping
from typing import Any

from numba import types
from numba.core import (
    compiler,
    compiler_machinery,
    ir,
    ir_utils,
    typed_passes,
    untyped_passes,
)
from numba.extending import is_jitted, register_jitable

from ._extend import Table
from ._numba_calls import refusal
from ._numba_state import SCALARS, Field, StateType
from ._numba_turn import recorder


class Work:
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
        # Functions have been registered since this compilation began.
        state.typingctx.refresh()
        state.targetctx.refresh()
        return True

    def _record(self, function: Any, call: Any) -> None:
        method = _definition(function, call.func, "getattr")
        if method is None or method.attr != "record" or method.value.name == "self":
            return
        named = (
            ir_utils.guard(ir_utils.get_definition, function, call.args[0]) if call.args else None
        )
        for number, (attribute, table) in enumerate(Work.tables.items()):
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
        _HELPERS.add(register_jitable(**OPTIONS)(value))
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
        if rank > SCALARS.index(Work.wider.get(name, field.dtype)):
            Work.wider[name] = SCALARS[rank]


class _Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Adapt, untyped_passes.IRProcessing)
        passes.add_pass_after(_CheckStores, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]


OPTIONS: dict[str, Any] = {"boundscheck": True, "pipeline_class": _Compiler}
