"""One process, shards, a resumed run, Python and executors all give the same tables."""

import multiprocessing
import os
import signal
import subprocess
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import tickwalk
from distributed import Client
from support import AUCTION, PROGRAM, assert_same, program, scenario
from test_extend import WALD, Buyer

JOB = scenario(
    'ZeroIntelligence(limit_rate: "$rho", market_rate: 1, window: 2), PriceDistribution(), '
    "FirstPassage(), LowTraffic(), SourceCounts(), StylisedFacts(every: 50, of: Trade, lags: 3)",
    'replicates: 1500, sweep: [{"rho": [0.1, 0.3, 0.5]}]',
    prices=100,
)


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    path = tmp_path_factory.mktemp("job") / "job.ron"
    path.write_text(JOB)
    return path


@pytest.fixture(scope="module")
def expected(job):
    program("run", job, "--out", job.parent / "whole", "--threads", 1)
    return tickwalk.load(job.parent / "whole")


@pytest.fixture
def dask():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with Client(n_workers=2, threads_per_worker=1, processes=True, **options) as client:
        yield client


def wait_for_a_part(folder):
    journal = folder / "unfinished" / "parts.bin"
    deadline = time.monotonic() + 120
    while not (journal.exists() and journal.stat().st_size > 0):
        assert time.monotonic() < deadline
        time.sleep(0.001)


def test_python(job, expected):
    assert_same(expected, tickwalk.run(job))


def test_three_shards(job, expected, tmp_path):
    for shard in (1, 2, 3):
        program("run", job, "--shard", f"{shard}/3", "--out", tmp_path / str(shard))
    assert_same(expected, tickwalk.merge(tmp_path.glob("[123]"), tmp_path / "merged"))


def test_a_run_killed_and_resumed(job, expected, tmp_path):
    with subprocess.Popen([*PROGRAM, "run", job, "--out", tmp_path]) as child:
        wait_for_a_part(tmp_path)
        child.kill()
    assert not (tmp_path / "manifest.json").exists()
    assert_same(expected, tickwalk.run(job, out=tmp_path, resume=True))


def test_standard_executors(job, expected):
    spawning = multiprocessing.get_context("spawn")
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(2, mp_context=spawning)):
        with pool:
            assert_same(expected, tickwalk.run(job, executor=pool, chunks=7))


def test_dask(job, expected, dask):
    assert_same(expected, tickwalk.run(job, executor=dask))
    plugins = f"{AUCTION}, Buyer(most: 9), Renewal(wait: Wald(shape: 1)), Trades()"
    call = {"scenario": scenario(plugins), "replicates": 4, "plugins": [WALD, Buyer]}
    assert_same(tickwalk.run(**call), tickwalk.run(**call, executor=dask))


def test_dask_with_a_worker_killed_midway(job, expected, dask, tmp_path):
    victim = next(iter(dask.run(os.getpid).values()))
    was_midway = []

    def kill():
        wait_for_a_part(tmp_path)
        os.kill(victim, signal.SIGKILL)
        was_midway.append(not (tmp_path / "manifest.json").exists())

    killer = threading.Thread(target=kill)
    killer.start()
    results = tickwalk.run(job, executor=dask, out=tmp_path)
    killer.join()
    assert was_midway == [True]
    assert_same(expected, results)
