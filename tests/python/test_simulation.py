"""Stepping and forking, and what Python models can do besides sending orders."""

import signal
import threading
import time

import pytest
import tickwalk
from support import AUCTION, assert_same, scenario

ME = 'Controlled(traders: (name: "me", latency: 0.1))'


class Counter(tickwalk.Trader):
    """Its orders depend on its own state, and it writes that down."""

    seen = tickwalk.Table("seen", count=int, bid=float, note=str, is_even=bool)

    def __init__(self):
        self.wakes = []

    def wake(self, turn):
        self.wakes.append(turn.now)
        count = len(self.wakes)
        turn.record(self.seen, count=count, bid=turn.best_bid, note="a", is_even=count % 2 == 0)
        turn.market("buy" if count % 3 else "sell")


class Uncopyable(Counter):
    def __init__(self):
        super().__init__()
        self.lock = threading.Lock()


class Flow(tickwalk.Source):
    def __init__(self):
        self.count = 0

    def wake(self, turn):
        self.count += 1
        turn.limit("sell", 20 + self.count % 7)


@pytest.mark.parametrize("kind", [Counter, Uncopyable])
def test_steps_and_forks_give_the_tables_of_a_whole_run(kind):
    plugins = f"{AUCTION}, {kind.__name__}(traders: (count: 2)), Flow(rate: 0.1), Trades"
    text = scenario(plugins, "warm_up: (time: 5), stop: (time: 200)")
    whole = tickwalk.run(text, plugins=[kind, Flow])
    simulation = tickwalk.Simulation(text, plugins=[kind, Flow])
    simulation.run(time=50)
    simulation.run(trades=3)
    same, other, twin = simulation.fork(), simulation.fork(seed=7), simulation.fork(seed=7)
    while not simulation.done:
        simulation.run(events=7, time=3)
    assert_same(simulation.finish(), whole)
    assert_same(same.finish(), whole)
    apart = other.finish()
    assert_same(apart, twin.finish())
    assert not apart["trades"].equals(whole["trades"])
    assert (simulation.now, simulation.stop_reason) == (200, "time")
    seen = whole["seen"]
    assert seen.columns[3:] == ["time", "source", "count", "bid", "note", "is_even"]
    assert set(seen["source"]) == {f"{kind.__name__.lower()}_{member}" for member in (0, 1)}
    assert seen["count"][0] > 1 and seen["time"].min() > 0 and seen["bid"].has_nulls()


def test_a_point_and_a_replicate_are_those_of_the_job():
    more = 'replicates: 3, sweep: [{"x": [1, 2]}], stop: (time: 99)'
    text = scenario(f'{AUCTION}, Cancellations(rate: "$x"), Trades', more)
    options = {"seed": 5, "set": {"x": [0.1, 0.2]}}
    trades = tickwalk.Simulation(text, point=1, replicate=2, **options).finish()["trades"]
    assert trades.equals(tickwalk.run(text, **options)["trades"].filter(point=1, replicate=2))


def test_a_controlled_trader_has_what_a_turn_offers():
    script = "ScriptedOrders(orders: [(time: 2, side: Sell, quantity: 2)])"
    more = "warm_up: (time: 1), stop: (time: 9)"
    simulation = tickwalk.Simulation(scenario(f"{ME}, {script}, Fees(maker: 0.5), Accounts", more))
    me, market = simulation.trader("me"), simulation.market()
    order = me.limit("buy", 20, 5)
    assert market.best_bid is None
    simulation.run(time=2)
    assert (market.levels("buy"), me.levels("buy"), me.position) == ([(20, 3)], [(20, 5)], 0)
    assert (simulation.wealth("me"), me.wealth, me.now, me.observed_time) == (-1, 0, 3, 2)
    simulation.run(time=1)
    assert [(o.id, o.side, o.price, o.quantity) for o in me.orders] == [(order, "buy", 20, 3)]
    assert (me.cash, me.position, me.fees, me.wealth) == (-40, 2, 1, -1)
    assert simulation.finish()["accounts"].filter(trader="me")["profit"].item() == -1


def test_a_trader_works_several_markets():
    heard = []

    class Both(tickwalk.Trader):
        def at_start(self, turn):
            turn.on("b").market("buy", 2)
            turn.wake_at(3)
            turn.wake_at(3)
            with pytest.raises(ValueError, match="no account in a market `c`"):
                turn.on("c")

        def wake(self, turn):
            heard.append((turn.market_name, turn.position, turn.on("b").position, turn.wealth))

        def filled(self, turn, fill):
            heard.append((turn.market_name, turn.now, turn.observed_time))

    text = """Scenario(warm_up: (time: 2), stop: (time: 1), plugins: [
        Both(markets: ["a", "b"], traders: (rate: 0, latency: {"a": 0, "b": 0.5})),
        Controlled(markets: ["a", "b"], traders: (position: {"a": 1, "b": 7}))],
        markets: [Market(name: "a", max_price: 9),
            Market(name: "b", max_price: 9, book: [(side: Sell, price: 7, quantity: 5)])])"""
    simulation = tickwalk.Simulation(text, plugins=[Both])
    simulation.run(time=1)
    assert heard == [("b", 1, None), ("a", 0, 2, 0), ("a", 0, 2, 0)]
    assert simulation.trader("controlled").on("b").position == 7
    assert simulation.market("b").ask_quantity == 3


