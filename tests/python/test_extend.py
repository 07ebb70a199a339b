import math
import traceback

import numpy as np
import polars as pl
import pytest
import tickwalk
from support import AUCTION, assert_same, scenario


def wald(rng, size, shape):
    return rng.wald(3.0, shape, size)


WALD = tickwalk.Law("Wald", wald, mean=3.0, variance=lambda shape: 27 / shape)


class Ladder(tickwalk.Source):
    def __init__(self, steps):
        self.steps = steps

    def wake(self, turn):
        turn.limit("buy", self.steps.pop() if self.steps else turn.between(1, 3))


class Buyer(tickwalk.Trader):
    def __init__(self, most):
        self.most = most
        self.paid = 0

    def wake(self, turn):
        if turn.position < self.most and turn.best_ask is not None and not turn.open_orders:
            turn.market("buy")

    def filled(self, turn, fill):
        self.paid += fill.price * fill.quantity
        assert (turn.cash, fill.side) == (-self.paid, "buy")


def test_a_python_law_is_seeded_scaled_and_drawn_in_batches():
    sizes = []

    def counted(rng, size, shape):
        sizes.append(size)
        return wald(rng, size, shape)

    clock = 'Renewal(sources: ["limit_buy"], wait: Wald(shape: 2))'
    text = scenario(f"{AUCTION}, {clock}, Orders()", "replicates: 2, stop: (time: 1e5)", 10**6)
    results = tickwalk.run(text, plugins=[tickwalk.Law("Wald", counted, mean=3.0)], threads=1)
    assert_same(results, tickwalk.run(text, plugins=[WALD], threads=2))
    bids = results["orders"].filter(source="limit_buy", action="submit")
    first, second = (np.diff(bids.filter(replicate=run)["time"]) for run in (0, 1))
    assert abs(first.mean() - 1 / 0.3) < 4 * first.std() / math.sqrt(first.size)
    assert first[0] != second[0] and len(sizes) < 20


def test_a_python_source_starts_afresh_in_each_run_and_takes_any_clock():
    plugins = (
        'Ladder(rate: 2, steps: [7, 8, 9]), Renewal(sources: ["ladder"], wait: Fixed()), Orders()'
    )
    results = tickwalk.run(scenario(plugins, "replicates: 2, stop: (events: 3)"), plugins=[Ladder])
    assert results["orders"]["price"].to_list() == [9, 8, 7] * 2
    assert results["orders"]["time"].to_list() == [0.5, 1.0, 1.5] * 2


def test_a_python_trader_has_an_account_and_hears_of_its_fills():
    plugins = f"{AUCTION}, Buyer(traders: (count: 3, latency: 0.1), most: 4), Accounts()"
    accounts = tickwalk.run(scenario(plugins, "stop: (time: 2000)"), plugins=[Buyer])["accounts"]
    assert accounts.filter(pl.col("population") == "buyer")["position_change"].to_list() == [4] * 3


class Broken(tickwalk.Source):
    def wake(self, turn):
        return 1 / 0


def broken(rng, size):
    return 1 / 0


@pytest.mark.parametrize(
    ("plugins", "function"),
    [("Broken(rate: 1)", "wake"), (f"{AUCTION}, Renewal(wait: Bad())", "broken")],
)
def test_an_exception_comes_back_with_its_traceback(plugins, function):
    with pytest.raises(ZeroDivisionError) as caught:
        tickwalk.run(scenario(plugins), plugins=[Broken, tickwalk.Law("Bad", broken, mean=1)])
    assert traceback.extract_tb(caught.tb)[-1].name == function


def test_misuse_is_refused():
    class Hoarder(tickwalk.Source):
        turns = ()

        def wake(self, turn):
            self.turns = (*self.turns, turn)
            self.turns[0].market("buy")

    with pytest.raises(RuntimeError, match="this turn is over"):
        tickwalk.run(scenario("Hoarder(rate: 1)"), plugins=[Hoarder])
    with pytest.raises(ValueError, match=r"scenario:1:\d+: .*settings of Ladder.*'steps'"):
        tickwalk.run(scenario("Ladder(rate: 1, stepz: [])"), plugins=[Ladder])
    negative = tickwalk.Law("Bad", lambda rng, size: rng.normal(size=size), mean=1)
    with pytest.raises(ValueError, match="numbers >= 0"):
        tickwalk.run(scenario(f"{AUCTION}, Renewal(wait: Bad())"), plugins=[negative])


def test_a_trader_cannot_touch_the_orders_of_others():
    class Meddler(tickwalk.Trader):
        def wake(self, turn):
            turn.cancel(1)
            turn.reduce(1, 1)
            turn.limit("buy", 2, replaces=1)
            turn.cancel(turn.limit("buy", 3))

    results = tickwalk.run(
        """Scenario(markets: [Market(max_price: 9, book: [(side: Buy, price: 5, quantity: 2)])],
        plugins: [Meddler(), Orders()], stop: (events: 1))""",
        plugins=[Meddler],
    )
    assert " ".join(results["orders"]["action"]) == (
        "open miss miss miss submit reject submit cancel"
    )


def test_settings_arrive_as_they_were_given():
    def arrived(value):
        class Keeper(tickwalk.Source):
            def __init__(self, x):
                kept.append(x)

            def wake(self, turn):
                pass

        kept = []
        text = scenario('Keeper(rate: 1, x: "$x")', 'params: {"x": 0}, stop: (events: 1)')
        tickwalk.run(text, set={"x": value}, plugins=[Keeper])
        return kept[0]

    for value in (None, "None", 'a\b\x1b"\\', [1, None, 2.5], {"name": None, "f(x)": {"a": []}}):
        assert repr(arrived(value)) == repr(
            dict(sorted(value.items())) if type(value) is dict else value
        )
    gamma, weibull = arrived("Gamma(shape: 2)"), arrived("Weibull(shape: 2)")
    assert isinstance(gamma, dict) and gamma == {"shape": 2} and gamma.name == "Gamma"
    assert gamma != weibull and arrived(weibull) == weibull
    pair = arrived("[Pair(None, Gamma(shape: 2))]")[0]
    assert (pair, pair.name) == ([None, gamma], "Pair")
