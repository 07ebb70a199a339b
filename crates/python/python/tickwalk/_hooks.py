"""Which of a trader's methods the engine calls."""

import inspect
from collections.abc import Iterator
from types import CodeType
from typing import NamedTuple

from ._extend import Source, Trader
from ._results import warn

_PARAMETERS = {
    "wake": ("self", "turn"),
    "filled": ("self", "turn", "fill"),
    "withdrawn": ("self", "turn", "withdrawal"),
    "at_start": ("self", "turn"),
    "at_end": ("self", "turn"),
}


def _own_parameters(kind: object, name: str) -> list[inspect.Parameter] | None:
    """Those of a class's own method, if it has a plain one of this name."""
    method = inspect.getattr_static(kind, name, None)
    if not inspect.isfunction(method) or method is getattr(Trader, name):
        return None
    return list(inspect.signature(method).parameters.values())


def _fits(parameters: list[inspect.Parameter], name: str) -> bool:
    takes_any = any(own.kind is own.VAR_POSITIONAL for own in parameters)
    return takes_any or len(parameters) >= len(_PARAMETERS[name])


def codes(kind: object) -> Iterator[CodeType]:
    """The code of a user's class and of its bases, with that of the functions inside."""
    members = [own for base in getattr(kind, "__mro__", ()) for own in vars(base).values()]
    functions = [inspect.unwrap(own) for own in members if inspect.isfunction(own)]
    todo = [own.__code__ for own in functions if inspect.isfunction(own)]
    while todo:
        yield (code := todo.pop(0))
        todo += [inner for inner in code.co_consts if isinstance(inner, CodeType)]


def _mentions(kind: object, name: str) -> bool:
    return any(name in code.co_names for code in codes(kind))


class Hooks(NamedTuple):
    """A class may use the name of a hook for something else, which is then left alone."""

    at_start: bool
    at_end: bool
    withdrawn: bool
    filled: bool

    @classmethod
    def of(cls, kind: object) -> "Hooks":
        def has(name: str) -> bool:
            method = getattr(kind, name, None)
            if not inspect.isfunction(method) or method is getattr(Trader, name):
                return False
            return _fits(list(inspect.signature(method).parameters.values()), name)

        # This one is looked up on the instance, which may be given its own.
        filled = getattr(kind, "filled", None) is not Trader.filled or _mentions(kind, "filled")
        return cls(has("at_start"), has("at_end"), has("withdrawn"), filled)


def check_hooks(kind: type[Source] | type[Trader]) -> None:
    """Names a method that has too few parameters for its hook, unless the class calls it itself."""
    for name in _PARAMETERS if issubclass(kind, Trader) else ["wake"]:
        parameters = _own_parameters(kind, name)
        if parameters is None or _fits(parameters, name) or _mentions(kind, name):
            continue
        slip = (
            f"{kind.__name__}.{name} has too few parameters for the engine to call it; "
            f"write def {name}({', '.join(_PARAMETERS[name])})"
        )
        if name == "wake" or any(own.name == "turn" for own in parameters):
            raise TypeError(slip)
        warn([f"{slip}, or give it another name"], depth=5)
