"""One process, shards, a resumed run, Python and executors all give the same tables."""

import multiprocessing
import os
import signal
import subprocess
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import tickwalk
from distributed import Client
from support import AUCTION, PROGRAM, assert_same, program, scenario
from test_extend import WALD, Buyer

# Runs that stop at a barrier have no long-run prices. They are here for their exact sums.
pytestmark = pytest.mark.filterwarnings("ignore:PriceDistribution")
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


def test_a_task_plans_only_its_own_points():
    shapes = []

    def mean(shape):
        shapes.append(shape)
        return 3.0

    sweep = f'sweep: [{{"n": {list(range(1, 21))}}}], stop: (events: 9)'
    text = scenario(f'{AUCTION}, Renewal(wait: Wald(shape: "$n"))', sweep)
    with ThreadPoolExecutor(1) as pool:
        tickwalk.run(text, plugins=[replace(WALD, mean=mean)], executor=pool, chunks=10)
    assert sorted(shapes) == sorted(2 * list(range(1, 21)))


def test_another_numpy_is_warned_of_and_recorded(tmp_path, monkeypatch):
    text = scenario(f"{AUCTION}, Renewal(wait: Wald(shape: 1))")
    call = {"replicates": 4, "plugins": [WALD]}
    own = np.__version__
    tickwalk.run(text, shard="1/2", out=tmp_path / "1", **call)
    monkeypatch.setattr(np, "__version__", "0.9")
    with ThreadPoolExecutor(1) as pool:
        tickwalk.run(text, shard="2/2", out=tmp_path / "2", executor=pool, **call)
    with pytest.warns(tickwalk.TickwalkWarning, match=f"numpy 0.9 and {own}"):
        merged = tickwalk.merge(tmp_path.glob("[12]"), tmp_path / "merged", plugins=[WALD])
    assert merged.manifest["versions"]["numpy"] == ["0.9", own]

    (tmp_path / "1" / "parts.bin").unlink()
    with pytest.warns(tickwalk.TickwalkWarning, match=f"numpy 0.9 and {own}"):
        tickwalk.run(text, shard="1/2", out=tmp_path / "1", resume=True, **call)


def test_splitting_on_dask(dask):
    plugins = f"{AUCTION}, FirstPassage(), Splitting(target: Lower, particles: 200)"
    text = scenario(plugins, "replicates: 8, stop: (time: 100)", prices=60)
    here = tickwalk.run(text)
    assert 0 < here["splitting_summary"]["probability"][0] < 0.1
    assert_same(here, tickwalk.run(text, executor=dask))
