"""One run that a program steps."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, Literal, Protocol

import polars as pl

from . import _native
from ._arguments import assignments, locate, whole, whole_or_none
from ._extend import Extension
from ._ladder import LEVELS, ladder
from ._prepare import prepare
from ._results import Results, delivered
from ._saving import check_version
from ._scenario import ScenarioLike, naming_arguments, with_own_plugins

_SHOWN_MARKETS = 6


class MarketView(Protocol):
    """A market as it is now, with no delay. It moves on with its simulation."""

    @property
    def best_bid(self) -> int | None:
        """The highest price that is bid, if any."""

    @property
    def best_ask(self) -> int | None:
        """The lowest price that is asked, if any."""

    @property
    def bid_quantity(self) -> int:
        """The shares at the best bid."""

    @property
    def ask_quantity(self) -> int:
        """The shares at the best ask."""

    @property
    def last_price(self) -> int:
        """The price of the last trade, or the opening price."""

    @property
    def mid_or_last(self) -> float:
        """Halfway between the quotes, or the last price while a side is empty or they cross."""

    @property
    def tick(self) -> int:
        """The step between prices: 1, except in a replay that keeps the file's units."""

    @property
    def in_call(self) -> bool:
        """Whether orders only gather for an auction now, so that the book may cross."""

    @property
    def value(self) -> float:
        """The value that the plugin `Fundamental` gives the market, in ticks."""

    @property
    def volume(self) -> int:
        """The shares that the market has traded since the start of the warm-up."""

    @property
    def indicative(self) -> _native.Indicative | None:
        """In a call, the auction that would be held if it ended now."""

    def levels(self, side: Literal["buy", "sell"], count: int = 10) -> list[tuple[int, int]]:
        """The best occupied prices of a side, with their shares."""


class Starter:
    """A scenario that is ready to start simulations, with the user's plugins."""

    def __init__(self, native: _native.Starter, plugins: Sequence[Extension]) -> None:
        self.native, self.plugins = native, plugins

    @classmethod
    def of(
        cls, scenario: ScenarioLike, set: Mapping[str, object] | None, plugins: Sequence[Extension]
    ) -> "Starter":
        plugins = with_own_plugins(scenario, plugins)
        return cls(_native.Starter(*locate(scenario), assignments(set), prepare(plugins)), plugins)

    def adding(self, plugin: str) -> "Starter":
        return Starter(self.native.adding(plugin), self.plugins)

    def start(self, seed: int | None) -> "Simulation":
        return Simulation._of(self.native.start(seed, 0, 0), self)

    def __deepcopy__(self, memo: object) -> "Starter":
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return _starter, (_native.__version__, self.native.printed(), self.plugins)


def _starter(version: str, printed: tuple[str, str, Path], plugins: Sequence[Extension]) -> Starter:
    check_version(version, "this simulation")
    return Starter(_native.Starter.from_printed(printed, prepare(plugins)), plugins)


def _restored(starter: Starter, saved: bytes, files: dict[str, int]) -> "Simulation":
    return Simulation._of(starter.native.restore(saved, files), starter)


