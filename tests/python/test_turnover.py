"""Traders who come and go, from Python."""

import gymnasium
import polars as pl
import pytest
import tickwalk
import tickwalk.envs
from support import AUCTION, assert_same, scenario


class Visitor(tickwalk.Trader):
    """Buys a share and is paid a wage at each wake. At the third it leaves, for an heir."""

    seen = tickwalk.Table("seen", hook=str, position=int, cash=int)

    def __init__(self):
        self.wakes = 0

    def at_start(self, turn):
        turn.record(self.seen, hook="start", position=turn.position, cash=turn.cash)

    def wake(self, turn):
        self.wakes += 1
        turn.deposit(100)
        turn.limit("buy", 50)
        if self.wakes == 3:
            turn.retire("old age")
            turn.spawn("visitor")

    def at_end(self, turn):
        turn.record(self.seen, hook="end", position=turn.position, cash=turn.cash)


@pytest.mark.parametrize("traders", ["()", "(count: 2, latency: 0.3)", "(arrivals: 0.05)"])
def test_a_python_trader_enters_deposits_and_leaves(traders):
    plugins = f"{AUCTION}, Visitor(traders: {traders}), Accounts(), Census(every: 5)"
    text = scenario(plugins, "stop: (time: 100)")
    results = tickwalk.run(text, plugins=[Visitor])
    lives, seen = results["lives"], results["seen"]
    assert lives.height > 20 and set(lives["reason"]) == {"old age", None}
    for hook, column in [("start", "entered"), ("end", "left")]:
        times = seen.filter(hook=hook).select(trader="source", time="time").sort("trader")
        assert times.equals(
            lives.select("trader", time=pl.col(column).fill_null(100)).sort("trader")
        )
    last = seen.filter(hook="end").join(results["accounts"], left_on="source", right_on="trader")
    assert last["position"].equals(last["position_change"], check_names=False)
    assert set(last["cash"] - last["cash_change"]) <= {0, 100, 200, 300}
    assert results["accounts"]["cash_change"].sum() == 0

    simulation = tickwalk.Simulation(text, plugins=[Visitor])
    simulation.run(time=40)
    assert_same(simulation.fork().finish(), simulation.finish())


def test_a_simulation_spawns_and_retires():
    plugins = "NoiseTraders(traders: (count: 0), window: 3), Controlled(), Census(every: 1)"
    simulation = tickwalk.Simulation(scenario(plugins, ""))
    simulation.run(time=1.5)
    assert [simulation.spawn("noise") for _ in range(3)] == ["noise_0", "noise_1", "noise_2"]
    simulation.run(time=1)
    simulation.retire("noise_1")
    assert simulation.members("noise") == ["noise_0", "noise_2"]
    me = simulation.trader("controlled")
    me.deposit(7)
    me.retire()
    assert simulation.wealth("controlled") == 7
    for call, words in [
        (lambda: me.market("buy"), "`controlled` has left"),
        (lambda: simulation.retire("noise_1"), "`noise_1` has left"),
        (lambda: simulation.retire("noise_3"), "there is no trader `noise_3`"),
        (lambda: simulation.spawn("nose"), "did you mean `noise`"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    simulation.run(time=1)
    census = simulation.finish()["census"].filter(population="noise")
    assert census["traders"].to_list() == [0, 0, 3, 2]


def test_an_episode_ends_when_its_agent_leaves():
    env = gymnasium.make("tickwalk/MarketMaking-v0", trader_settings={"lifetime": 45.5})
    env.reset(seed=1)
    steps = [env.step(env.action_space.sample())]
    while not (steps[-1][2] or steps[-1][3]):
        steps.append(env.step(env.action_space.sample()))
    assert (len(steps), steps[-1][2], steps[-1][4]) == (16, True, {"stop_reason": "left"})
    accounts = env.unwrapped.simulation.finish()["accounts"].filter(trader="agent")
    assert sum(step[1] for step in steps) == accounts["wealth_change"].item()


class Dynasty(tickwalk.Trader):
    def wake(self, turn):
        assert turn.exit_reason is None
        with pytest.raises(ValueError, match=r"a deposit is 0\.5.*round"):
            turn.deposit(0.5)

    def at_end(self, turn):
        if turn.exit_reason == "lifetime":
            turn.spawn("dynasty")
        else:
            assert (turn.exit_reason, turn.now) == (None, 10)


def test_a_leaver_knows_why_it_leaves():
    text = scenario("Dynasty(traders: (lifetime: 3)), Census(every: 5)", "stop: (time: 10)")
    assert tickwalk.run(text, plugins=[Dynasty])["lives"]["left"].to_list() == [3, 6, 9, None]


def test_a_simulation_with_no_stop_outlasts_its_traders():
    simulation = tickwalk.Simulation(
        scenario("NoiseTraders(traders: (lifetime: 2), window: 3)", "")
    )
    simulation.run(time=5)
    assert simulation.spawn("noise") == "noise_1"
    with pytest.raises(Exception, match="a plugin runs it"):
        simulation.trader("noise_1")
