"""Spreads a job over an executor, which sees to scheduling, retries and lost workers."""

from collections.abc import Sequence
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import suppress
from copy import copy
from queue import Empty, SimpleQueue
from typing import Protocol

from . import _native
from ._extend import Extension
from ._lease import Lease
from ._prepare import libraries, prepare
from ._progress import Progress

Span = tuple[int, int, int]
# A task's records, and the versions of the libraries that made them.
Returned = tuple[list[bytes], dict[str, str]]


class Client(Protocol):
    """A Dask client."""

    def get_executor(self, *, pure: bool) -> Executor: ...


def split(spans: Sequence[Span], count: int) -> list[list[Span]]:
    """Cuts the work into at most `count` chunks, each with an equal number of runs."""
    size = -(-sum(end - start for _, start, end in spans) // count)
    chunks: list[list[Span]] = []
    room = 0
    for point, start, end in spans:
        while start < end:
            if room == 0:
                chunks.append([])
                room = size
            taken = min(room, end - start)
            chunks[-1].append((point, start, start + taken))
            start, room = start + taken, room - taken
    return chunks


def simulate(
    recipe: object, chunk: list[Span], plugins: Sequence[Extension], lease: Lease
) -> Returned:
    """Runs on a worker."""
    lease = copy(lease)
    lease.check()
    return _native.simulate_chunks(recipe, chunk, prepare(plugins), lease.check), libraries(plugins)


def spread(
    job: _native.Job,
    executor: Executor | Client,
    chunks: int,
    plugins: Sequence[Extension],
    progress: Progress,
) -> None:
    """Stores each chunk as it comes back, so that an interrupted job keeps those."""
    pool = executor if isinstance(executor, Executor) else executor.get_executor(pure=False)
    recipe = job.recipe()
    lease = Lease(isinstance(pool, futures.ThreadPoolExecutor | futures.ProcessPoolExecutor))
    pending: dict[Future[Returned], int] = {}
    done: SimpleQueue[Future[Returned]] = SimpleQueue()
    try:
        for chunk in split(job.remaining(), chunks):
            future = pool.submit(simulate, recipe, chunk, plugins, lease)
            pending[future] = sum(end - start for _, start, end in chunk)
            future.add_done_callback(done.put)
        while pending:
            progress(0, 0)
            try:
                future = done.get(timeout=0.2)
            except Empty:
                continue
            records, versions = future.result()
            for library, version in versions.items():
                job.note_version(library, version)
            for record in records:
                job.store(record)
            progress.done_elsewhere += pending.pop(future)
    finally:
        lease.end()
        # Dask's workers may be on other machines. One that cannot be reached is no news.
        if pending and hasattr(executor, "run"):
            with suppress(Exception):
                executor.run(lease.end_here, on_error="ignore")
        for future in pending:
            future.cancel()
