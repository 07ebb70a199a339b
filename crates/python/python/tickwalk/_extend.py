"""Laws, order sources and traders written in Python."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from ._native import Turn

Moment = float | Callable[..., float]


@dataclass(frozen=True)
class Law:
    """A law for waits or sizes, which a scenario can then call by `name`.

    `sampler(rng, size, **settings)` returns `size` numbers of zero or more, drawn with the numpy
    generator `rng` alone. It gets the law's settings from the scenario, except for `scale`, which
    the engine applies. `mean` and `variance` are numbers, or functions of those settings; give
    `math.inf` where there is none. `tail_index` is the `a` of a power tail, P(X > x) ~ x^-a, which
    tells which moments are left where several clocks race.

    `survival(x, **settings)` is P(X > x), as `sf` is in scipy. With it `LowTraffic`,
    `FiniteTraffic` and `QueueTheory` give their theory for such waits.
    """

    name: str
    sampler: Callable[..., ArrayLike]
    mean: Moment
    variance: Moment = math.nan
    tail_index: Moment = math.nan
    survival: Callable[..., float] | None = None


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
        """It enters: as a newcomer, or before the warm-up and before any clock fires."""

    def at_end(self, turn: Turn) -> None:  # noqa: B027
        """Its last turn, as it leaves or the run ends. Its account shows all its fills.

        A leaver's order trades only if it can at once. At the end of the run, none does.
        """


Extension = Law | type[Source] | type[Trader]
