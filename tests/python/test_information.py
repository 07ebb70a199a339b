"""What Python traders know: the value, market data, private values and the shared dict."""

import copy
import pickle
import threading

import polars as pl
import pytest
import tickwalk


def scenario(plugins, more="stop: (time: 20)"):
    return f"Scenario(seed: 1, markets: [Market(max_price: 200)], plugins: [{plugins}], {more})"


def doing(act):
    class Probe(tickwalk.Trader):
        def wake(self, turn):
            act(turn)

    return Probe


SWEEP = """ScriptedOrders(orders: [
    (time: 1, side: Sell, quantity: 1, price: 101), (time: 1, side: Sell, quantity: 2, price: 102),
    (time: 1, side: Sell, quantity: 3, price: 103), (time: 2, side: Buy, quantity: 6)])"""


def test_a_sweep_shows_all_its_trades_after_the_latency():
    seen = []
    probe = doing(lambda turn: seen.append((turn.now, turn.volume, turn.trades)))
    traders = "Probe(traders: (rate: 0, wake_on: [Trade], latency: 0.5))"
    tickwalk.run(scenario(f"{SWEEP}, {traders}"), plugins=[probe])
    ((now, volume, trades),) = seen
    assert (now, volume) == (2.5, 6)
    assert [(t.time, t.price, t.quantity, t.aggressor) for t in trades] == [
        (2, 100 + n, n, "buy") for n in (1, 2, 3)
    ]
    assert repr(trades[0]) == "Print(time=2.0, price=101, quantity=1, aggressor='buy')"
    assert copy.deepcopy(trades) == pickle.loads(pickle.dumps(trades)) == trades


def test_a_controlled_trader_reads_all_of_it_late():
    plugins = f"""{SWEEP}, Fundamental(volatility: 1), ConsolidatedQuote(delay: 0.25),
        Auctions(calls: [(from: 5, to: 9)]), Controlled(traders: (
            name: "me", latency: 0.5, tape: true, private_values: (sd: 5, max_position: 1)))"""
    run = tickwalk.Simulation(scenario(plugins))
    me, market = run.trader("me"), run.market()
    run.run(time=1)
    order, value = me.limit("sell", 103, 4), market.value
    run.run(time=0.5)
    assert (me.value, me.best_ask, me.consolidated.ask, me.ahead(order)) == (value, 101, None, None)
    run.run(time=0.5)
    assert (me.consolidated.ask, me.consolidated.ask_market, me.ahead(order)) == (101, "main", 3)
    assert (me.trades, me.volume, market.volume) == ([], 0, 6)
    run.run(time=3.5)
    assert (len(me.trades), me.ahead(order), me.indicative.price) == (3, 0, None)
    me.limit("buy", 103, 1)
    run.run(time=0.5)
    assert (me.trades, me.indicative.quantity, market.indicative.surplus) == ([], 0, -3)
    assert me.private_value("buy") < me.private_value("sell")


@pytest.mark.parametrize(
    ("act", "remedy"),
    [
        (lambda turn: turn.value, "`Fundamental`"),
        (lambda turn: turn.trades, "`tape: true`"),
        (lambda turn: turn.consolidated, "`ConsolidatedQuote`"),
        (lambda turn: turn.private_value("buy"), "`private_values"),
    ],
)
def test_what_the_scenario_lacks_is_named(act, remedy, capfd):
    with pytest.raises(ValueError, match=remedy):
        tickwalk.run(scenario("Probe()"), plugins=[doing(act)])
    with pytest.raises(ValueError, match=remedy):
        act(tickwalk.Simulation(scenario("Controlled()")).trader("controlled"))
    assert "panicked" not in capfd.readouterr().err


class Counter(tickwalk.Trader):
    """Keeps a part of the shared dict, which a fork must not split from it."""

    counts = tickwalk.Table("counts", count=int)

    def __init__(self, locked=False):
        self.locked = locked

    def at_start(self, turn):
        self.tally = turn.shared.setdefault("tally", [0])
        if self.locked:
            turn.shared["lock"] = threading.Lock()

    def wake(self, turn):
        self.tally[0] += 1
        turn.record(self.counts, count=turn.shared["tally"][0])


def test_each_run_starts_with_an_empty_dict_that_all_its_traders_share():
    results = tickwalk.run(
        scenario("Counter(traders: (count: 3))"), plugins=[Counter], replicates=4
    )
    numbers = pl.int_range(1, pl.len() + 1).over("replicate")
    assert results["counts"].select((pl.col("count") == numbers).all()).item()


@pytest.mark.parametrize("locked", ["false", "true"])
def test_a_fork_has_a_dict_of_its_own(locked):
    text = scenario(f"Counter(traders: (count: 3), locked: {locked})")
    run = tickwalk.Simulation(text, plugins=[Counter])
    run.run(time=5)
    before, fork = run.shared["tally"][0], run.fork()
    fork.run(time=5)
    assert fork.shared["tally"][0] > before == run.shared["tally"][0]
    assert fork.finish()["counts"].equals(run.finish()["counts"])


def test_the_dict_cannot_be_changed_between_steps():
    with pytest.raises(TypeError):
        tickwalk.Simulation(scenario("Controlled()")).trader("controlled").shared["a"] = 1
