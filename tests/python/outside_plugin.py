"""Run by .ci/release, with the wheel of a generated crate: its plugin reaches Python and Dask."""

import sys

import herd_flow
from distributed import Client

if __name__ == "__main__":
    here = herd_flow.run(sys.argv[1])
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as dask:
        there = herd_flow.run(sys.argv[1], executor=dask)
    assert "herd_flow" in here["trades"]["buyer"]
    assert all(here[name].equals(there[name]) for name in here)
