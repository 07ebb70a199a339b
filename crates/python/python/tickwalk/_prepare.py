"""A user's laws and classes, as the native half takes them."""

import inspect
import math
import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from ._compiled import is_compiled
from ._extend import Extension, Fill, Law, Moment, Source, Table, Trader, Withdrawal
from ._hooks import Hooks, check_hooks
from ._settings import read

Prepared = tuple[str, str, Callable[[str], object]]


def _check(settings: Any, function: Callable[..., object], name: str, *first: object) -> Any:
    try:
        inspect.signature(function).bind(*first, **settings)
    except TypeError as error:
        raise ValueError(f"the settings of {name} do not fit it: {error}") from None
    return settings


class _Sampler:
    def __init__(self, law: Law, settings: str) -> None:
        self.law = law
        self.settings = _check(read(settings), law.sampler, law.name, None, 0)
        self.mean = self._moment(law.mean)
        self.variance = self._moment(law.variance)
        self.tail_index = self._moment(law.tail_index)
        self.has_survival = law.survival is not None
        self.survival(self.mean if math.isfinite(self.mean) else 1.0)

    def survival(self, x: float) -> float:
        if self.law.survival is None:
            return math.nan
        with np.errstate(over="ignore", under="ignore"):
            chance = float(self.law.survival(np.float64(x), **self.settings))
        if not 0 <= chance <= 1:
            raise ValueError(f"the survival of {self.law.name} at {x} is {chance}; use 0 to 1")
        return chance

    def _moment(self, moment: Moment) -> float:
        return float(moment(**self.settings) if callable(moment) else moment)

    def __call__(self, seed: int, size: int) -> bytes:
        drawn = self.law.sampler(np.random.default_rng(seed), size, **self.settings)
        values = np.asarray(drawn, dtype=np.float64)
        if values.shape != (size,) or not (values >= 0).all():
            raise ValueError(f"the sampler of {self.law.name} must return {size} numbers >= 0")
        return values.tobytes()


def _tables(kind: object) -> dict[str, Table]:
    members = {name: inspect.getattr_static(kind, name, None) for name in dir(kind)}
    return {name: member for name, member in members.items() if isinstance(member, Table)}


class _Factory:
    """Makes instances of a class. `Description` in plugin.rs reads its attributes."""

    fill = Fill
    withdrawal = Withdrawal

    def __init__(self, kind: Callable[..., object], name: str, settings: str) -> None:
        self.kind = kind
        self.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()
        self.settings = settings
        markets = read(settings).get("markets", [])
        is_trader = isinstance(kind, type) and issubclass(kind, Trader)
        are_names = isinstance(markets, list) and all(isinstance(own, str) for own in markets)
        self.markets: list[str] = markets if is_trader and are_names else []
        parameters = inspect.signature(kind).parameters.values()
        self.takes_markets = not self.markets or any(
            own.name == "markets" or own.kind is own.VAR_KEYWORD for own in parameters
        )
        _check(self._read(), kind, name)
        self.hooks = Hooks.of(kind)
        tables = _tables(kind)
        self.tables = [
            (own.name, [(column, of_type.__name__) for column, of_type in own.columns.items()])
            for own in tables.values()
        ]
        self.compiled = None
        if isinstance(kind, type) and is_compiled(kind):
            from ._numba import Compiled

            self.compiled = Compiled(kind, self, self.hooks, tables)

    def _read(self) -> dict[str, Any]:
        """Read again for each instance, so that none shares a list with another."""
        settings = read(self.settings).items()
        return {key: value for key, value in settings if key != "markets" or self.takes_markets}

    def __call__(self) -> object:
        return self.kind(**self._read())


def libraries(plugins: Iterable[Extension]) -> dict[str, str]:
    """The versions that decide what these plugins draw."""
    has_laws = any(isinstance(plugin, Law) for plugin in plugins)
    return {"numpy": np.__version__} if has_laws else {}


def prepare(plugins: Iterable[Extension]) -> list[Prepared]:
    prepared: list[Prepared] = []
    for plugin in plugins:
        if isinstance(plugin, Law):
            prepared.append(("law", plugin.name, partial(_Sampler, plugin)))
        elif isinstance(plugin, type) and issubclass(plugin, Source | Trader):
            check_hooks(plugin)
            kind = "trader" if issubclass(plugin, Trader) else "source"
            kind = f"compiled {kind}" if is_compiled(plugin) else kind
            prepared.append((kind, plugin.__name__, partial(_Factory, plugin, plugin.__name__)))
        else:
            raise TypeError(f"{plugin!r} is not a Law, nor a subclass of Source or Trader")
    return prepared
