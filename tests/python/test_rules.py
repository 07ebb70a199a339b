"""Order types, hooks and exchange rules, from Python."""

from typing import ClassVar

import pytest
import tickwalk

SCENARIO = """Scenario(seed: 1, markets: [Market(max_price: 99)], stop: (time: 9), plugins: [
    Mine(traders: (rate: 0)), Trades(), Quotes(every: 1), Fees(maker: 0.25),
    Auctions(calls: [(from: 0, to: 1)]),
    ScriptedOrders(orders: [
        (time: 2, side: Buy, price: 40, quantity: 9),
        (time: 3, side: Buy, price: 60, quantity: 6),
        (time: 4, side: Sell, quantity: 1),
    ]),
])"""


def test_a_trader_sends_every_kind_of_order_and_hears_of_each():
    class Mine(tickwalk.Trader):
        log: ClassVar = []

        def at_start(self, turn):
            self.log.append(turn.in_call)
            turn.limit("sell", 60, 5, shown=2)
            turn.limit("sell", 59, 1, shown=0)
            turn.market("sell", 2, stop=45)
            turn.limit("sell", 41, 3, stop=45, lifetime=6)
            turn.limit("buy", 1000)

        def wake(self, turn):
            raise AssertionError

        def withdrawn(self, turn, news):
            self.log.append((turn.now, news.reason, news.quantity, turn.in_call, turn.fees))

    results = tickwalk.run(SCENARIO, plugins=[Mine])
    assert results["trades"].select("price", "quantity", "hidden").rows() == [
        (59, 1, True),
        (60, 2, False),
        (60, 2, False),
        (60, 1, False),
        (40, 1, False),
        (40, 2, False),
    ]
    assert results["quotes"].select("ask", "ask_quantity").rows()[2:5] == [
        (60, 2),
        (None, 0),
        (41, 3),
    ]
    assert Mine.log == [True, (0, "rejected", 1, True, 0), (6, "expired", 3, False, 1.5)]


def test_a_class_may_use_the_names_of_hooks_for_other_things():
    class Mine(tickwalk.Trader):
        withdrawn = 0

        def at_start(self):
            return 0

        def wake(self, turn):
            turn.market("buy", self.at_start())
            self.withdrawn += 1

    text = SCENARIO.replace("rate: 0", "rate: 5")
    assert tickwalk.run(text, plugins=[Mine])["trades"].height == 1


def test_a_hook_behind_a_decorator_is_called():
    heard = []

    def logged(method):
        return lambda *arguments: heard.append(method(*arguments))

    class Mine(tickwalk.Trader):
        def wake(self, turn):
            pass

        @logged
        def at_start(self, turn):
            turn.limit("buy", 1000)
            return "start"

        @logged
        def withdrawn(self, turn, news):
            return news.reason

    tickwalk.run(SCENARIO, plugins=[Mine])
    assert heard == ["start", "rejected"]


def test_an_error_in_a_hook_is_raised():
    class Mine(tickwalk.Trader):
        def wake(self, turn):
            pass

        def at_start(self, turn):
            raise KeyError("at the start")

    with pytest.raises((KeyError, RuntimeError), match="at the start"):
        tickwalk.run(SCENARIO, plugins=[Mine])


def test_a_hook_with_too_few_parameters_is_named():
    class Mine(tickwalk.Trader):
        def at_start(self):
            raise AssertionError

        def wake(self, turn):
            pass

    with pytest.warns(tickwalk.TickwalkWarning, match=r"def at_start\(self, turn\)"):
        tickwalk.run(SCENARIO, plugins=[Mine])
    Mine.withdrawn = lambda self, turn: None
    with pytest.raises(TypeError, match=r"def withdrawn\(self, turn, withdrawal\)"):
        tickwalk.run(SCENARIO, plugins=[Mine])


def test_a_kept_turn_is_over_even_during_a_later_one():
    class Mine(tickwalk.Trader):
        def __init__(self):
            self.kept = []

        def wake(self, turn):
            for old in self.kept:
                with pytest.raises(RuntimeError, match="is over"):
                    old.market("buy")
            if turn.random() < 0.5:
                self.kept.append(turn if turn.random() < 0.5 else turn.on("main"))

    tickwalk.run(SCENARIO.replace("rate: 0", "rate: 5"), plugins=[Mine])
