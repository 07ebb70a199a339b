"""Running scenarios."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor

import polars as pl

from . import _native
from ._arguments import absolute, assignments, locate, whole_or_none
from ._cluster import Client, spread
from ._compiled import is_compiled
from ._extend import Extension
from ._prepare import libraries, prepare
from ._progress import Progress
from ._results import Format, PathLike, Results, delivered, warn
from ._scenario import ScenarioLike, naming_arguments, with_own_plugins


def complete(
    job: _native.Job,
    progress: bool | None,
    executor: Executor | Client | None = None,
    chunks: int = 1,
    plugins: Sequence[Extension] = (),
) -> Results[pl.DataFrame]:
    bar = Progress(sum(end - start for _, start, end in job.remaining()), progress)
    try:
        if executor is None and bar.runs:
            for library, version in libraries(plugins).items():
                job.note_version(library, version)
        early = job.warnings()
        warn(early, depth=4)
        if executor is not None:
            spread(job, executor, chunks, plugins, bar)
        results = Results(job.complete(bar), pl.DataFrame)
    finally:
        job.close()
        bar.clear()
    shown = frozenset(early)
    warn((warning for warning in results.warnings if warning not in shown), depth=4)
    return results


def run(
    scenario: ScenarioLike,
    *,
    set: Mapping[str, object] | None = None,
    seed: int | None = None,
    replicates: float | None = None,
    plugins: Sequence[Extension] = (),
    threads: int | None = None,
    executor: Executor | Client | None = None,
    chunks: int = 64,
    out: PathLike | None = None,
    format: Format | None = None,
    overwrite: bool = False,
    resume: bool = False,
    shard: str | None = None,
    max_rows: float | None = None,
    progress: bool | None = None,
) -> Results[pl.DataFrame]:
    """Run a scenario: a `Scenario`, a path, RON text, or the name of a shipped example.

    Args:
        set: New values for parameters. A swept name takes a list, or one value for all its points.
            Text such as "Weibull(shape: 0.5)" is RON.
        seed: Overrides the scenario's seed.
        replicates: Overrides its number of replicates.
        plugins: Laws, and subclasses of Source and Trader, that the scenario may name.
        threads: By default every core, or one if `plugins` has classes that are not compiled.
            It never changes results.
        executor: A Dask client or any `concurrent.futures.Executor`, to simulate on.
        chunks: How many tasks the executor gets. A task's rows must fit a worker's memory.
        out: A folder for the tables and the report. Without one, nothing is written.
        format: Of the folder's tables; "parquet" by default.
        overwrite: Replace the results that `out` holds.
        resume: Keep the finished replicates in `out`, and run the rest.
        shard: "I/N" runs one share of the work, for `merge` to join.
        max_rows: The most rows to hold without `out`; 50 million by default.
        progress: Whether to show it; by default, on a terminal or in a notebook.
    """
    plugins = with_own_plugins(scenario, plugins)
    has_classes = any(isinstance(plugin, type) and not is_compiled(plugin) for plugin in plugins)
    request = _native.Request(
        plugins=prepare(plugins),
        threads=whole_or_none("threads", threads, 1) or int(has_classes),
        out=absolute(out),
        format=format,
        overwrite=overwrite,
        resume=resume,
        shard=shard,
        max_rows=whole_or_none("max_rows", max_rows, 1),
    )
    tasks = whole_or_none("chunks", chunks, 1) or 1
    values = assignments(set)
    counts = whole_or_none("seed", seed, 0), whole_or_none("replicates", replicates, 1)
    with naming_arguments(scenario):
        job = request.prepare(*locate(scenario), values, *counts)
    return complete(job, progress, executor, tasks, plugins)


def merge(
    shards: Iterable[PathLike],
    out: PathLike,
    *,
    plugins: Sequence[Extension] = (),
    format: Format | None = None,
    overwrite: bool = False,
) -> Results[pl.DataFrame]:
    """Join the folders of all the shards of one job into `out`."""
    request = _native.Request(
        plugins=prepare(plugins), out=absolute(out), format=format, overwrite=overwrite
    )
    return delivered(request.merge(list(shards)))
