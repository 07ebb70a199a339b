"""Spreads a job over an executor, which sees to scheduling, retries and lost workers."""

from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from typing import Protocol

from . import _native
from ._extend import Extension, prepare
from ._progress import Progress

Span = tuple[int, int, int]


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


def simulate(recipe: object, chunk: list[Span], plugins: Sequence[Extension]) -> list[bytes]:
    """Runs on a worker."""
    return _native.simulate_chunks(recipe, chunk, prepare(plugins))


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
    pending = {
        pool.submit(simulate, recipe, chunk, plugins): sum(end - start for _, start, end in chunk)
        for chunk in split(job.remaining(), chunks)
    }
    try:
        while pending:
            done, _ = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED)
            for future in sorted(done, key=lambda future: future.exception() is not None):
                for record in future.result():
                    job.store(record)
                progress.done_elsewhere += pending.pop(future)
            progress(0, 0)
    finally:
        for future in pending:
            future.cancel()
