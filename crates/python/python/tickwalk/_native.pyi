import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, Protocol

_Path = str | os.PathLike[str]
_Side = Literal["buy", "sell"]
_Span = tuple[int, int, int]
_Prepared = tuple[str, str, Callable[[str], object]]

__version__: str

class _Table(Protocol):
    """A `tickwalk.Table`."""

    name: str

class OpenOrder:
    """An order that a trader has sent, and not yet heard the end of."""

    @property
    def id(self) -> int:
        """What `cancel` and `reduce` call it by."""
    @property
    def side(self) -> _Side:
        """Whether it buys or sells."""
    @property
    def price(self) -> int | None:
        """Its limit, unless it is a market order."""
    @property
    def quantity(self) -> int:
        """The shares that remain."""

class Print:
    """A trade as traders see it, which does not name its parties."""

    @property
    def time(self) -> float:
        """When it was made, on the scale of `Turn.now`."""
    @property
    def price(self) -> int:
        """In ticks."""
    @property
    def quantity(self) -> int:
        """The shares that trade."""
    @property
    def aggressor(self) -> _Side:
        """The side of the incoming order; in an auction, of the later one."""

class Indicative:
    """The auction that would be held if a call ended now."""

    @property
    def price(self) -> int | None:
        """None if nothing would trade."""
    @property
    def quantity(self) -> int:
        """The shares that trade."""
    @property
    def surplus(self) -> int:
        """The shares that are bid at that price, less those that are offered."""

class Consolidated:
    """The best bid and ask among several markets, and the markets that have them."""

    @property
    def bid(self) -> int | None:
        """The highest bid, if any."""
    @property
    def ask(self) -> int | None:
        """The lowest ask, if any."""
    @property
    def bid_market(self) -> str | None:
        """The market that has the bid."""
    @property
    def ask_market(self) -> str | None:
        """The market that has the ask."""

