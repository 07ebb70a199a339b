"""What is added to numba's compiler, so that a class does what it would in Python."""

import inspect
import itertools
import operator
import random
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numba import types
from numba.core import (
    analysis,
    compiler,
    compiler_machinery,
    ir,
    ir_utils,
    typed_passes,
    untyped_passes,
)
from numba.extending import is_jitted, register_jitable

from . import _numba_guards as guards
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


def _constant(function: Any, variable: Any) -> object:
    """What a variable is, if that is a constant, a global or a member of a module."""
    found = ir_utils.guard(ir_utils.get_definition, function, variable)
    if getattr(found, "op", None) == "getattr":
        module = _constant(function, found.value)
        return getattr(module, found.attr, None) if inspect.ismodule(module) else None
    return found.value if isinstance(found, ir.Const | ir.Global | ir.FreeVar) else None


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _Guard(compiler_machinery.FunctionPass):
    """Where Python would raise or give another value, numba goes on. This refuses, or checks."""

    _name = "tickwalk_guard"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        self._refuse_unset(function)
        for block in function.blocks.values():
            for assignment in list(block.find_insts(ir.Assign)):
                self._guard(function, block, assignment)
        function._definitions = ir_utils.build_definitions(function.blocks)
        return True

    def _refuse_unset(self, function: Any) -> None:
        blocks, uses = function.blocks, analysis.compute_use_defs(function.blocks)
        # For each block, the variables that some path from its start reads before it sets them.
        needs = {label: set(uses.usemap[label]) for label in blocks}
        for _ in blocks:
            for label in sorted(blocks, reverse=True):
                for later in blocks[label].terminator.get_targets():
                    needs[label] |= needs[later] - uses.defmap[label]
        for assignment in _assignments(function):
            name = assignment.target.name
            if name in needs[min(blocks)] and name.isidentifier():
                reason = f"`{name}` may be read without this having run; give it a value earlier"
                raise refusal(reason, assignment.loc)

    def _guard(self, function: Any, block: Any, assignment: Any) -> None:
        value, place = assignment.value, assignment.loc

        def assigned(what: Any) -> Any:
            variable = block.scope.redefine("$guard", place)
            index = next(at for at, own in enumerate(block.body) if own is assignment)
            block.body.insert(index, ir.Assign(what, variable, place))
            return variable

        def guarded(guard: guards.Guard, *arguments: Any) -> Any:
            callee = assigned(ir.Global("guard", guard, place))
            return assigned(ir.Expr.call(callee, list(arguments), (), place))

        kind = getattr(value, "op", None)
        if kind == "call":
            called = _constant(function, value.func)
            if isinstance(getattr(called, "__self__", 0), random.Random | np.random.RandomState):
                raise refusal("no seed governs that; draw with turn.random() and its like", place)
            # numba must still see a comparison with None, to drop the branch that has no type.
            if called is bool and value.args and not _definition(function, value.args[0], "binop"):
                value.args = [guarded(guards.condition, *value.args)]
            if callable(called) and called in guards.ARGUMENTS and len(value.args) == 1:
                value.args = [guarded(guards.ARGUMENTS[called], *list(value.args) * 2)]
        elif kind == "unary" and value.fn is operator.not_:
            if not _definition(function, value.value, "binop"):
                value.value = guarded(guards.condition, value.value)
        elif kind in ("binop", "inplace_binop") and value.fn in (operator.pow, operator.ipow):
            power = _constant(function, value.rhs)
            if isinstance(power, int) and power < 0:
                value.rhs = assigned(ir.Const(float(power), place))
            elif power is None:
                value.rhs = guarded(guards.exponent, value.rhs, value.lhs)
        elif kind == "inplace_binop" and _constant(function, value.rhs) is None:
            value.rhs = guarded(guards.operand, value.rhs, value.lhs)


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
            for store in block.find_insts((ir.SetItem, ir.StaticSetItem)):
                own, given = kinds[store.target.name], kinds[store.value.name]
                is_whole = isinstance(own, types.List) and not isinstance(own.dtype, types.Float)
                if is_whole and isinstance(given, types.Float):
                    raise refusal("that list has whole numbers; begin it with floats", store.loc)
            for change in block.find_exprs("unary"):
                is_boolean = isinstance(kinds[change.value.name], types.Boolean)
                if is_boolean and change.fn is operator.invert:
                    raise refusal("in Python ~True is -2; write `not`", change.loc)
        return False

    def _check(self, function: Any, store: Any, field: Field, given: Any) -> None:
        name = store.attr
        if field.shape is not None:
            change = _definition(function, store.value, "inplace_binop")
            changed = change and _definition(function, change.lhs, "getattr")
            if not changed or changed.attr != name or change.fn.__name__ == "imatmul":
                raise refusal(f"an array cannot be replaced; assign to self.{name}[:]", store.loc)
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
        passes.add_pass_after(_Guard, _Adapt)
        passes.add_pass_after(_CheckStores, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]


OPTIONS: dict[str, Any] = {"boundscheck": True, "pipeline_class": _Compiler}
