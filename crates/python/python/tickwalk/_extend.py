"""Laws, order sources and traders written in Python."""

import inspect
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._native import Turn
from ._settings import read

Moment = float | Callable[..., float]


@dataclass(frozen=True)
class Law:
    """A law for waits or sizes, which a scenario can then call by `name`.

    `sampler(rng, size, **settings)` returns `size` numbers of zero or more, drawn with the numpy
    generator `rng` alone. It gets the law's settings from the scenario, except for `scale`, which
    the engine applies. `mean` and `variance` are numbers, or functions of those settings; give
    `math.inf` where there is none. `tail_index` is the `a` of a power tail, P(X > x) ~ x^-a, which
    tells which moments are left where several clocks race.
    """

    name: str
    sampler: Callable[..., ArrayLike]
    mean: Moment
    variance: Moment = math.nan
    tail_index: Moment = math.nan


class Fill(NamedTuple):
    """One of a trader's orders traded."""

    order: int
    side: Literal["buy", "sell"]
    price: int
    quantity: int


class Withdrawal(NamedTuple):
    """Shares of one of a trader's orders are gone, and did not trade."""

    order: int
    quantity: int
    reason: Literal["rejected", "cancelled", "expired"]


class Table:
    """A table of your own, as an attribute of a Source or Trader class. `turn.record` adds a row.

    Each column is `float`, `int`, `bool` or `str`, and a value may be None. The columns `time` and
    `source` come by themselves. Text is kept for good, so use it for names and not for numbers.
    """

    def __init__(self, name: str, /, **columns: type) -> None:
        self.name = name
        self.columns = {"time": float, "source": str, **columns}
        for column, kind in columns.items():
            if kind not in (float, int, bool, str):
                raise TypeError(f"the column {column} is {kind!r}; use float, int, bool or str")


class Source(ABC):
    """An order source. A scenario calls it by its class name, as in `MyFlow(rate: 2, width: 5)`.

    `rate` sets its Poisson clock, and the other settings go to `__init__`. Each run makes a new
    instance. Its source is named after the class: `my_flow`.
    """

    @abstractmethod
    def wake(self, turn: Turn) -> None:
        """Its clock fired."""


class Trader(ABC):
    """A trader. A scenario calls it by its class name, as in `Momentum(traders: (count: 9))`.

    `traders` holds the population's settings, and the others go to `__init__`. With
    `markets: ["a", "b"]` it has an account in each; `__init__` need not take that. Each run makes a
    new instance for each trader, and a fork copies it with `copy.deepcopy`.
    """

    @abstractmethod
    def wake(self, turn: Turn) -> None:
        """Its clock fired, a market event woke it, or the time came that it had asked for."""

    def filled(self, turn: Turn, fill: Fill) -> None:  # noqa: B027
        """News came that one of its orders traded. Its account already shows it."""

    def withdrawn(self, turn: Turn, withdrawal: Withdrawal) -> None:  # noqa: B027
        """News came that one of its orders was rejected, cancelled or expired, even by itself."""

    def at_start(self, turn: Turn) -> None:  # noqa: B027
        """The run starts, before its warm-up and before any clock fires."""


Extension = Law | type[Source] | type[Trader]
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

    def _moment(self, moment: Moment) -> float:
        return float(moment(**self.settings) if callable(moment) else moment)

    def __call__(self, seed: int, size: int) -> bytes:
        drawn = self.law.sampler(np.random.default_rng(seed), size, **self.settings)
        values = np.asarray(drawn, dtype=np.float64)
        if values.shape != (size,) or not (values >= 0).all():
            raise ValueError(f"the sampler of {self.law.name} must return {size} numbers >= 0")
        return values.tobytes()


def _has_hook(kind: object, name: str, arguments: int) -> bool:
    """A class may use the name for something else, which is then left alone."""
    method = getattr(kind, name, None)
    if not inspect.isfunction(method) or method is getattr(Trader, name):
        return False
    return len(inspect.signature(method).parameters) >= arguments


class _Factory:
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

    def _read(self) -> dict[str, Any]:
        """Read again for each instance, so that none shares a list with another."""
        settings = read(self.settings).items()
        return {key: value for key, value in settings if key != "markets" or self.takes_markets}

    def describe(self) -> tuple[object, ...]:
        hooks = _has_hook(self.kind, "at_start", 2), _has_hook(self.kind, "withdrawn", 3)
        members = (inspect.getattr_static(self.kind, name, None) for name in dir(self.kind))
        tables = [
            (table.name, [(column, kind.__name__) for column, kind in table.columns.items()])
            for table in members
            if isinstance(table, Table)
        ]
        return self.name, hooks, tables, (self.markets, self.takes_markets)

    def __call__(self) -> object:
        return self.kind(**self._read())


def libraries(plugins: Iterable[Extension]) -> dict[str, str]:
    """The versions that decide what these plugins draw."""
    has_laws = any(isinstance(plugin, Law) for plugin in plugins)
    return {"numpy": np.__version__} if has_laws else {}


def prepare(plugins: Iterable[Extension]) -> list[Prepared]:
    """Each extension as the native half takes it."""
    prepared: list[Prepared] = []
    for plugin in plugins:
        if isinstance(plugin, Law):
            prepared.append(("law", plugin.name, partial(_Sampler, plugin)))
        elif isinstance(plugin, type) and issubclass(plugin, Source | Trader):
            kind = "trader" if issubclass(plugin, Trader) else "source"
            prepared.append((kind, plugin.__name__, partial(_Factory, plugin, plugin.__name__)))
        else:
            raise TypeError(f"{plugin!r} is not a Law, nor a subclass of Source or Trader")
    return prepared