class Turn:
    """One firing of a source or a trader. It is valid only during the call that it is given to.

    A trader with latency sees the market as it was when the latest news left it.
    """

    @property
    def now(self) -> float:
        """The time since the start of the warm-up."""
    @property
    def observed_time(self) -> float | None:
        """The time as the tables have it, from the end of the warm-up; None until then."""
    @property
    def name(self) -> str:
        """The source's or trader's name, as the tables have it."""
    @property
    def market_name(self) -> str:
        """A turn starts in the market of its cause: the clock, the news or the fill."""
    def on(self, market: str) -> Turn:
        """The same turn in another of a trader's markets, with its account and latency there."""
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
    def mid_or_last(self) -> float:
        """Halfway between the quotes, or the last price while a side is empty or they cross."""
    @property
    def tick(self) -> int:
        """The step between prices: 1, except in a replay that keeps the file's units."""
    @property
    def last_price(self) -> int:
        """The price of the last trade, or the opening price."""
    @property
    def value(self) -> float:
        """The value that the plugin `Fundamental` gives the market, in ticks."""
    @property
    def volume(self) -> int:
        """The shares that the market has traded since the start of the warm-up."""
    @property
    def trades(self) -> list[Print]:
        """The trades that have reached a trader since it last woke or read them, oldest first.

        Its population needs `tape: true` or `wake_on: [Trade]`.
        """
    @property
    def indicative(self) -> Indicative | None:
        """In a call, the auction that would be held if it ended now."""
    @property
    def consolidated(self) -> Consolidated:
        """The best quotes of several markets, from the plugin `ConsolidatedQuote`."""
    def ahead(self, order: int) -> int | None:
        """The shown shares ahead of an own order at its price; None unless the book shows it."""
    def private_value(self, side: _Side) -> float | None:
        """What the next share that a trader buys or sells is worth to it, beyond `value`.

        It is None if that trade would take it past the `max_position` of its `private_values`.
        """
    @property
    def shared(self) -> dict[Any, Any]:
        """A dict for all Python code of one run. Each run starts empty, and a fork copies it."""
    @property
    def cash(self) -> int:
        """A trader's money, in ticks."""
    @property
    def position(self) -> int:
        """A trader's shares; negative when short."""
    @property
    def fees(self) -> float:
        """The fees that a trader has paid, less its rebates. They are not taken off its cash."""
    @property
    def in_call(self) -> bool:
        """Whether orders only gather for an auction now, so that the book may cross."""
    @property
    def open_orders(self) -> list[int]:
        """The ids of the orders that a trader has sent, and not yet heard the end of."""
    @property
    def orders(self) -> list[OpenOrder]:
        """Those orders, with their details."""
    @property
    def wealth(self) -> float:
        """A trader's cash less fees, and its shares at the last price, over all its markets."""
    def record(self, table: _Table | str, /, **values: float | str | None) -> None:
        """Add a row to a table of its class, unless this is the warm-up."""
    def levels(self, side: _Side, count: int = 10) -> list[tuple[int, int]]:
        """The best occupied prices of a side, with their shares."""
    def limit(
        self,
        side: _Side,
        price: int,
        quantity: int = 1,
        *,
        policy: Literal["rest", "immediate_or_cancel", "fill_or_kill", "post_only"] = "rest",
        lifetime: float | None = None,
        replaces: int | None = None,
        stop: int | None = None,
        shown: int | None = None,
    ) -> int:
        """Send a limit order, and return its id.

        With `stop` it waits for a trade at that price or beyond. With `shown` it shows so many
        shares at a time, and with 0 it is hidden.
        """
    def market(self, side: _Side, quantity: int = 1, *, stop: int | None = None) -> int:
        """Send a market order, or with `stop` a stop order, and return its id."""
    def cancel(self, order: int) -> None:
        """Cancel an order. A trader can cancel only its own, and a source any."""
    def reduce(self, order: int, by: int) -> None:
        """Take shares off an order, which keeps its place."""
    def cancel_all(self) -> None:
        """Cancel all of a trader's open orders."""
    def wake_at(self, time: float) -> None:
        """Ask to fire once more at `time`, on the scale of `now`.

        Each call adds a firing, even for the same time. None replaces or cancels another.
        """
    def retire(self, reason: str = "retired") -> None:
        """Leave all markets once this turn is over. Its orders are cancelled, even on their way."""
    def spawn(self, population: str) -> None:
        """Make a newcomer join a population of this market, once this turn is over."""
    @property
    def exit_reason(self) -> str | None:
        """In the `at_end` of a trader who leaves, its reason. At the end of the run it is None."""
    def deposit(self, cash: int) -> None:
        """Add money to its cash in this market, or take some out. That is no profit."""
    def random(self) -> float:
        """A uniform number below 1. Draw only through the turn, or runs will not repeat."""
    def between(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`, both included."""
    def normal(self) -> float:
        """A draw from the normal law with a mean of 0 and a standard deviation of 1."""
    def exponential(self) -> float:
        """A draw from the exponential law with a mean of 1."""

class Results:
    def __init__(self, folder: _Path) -> None: ...
    def manifest(self) -> str: ...
    def packed(self) -> list[bytes]: ...
    @staticmethod
    def unpacked(manifest: str, folder: Path | None, tables: list[bytes]) -> Results: ...
    def warnings(self) -> list[str]: ...
    def folder(self) -> Path | None: ...
    def table(self, name: str, rows: int | None) -> Any: ...
    def summary(self) -> str: ...
    def report(self) -> tuple[str, list[tuple[str, str]]]: ...
    def export(
        self,
        folder: _Path,
        point: int,
        replicate: int,
        market: str | None,
        levels: int,
        cut: bool,
        tick: int,
        overwrite: bool,
    ) -> tuple[Path, Path]: ...

_Files = tuple[_Path, _Path | None, str | None, int | None, float | None, float | None]

class Job:
    def warnings(self) -> list[str]: ...
    def remaining(self) -> list[_Span]: ...
    def recipe(self) -> object: ...
    def note_version(self, library: str, version: str) -> None: ...
    def store(self, record: bytes) -> None: ...
    def complete(self, progress: Callable[[int, int], None]) -> Results: ...
    def close(self) -> None: ...

class Request:
    def __init__(
        self,
        *,
        plugins: Sequence[_Prepared] = (),
        threads: int = 0,
        out: _Path | None = None,
        format: str | None = None,
        overwrite: bool = False,
        resume: bool = False,
        shard: str | None = None,
        max_rows: int | None = None,
    ) -> None: ...
    def prepare(
        self,
        name: _Path,
        text: str | None,
        set: list[tuple[str, str]],
        seed: int | None,
        replicates: int | None,
    ) -> Job: ...
    def prepare_replay(self, files: _Files, every: float, check_only: bool) -> Job: ...
    def merge(self, shards: list[_Path]) -> Results: ...
    def fit(
        self, model: str, events: str, files: _Files, hold_out: float | None
    ) -> tuple[Results, str]: ...
    def compare(self, first: Results, second: Results) -> Results: ...

class Starter:
    def __init__(
        self,
        name: _Path,
        text: str | None,
        set: list[tuple[str, str]],
        plugins: Sequence[_Prepared],
    ) -> None: ...
    def printed(self) -> tuple[str, str, Path]: ...
    @staticmethod
    def from_printed(printed: tuple[str, str, Path], plugins: Sequence[_Prepared]) -> Starter: ...
    def data_files(self) -> dict[str, int]: ...
    def restore(self, saved: bytes, files: dict[str, int]) -> Simulation: ...
    def adding(self, plugin: str) -> Starter: ...
    def names(self) -> tuple[list[str], list[str]]: ...
    def seed(self) -> int | None: ...
    def start(self, seed: int | None, point: int, replicate: int) -> Simulation: ...

class Simulation:
    def run(self, time: float | None, trades: int | None, events: int | None) -> None: ...
    def progress(self) -> tuple[float, int, int, str | None]: ...
    def market(self, name: str | None) -> Turn: ...
    def markets(self) -> list[str]: ...
    def trader(self, name: str) -> Turn: ...
    def traders(self) -> list[str]: ...
    def members(self, population: str) -> list[str]: ...
    def spawn(self, population: str) -> str: ...
    def retire(self, trader: str) -> None: ...
    def wealth(self, trader: str) -> float: ...
    def wealth_at_sale(self, trader: str) -> float: ...
    def fork(self, seed: int | None) -> Simulation: ...
    def stop(self, reason: str) -> None: ...
    def save(self) -> bytes: ...
    def complete(self) -> None: ...
    def finish(self) -> Results: ...

def simulate_chunks(
    recipe: object,
    chunks: list[_Span],
    plugins: Sequence[_Prepared],
    check: Callable[[int, int], None],
) -> list[bytes]: ...
def operations() -> dict[str, int]: ...
def catalogue() -> str: ...
def examples() -> list[str]: ...
def example(name: str) -> str: ...
def main(arguments: list[str]) -> int: ...