class Simulation:
    """One replicate, which can be advanced, looked at, acted on and forked.

    It starts at the end of the warm-up. However it is stepped, it gives the rows that `run` gives
    for its replicate. The scenario needs no `stop`. `set`, `seed` and `plugins` are as for `run`.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        *,
        set: Mapping[str, object] | None = None,
        seed: int | None = None,
        point: int = 0,
        replicate: int = 0,
        plugins: Sequence[Extension] = (),
    ) -> None:
        which = whole("point", point, 0), whole("replicate", replicate, 0)
        with naming_arguments(scenario):
            starter = Starter.of(scenario, set, plugins)
            self._adopt(starter.native.start(whole_or_none("seed", seed, 0), *which), starter)

    def _adopt(self, native: _native.Simulation, starter: Starter) -> "Simulation":
        self._native, self._starter = native, starter
        self._ended: tuple[float, int, int, str | None] | None = None
        return self

    @classmethod
    def _of(cls, native: _native.Simulation, starter: Starter) -> "Simulation":
        return cls.__new__(cls)._adopt(native, starter)

    def run(
        self, *, time: float | None = None, trades: float | None = None, events: float | None = None
    ) -> None:
        """Go onward by the first of these to be reached, or to the end if that is sooner.

        After Ctrl-C it can go on, unless that came inside a plugin of your own.
        """
        self._native.run(
            time, whole_or_none("trades", trades, 0), whole_or_none("events", events, 0)
        )

    def _progress(self) -> tuple[float, int, int, str | None]:
        return self._ended or self._native.progress()

    @property
    def now(self) -> float:
        """The time as the tables have it, from the end of the warm-up."""
        return self._progress()[0]

    @property
    def events(self) -> int:
        """The events since the end of the warm-up."""
        return self._progress()[1]

    @property
    def trades(self) -> int:
        """The trades since the end of the warm-up."""
        return self._progress()[2]

    @property
    def stop_reason(self) -> str | None:
        """Why the run ended, if it has."""
        return self._progress()[3]

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        return self.stop_reason is not None

    @property
    def shared(self) -> Mapping[Any, Any]:
        """What the run's Python plugins have put in `turn.shared`. From here it is read-only."""
        return self._native.market(None).shared

    def market(self, name: str | None = None) -> MarketView:
        """The market with this name, or the first."""
        return self._native.market(name)

    def trader(self, name: str) -> _native.Turn:
        """A trader of the `Controlled` plugin, with what a turn offers. Its latency applies."""
        return self._native.trader(name)

    def wealth(self, trader: str) -> float:
        """A controlled trader's wealth as the markets have it, which latency does not delay."""
        return self._native.wealth(trader)

    def members(self, population: str) -> list[str]:
        """The names of a population's traders who are present, in order of entry."""
        return self._native.members(population)

    def spawn(self, population: str) -> str:
        """Add a newcomer to a population now, and return its name."""
        return self._native.spawn(population)

    def retire(self, trader: str) -> None:
        """Make a trader of any population leave now. Its orders are cancelled."""
        self._native.retire(trader)

    def fork(self, seed: int | None = None) -> "Simulation":
        """A copy, which goes on as this one would. With `seed` it gets new random streams.

        Forks that get one seed at one time get the same streams.
        """
        return Simulation._of(self._native.fork(whole_or_none("seed", seed, 0)), self._starter)

    def __copy__(self) -> "Simulation":
        return self.fork()

    def __deepcopy__(self, memo: object) -> "Simulation":
        return self.fork()

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle holds the scenario and all that was done to the run, which loading repeats."""
        return _restored, (self._starter, self._native.save(), self._starter.native.data_files())

    def stop(self, reason: str = "stopped") -> None:
        """End the run now, with this `stop_reason`."""
        self._native.stop(reason)

    def finish(self) -> Results[pl.DataFrame]:
        """Run to the end, and return the tables. Without a `stop`, the run ends where it is."""
        self._native.complete()
        self._ended = self._native.progress()
        return delivered(self._native.finish())

    def _repr_html_(self) -> str:
        """In a notebook, a simulation shows the book of each of its first few markets."""
        names = [] if self._ended else self._native.markets()
        html = f"<p>{escape(repr(self)[1:-1])}</p>"
        for name in names[:_SHOWN_MARKETS]:
            market = self.market(name)
            state = ", in a call" if market.in_call else ""
            title = f"{name}: last price {market.last_price}{state}"
            html += ladder(title, market.levels("buy", LEVELS), market.levels("sell", LEVELS))
        if len(names) > _SHOWN_MARKETS:
            html += f"<p>and {len(names) - _SHOWN_MARKETS} more markets</p>"
        return html

    def __repr__(self) -> str:
        ending = f", ended by {self.stop_reason}" if self.done else ""
        return f"<Simulation at time {self.now}, after {self.trades} trades{ending}>"
