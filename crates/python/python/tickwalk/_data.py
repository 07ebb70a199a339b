"""Recorded order flow: replaying it, fitting to it, and comparing with it."""

from pathlib import Path
from typing import Any, Literal

import polars as pl

from . import _native
from ._results import Format, PathLike, Results, warn
from ._run import absolute, complete


def _opened(results: Results[Any] | PathLike) -> _native.Results:
    return results._native if isinstance(results, Results) else _native.Results(results)


def replay(
    messages: PathLike,
    book: PathLike | None = None,
    *,
    every: float = 1.0,
    check_only: bool = False,
    out: PathLike | None = None,
    format: Format | None = None,
    overwrite: bool = False,
) -> Results[pl.DataFrame]:
    """Replay a LOBSTER message file into `trades`, `orders`, `quotes` and the stylised facts.

    `book` corrects the levels that it shows; with `check_only` it only scores the replay. Returns
    are taken over `every` seconds.
    """
    request = _native.Request(out=absolute(out), format=format, overwrite=overwrite)
    return complete(request.prepare_replay(messages, book, every, check_only), None)


def fit(
    model: Literal["waits", "hawkes", "cont-stoikov-talreja"],
    messages: PathLike,
    book: PathLike | None = None,
    *,
    events: Literal["all", "market"] = "all",
    out: PathLike | None = None,
    format: Format | None = None,
    overwrite: bool = False,
) -> Results[pl.DataFrame]:
    """Fit a model to a LOBSTER message file. `run` takes the results' `scenario` as it is."""
    request = _native.Request(out=absolute(out), format=format, overwrite=overwrite)
    native, scenario = request.fit(model, events, messages, book)
    warn(native.warnings())
    return Results(native, pl.DataFrame, scenario)


def compare(
    first: Results[Any] | PathLike,
    second: Results[Any] | PathLike,
    *,
    out: PathLike | None = None,
    format: Format | None = None,
    overwrite: bool = False,
) -> Results[pl.DataFrame]:
    """Set the stylised facts of two results, or folders, side by side with their distances."""
    request = _native.Request(out=absolute(out), format=format, overwrite=overwrite)
    native = request.compare(_opened(first), _opened(second))
    warn(native.warnings())
    return Results(native, pl.DataFrame)


def export(
    results: Results[Any] | PathLike,
    out: PathLike,
    *,
    point: int = 0,
    replicate: int = 0,
    market: str | None = None,
    levels: int = 10,
    tick: int = 100,
    overwrite: bool = False,
) -> tuple[Path, Path]:
    """Write one run's `orders` as a LOBSTER pair, and return the message file and the book file.

    Prices are multiplied by `tick`: 100 makes a tick one cent, and a replay needs 1.
    """
    return _opened(results).export(out, point, replicate, market, levels, tick, overwrite)
