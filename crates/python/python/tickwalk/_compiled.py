"""Marks a class to be compiled. Only a class that has the mark makes the package import numba."""

import importlib.util
from typing import TypeVar

from ._extend import Source, Trader

Kind = TypeVar("Kind", bound=type[Source] | type[Trader])
_MARK = "_tickwalk_compiled"


def compiled(kind: Kind) -> Kind:
    """Have numba compile a Source or a Trader, which then runs about as fast as one in Rust.

    Its `__init__` runs in Python, and must set every attribute to a number, a boolean or a numpy
    array of those. The other methods are compiled when a scenario first uses the class. It gives
    the same results with and without this decorator. A subclass needs its own.
    """
    if not (isinstance(kind, type) and issubclass(kind, Source | Trader)):
        raise TypeError(f"{kind!r} is no subclass of Source or Trader, so it cannot be compiled")
    if importlib.util.find_spec("numba") is None:
        raise ModuleNotFoundError(
            "@tickwalk.compiled needs numba; pip install numba, or take the decorator off"
        )
    setattr(kind, _MARK, True)
    return kind


def is_compiled(plugin: object) -> bool:
    return isinstance(plugin, type) and _MARK in vars(plugin)
