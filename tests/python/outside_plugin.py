"""Run by .ci/release, with the wheel of a generated crate: its plugin reaches Python and Dask."""

import inspect
import sys

import gymnasium
import herd_flow
from distributed import Client


@herd_flow.compiled
class Buyer(herd_flow.Trader):
    def wake(self, turn):
        turn.market("buy")


if __name__ == "__main__":
    here = herd_flow.run(sys.argv[1])
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as dask:
        there = herd_flow.run(sys.argv[1], executor=dask)
    flow = herd_flow.plugins.HerdFlow(rate=1, persistence=0.7)
    assert list(inspect.signature(type(flow)).parameters) == ["rate", "persistence", "market"]
    book = herd_flow.plugins.SantaFe(limit_rate=1, market_rate=1, cancel_rate=0.1)
    built = herd_flow.Scenario(markets=[herd_flow.Market(max_price=20)], plugins=[flow, book])
    env = gymnasium.make("herd_flow/Execution-v0", scenario=built)
    assert env.reset(seed=1)[0] in env.observation_space
    assert len(herd_flow.envs.parallel_env(scenario=built).reset(seed=1)[0]) == 2
    built.plugins, built.stop = [flow, book, herd_flow.Plugin(Buyer), "Trades()"], {"time": 50}
    assert "buyer" in herd_flow.run(built)["trades"]["buyer"]
    assert "herd_flow" in here["trades"]["buyer"]
    assert all(here[name].equals(there[name]) for name in here)
