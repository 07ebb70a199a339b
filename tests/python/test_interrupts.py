"""Ctrl-C and crashes. Each run would never end, so a test that ends has stopped it."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import tickwalk
from support import AUCTION, scenario

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends signals")

PRELUDE = f"""
import multiprocessing, pathlib, time, tickwalk
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

def loop(*_):
    while True:
        pass

class Slow(tickwalk.Source):
    def __init__(self, sleep):
        self.sleep = sleep
        pathlib.Path("started").touch()

    def wake(self, turn):
        loop() if self.sleep == "loop" else time.sleep(self.sleep)

def run(sleep, **options):
    text = {scenario("Slow(rate: 1, sleep: SLEEP)", "replicates: 8, stop: (events: 1e11)")!r}
    try:
        tickwalk.run(text.replace("SLEEP", str(sleep)), plugins=[Slow], **options)
    except KeyboardInterrupt:
        print("interrupted")

def pool():
    return ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("fork"))
"""


def start(folder, code, marker="started"):
    child = subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", PRELUDE + code],
        cwd=folder,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not (folder / marker).exists():
        assert child.poll() is None
        time.sleep(0.01)
    return child


DASK = """
from distributed import Client
options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
with Client(n_workers=1, threads_per_worker=1, protocol="tcp://", **options) as client:
    # As on another machine, the workers cannot see the job's files.
    tickwalk._lease.Lease.end = lambda self: None
    run(0, executor=client)
    assert client.submit(abs, -1).result() == 1
"""


@pytest.mark.parametrize(
    "code",
    [
        "run(0.5)",
        "run(1e6)",
        "run('loop', threads=2)",
        "with ThreadPoolExecutor(2) as threads: run('loop', executor=threads)",
        "with pool() as processes: run(0, executor=processes)",
        pytest.param(DASK, id="dask"),
    ],
)
def test_ctrl_c_stops_the_run_and_its_workers(code, tmp_path):
    with start(tmp_path, f"import os; os.environ['TMPDIR'] = '.'\n{code}") as child:
        child.send_signal(signal.SIGINT)
        try:
            assert child.communicate(timeout=120)[0] == "interrupted\n"
        finally:
            child.kill()
    assert child.returncode == 0


def test_orphans_of_a_killed_job_do_not_keep_its_folder(tmp_path):
    with start(tmp_path, "run(0, executor=pool(), out='a')") as child:
        child.kill()
        child.wait()
        try:
            results = tickwalk.run(scenario(AUCTION), out=tmp_path / "a", overwrite=True)
        finally:
            os.killpg(child.pid, signal.SIGKILL)
    assert results.folder == Path(tmp_path, "a")


@pytest.mark.parametrize("threads", [1, 3])
def test_endless_recursion_is_an_exception(threads):
    def deeper(value):
        return sorted([value], key=deeper)

    class Deep(tickwalk.Source):
        def wake(self, turn):
            deeper(0)

    with pytest.raises(RecursionError):
        tickwalk.run(scenario("Deep(rate: 1)"), plugins=[Deep], replicates=9, threads=threads)
