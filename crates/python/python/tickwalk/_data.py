"""Recorded order flow: replaying it, fitting to it, and comparing with it."""

from pathlib import Path
from typing import Any, Literal

import polars as pl

from . import _native
from ._arguments import absolute, whole_or_none
from ._results import Format, PathLike, Results, delivered
from ._run import complete


def _opened(results: Results[Any] | PathLike) -> _native.Results:
    return results._native if isinstance(results, Results) else _native.Results(results)


def _choice(instrument: str | int | None, tick: int | None) -> tuple[str | None, int | None]:
    return None if instrument is None else str(instrument), whole_or_none("tick", tick, 1)


def replay(
    messages: PathLike,
    book: PathLike | None = None,
    *,
    every: float = 1.0,
    check_only: bool = False,
    instrument: str | int | None = None,
    tick: int | None = None,
    start: float | None = None,
    end: float | None = None,
    out: PathLike | None = None,
    format: Format | None = None,
    overwrite: bool = False,
) -> Results[pl.DataFrame]:
    """Replay a LOBSTER or Databento file into `trades`, `orders`, `quotes` and the stylised facts.

    `book` corrects the levels that it shows; with `check_only` it only scores the replay. Returns
    are taken over `every` seconds. `instrument` picks one of a Databento file's. `tick` is in the
    file's units, and `start` and `end` in seconds from its first.
    """
    request = _native.Request(out=absolute(out), format=format, overwrite=overwrite)
    files = messages, book, *_choice(instrument, tick), start, end
    return complete(request.prepare_replay(files, every, check_only), None)


def fit(
    model: Literal["waits", "hawkes", "cont-stoikov-talreja", "event-chain"],
    messages: PathLike,
    book: PathLike | None = None,
    *,
    events: Literal["all", "market"] = "all",
    hold_out: float | None = None,
    instrument: str | int | None = None,
    tick: int | None = None,
    start: float | None = None,
    end: float | None = None,
    out: PathLike | None = None,
    format: Format | None = None,
    overwrite: bool = False,
) -> Results[pl.DataFrame]:
    """Fit a model to a file, as `replay` reads it. `run` takes the results' `scenario` as it is.

    `hold_out` keeps back that share of the time, at the end, and scores the fitted model on it.
    """
    request = _native.Request(out=absolute(out), format=format, overwrite=overwrite)
    files = messages, book, *_choice(instrument, tick), start, end
    return delivered(*request.fit(model, events, files, hold_out))


def compare(
    first: Results[Any] | PathLike,
    second: Results[Any] | PathLike,
    *,
    out: PathLike | None = None,
    format: Format | None = None,
    overwrite: bool = False,
) -> Results[pl.DataFrame]:
    """Set two results, or folders, side by side: their stylised facts and their realism."""
    request = _native.Request(out=absolute(out), format=format, overwrite=overwrite)
    return delivered(request.compare(_opened(first), _opened(second)))


def export(
    results: Results[Any] | PathLike,
    out: PathLike,
    *,
    point: int = 0,
    replicate: int = 0,
    market: str | None = None,
    levels: int = 10,
    cut: bool = False,
    tick: int = 0,
    overwrite: bool = False,
) -> tuple[Path, Path]:
    """Write one run's `orders` as a LOBSTER pair, and return the message file and the book file.

    Prices are multiplied by `tick`. By default a simulation's tick becomes one cent, and a replay
    keeps its file's prices. `cut` keeps only the messages that change the `levels`.
    """
    return _opened(results).export(out, point, replicate, market, levels, cut, tick, overwrite)