def test_a_setting_called_markets_still_reaches_a_class_that_takes_it():
    class Own(tickwalk.Trader):
        def __init__(self, markets):
            assert markets == ["north", "south"]

        def wake(self, turn):
            turn.market("buy")

    text = scenario(f'{AUCTION}, Own(markets: ["north", "south"]), Trades')
    assert "own" in tickwalk.run(text, plugins=[Own])["trades"]["buyer"]


def test_bad_calls_raise_and_leave_the_simulation_whole():
    text = scenario(f"{AUCTION}, {ME}, Trades", "stop: (time: 50)")
    simulation = tickwalk.Simulation(text)
    me = simulation.trader("me")
    for error, match, call in [
        (ValueError, "time to run by", lambda: simulation.run(time=float("nan"))),
        (ValueError, "trades is -1", lambda: simulation.run(trades=-1)),
        (ValueError, "no controlled trader `you`", lambda: simulation.trader("you")),
        (ValueError, "no market `b`", lambda: simulation.market("b")),
        (ValueError, "no account in a market `b`", lambda: me.on("b")),
        (ValueError, "only be looked at", lambda: simulation.market().cancel(1)),
        (ValueError, "the side is", lambda: me.market("up")),
        (ValueError, "lifetime", lambda: me.limit("buy", 1, lifetime=float("nan"))),
        (ValueError, "nothing wakes", lambda: me.wake_at(9)),
        (OverflowError, None, lambda: me.market("buy", -1)),
        (TypeError, None, lambda: me.limit("buy", 1.5)),
        (ValueError, "the point is 1", lambda: tickwalk.Simulation(text, point=1)),
    ]:
        with pytest.raises(error, match=match):
            call()
    simulation.run(time=1e9)
    with pytest.raises(ValueError, match="the run ended"):
        me.market("buy")
    assert_same(simulation.finish(), tickwalk.run(text))
    for call in [simulation.finish, simulation.fork, simulation.run, lambda: me.position]:
        with pytest.raises(RuntimeError, match="is finished"):
            call()


@pytest.mark.parametrize(
    ("error", "match", "mistake"),
    [
        (ZeroDivisionError, None, lambda turn, simulation: 1 / 0),
        (RuntimeError, "is running", lambda turn, simulation: simulation.run(time=1)),
        (TypeError, "needs `bid`", lambda turn, _: turn.record("seen", count=1)),
        (TypeError, "did you mean `count`", lambda turn, _: turn.record("seen", cont=1)),
        (TypeError, "`count` is 1.5", lambda turn, _: turn.record("seen", count=1.5)),
        (ValueError, "no table `other`", lambda turn, _: turn.record("other")),
    ],
)
def test_a_mistake_in_a_plugin_is_raised_and_ends_the_run(error, match, mistake):
    class Wrong(Counter):
        def wake(self, turn):
            mistake(turn, simulation)

    simulation = tickwalk.Simulation(scenario("Wrong()"), plugins=[Wrong])
    with pytest.raises(error, match=match):
        simulation.run(time=99)
    with pytest.raises(RuntimeError, match="Wrong"):
        simulation.finish()


def test_a_source_that_cannot_be_copied_is_named():
    class Locked(Flow):
        def __init__(self):
            self.count, self.lock = 0, threading.Lock()

    simulation = tickwalk.Simulation(scenario("Locked(rate: 1)"), plugins=[Locked])
    simulation.run(time=9)
    with pytest.raises(RuntimeError, match=r"Locked .* a fork could not copy it"):
        simulation.fork().run(time=9)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="it needs an alarm")
def test_ctrl_c_pauses_a_simulation():
    simulation = tickwalk.Simulation(scenario(AUCTION, ""))
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            simulation.run(time=1e12)
    finally:
        signal.signal(signal.SIGALRM, before)
    paused = simulation.now
    time.sleep(0.06)
    simulation.run(time=1e4)
    assert simulation.now == pytest.approx(paused + 1e4) and not simulation.done


def test_a_notebook_shows_the_book():
    simulation = tickwalk.Simulation("""Scenario(
        markets: [Market(name: "<b>", max_price: 50), Market(name: "empty", max_price: 50)],
        plugins: [ScriptedOrders(market: "<b>", orders: [
            (time: 0, side: Buy, price: 20, quantity: 7),
            (time: 0, side: Sell, price: 22, quantity: 3),
            (time: 0, side: Sell, price: 25, quantity: 4),
        ])],
        stop: (time: 5),
    )""")
    simulation.run(time=1)
    html = simulation._repr_html_()
    cells = [cell.rpartition(">")[2] for cell in html.split("</td>")[:-1]]
    assert cells == ["", "25", "4", "", "22", "3", "7", "20", "", "The book is empty"]
    assert "&lt;b&gt;: last price 25" in html and "<b>" not in html
    simulation.finish()
    assert "ended by" in simulation._repr_html_()
