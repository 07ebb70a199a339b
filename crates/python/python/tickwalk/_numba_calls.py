"""How compiled code calls the engine. `operations.rs` is the other half."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic, models, register_model

from . import _native

WORD = ir.IntType(64)
# It sets our own reasons apart in numba's long messages.
MARK = "tickwalk cannot compile this: "
_ADDRESSES = _native.operations()
_TYPES = {"int": types.int64, "float": types.float64, "bool": types.boolean}
_NAMES = {"int": "a whole number", "float": "a number", "bool": "True or False", "str": "text"}
_ACCEPTED = {
    "int": (types.Integer, types.Boolean),
    "float": (types.Integer, types.Boolean, types.Float),
    "bool": (types.Boolean,),
    "str": (types.UnicodeType,),
}


class TurnType(types.Type):
    """A pointer to a `Handle`."""


register_model(TurnType)(models.OpaqueModel)
TURN = TurnType("Turn")


def refusal(reason: str, place: Any = None) -> Exception:
    error: Exception = TypingError(MARK + reason, loc=place)
    return error


def _result_type(kind: str) -> Any:
    if kind.endswith("?"):
        return types.Optional(_TYPES[kind[:-1]])
    return {**_TYPES, "none": types.none, "turn": TURN}[kind]


def _check(name: str, kind: str, given: Any) -> None:
    plain = types.unliteral(given.type if isinstance(given, types.Optional) else given)
    is_none = kind.endswith("?") and given == types.none
    if not (is_none or isinstance(plain, _ACCEPTED[kind.rstrip("?")])):
        raise refusal(f"{name} needs {_NAMES[kind.rstrip('?')]} where it is given {plain}")


def _words(context: Any, builder: Any, kind: str, given: Any, value: Any) -> list[Any]:
    """None, where a value is needed, raises as the code runs."""
    if kind == "str?":
        is_none = given == types.none
        return [WORD(0)] if is_none else [WORD(1), *_words(context, builder, "str", given, value)]
    if kind == "str":
        value = context.cast(builder, value, given, types.unicode_type)
        text = cgutils.create_struct_proxy(types.unicode_type)(context, builder, value=value)
        return [builder.ptrtoint(text.data, WORD), text.length, builder.sext(text.kind, WORD)]
    wanted = types.float64 if kind.startswith("float") else types.int64
    if not kind.endswith("?"):
        return [builder.bitcast(context.cast(builder, value, given, wanted), WORD)]
    value = context.cast(builder, value, given, types.Optional(wanted))
    optional = context.make_helper(builder, types.Optional(wanted), value)
    return [builder.zext(optional.valid, WORD), builder.bitcast(optional.data, WORD)]


def _read(context: Any, builder: Any, kind: str, word: Any, status: Any) -> Any:
    if kind.endswith("?"):
        inner = _TYPES[kind[:-1]]
        some = context.make_optional_value(
            builder, inner, _read(context, builder, kind[:-1], word, status)
        )
        is_some = builder.icmp_signed("==", status, status.type(0))
        return builder.select(is_some, some, context.make_optional_none(builder, inner))
    if kind == "bool":
        return builder.icmp_signed("!=", word, WORD(0))
    if kind == "turn":
        return builder.inttoptr(word, cgutils.voidptr_t)
    if kind == "none":
        return context.get_dummy_value()
    return builder.bitcast(word, context.get_value_type(_TYPES[kind]))


def operation(name: str, result: str, *parameters: str, shown: str = "") -> Callable[..., Any]:
    """A function that compiled code calls with the turn and a tuple of the arguments.

    The kinds are int, float, bool and str, with a ? if they may be None. Errors call it `shown`.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = zip(
            parameters, signature.args[1], cgutils.unpack_tuple(builder, values[1]), strict=True
        )
        words = [word for argument in arguments for word in _words(context, builder, *argument)]
        array = cgutils.alloca_once(builder, WORD, size=len(words) + 1)
        for index, word in enumerate(words):
            builder.store(word, cgutils.gep_inbounds(builder, array, index))
        kind = ir.FunctionType(ir.IntType(32), [values[0].type, array.type])
        status = builder.call(
            builder.inttoptr(WORD(_ADDRESSES[name]), kind.as_pointer()), [values[0], array]
        )
        with builder.if_then(builder.icmp_signed("==", status, status.type(2)), likely=False):
            context.call_conv.return_user_exc(builder, ValueError, (f"turn.{name} was refused",))
        return _read(context, builder, result, builder.load(array), status)

    def typed(typing: Any, turn: Any, arguments: Any) -> Any:
        for kind, given in zip(parameters, arguments, strict=True):
            _check(shown or f"turn.{name}", kind, given)
        return _result_type(result)(turn, arguments), generate

    function: Callable[..., Any] = intrinsic(typed)
    return function
