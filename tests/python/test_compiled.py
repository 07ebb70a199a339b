"""A compiled class gives what it gives without the decorator."""

import inspect
import math
import re

import numpy as np
import pytest
import tickwalk
from tickwalk import _native


def clipped(value, low, high):
    return min(max(value, low), high)


class Everything(tickwalk.Trader):
    """Notes all that a turn shows, and sends every kind of request."""

    sights = tickwalk.Table("sights", what=str, whole=int, real=float, flag=bool)
    WEIGHTS = np.array([0.25, 0.75])
    REACH = 4

    def __init__(self, gap):
        self.gap, self.mean, self.latest, self.is_keen = gap, 0, 0, False
        self.prices, self.counts = np.zeros(3), np.zeros((2, 2), np.int32)

    def note(self, turn, what, whole=None, real=None):
        turn.record(self.sights, what=what, whole=whole, real=real, flag=self.is_keen)

    def look(self, turn):
        self.note(turn, "bid", turn.best_bid, turn.observed_time)
        self.note(turn, "ask", turn.best_ask, turn.now + turn.value + turn.fees + turn.wealth)
        shares = turn.bid_quantity + 3 * turn.ask_quantity + 5 * turn.volume + 7 * turn.position
        self.note(turn, "Größe €", shares + turn.cash + turn.tick, turn.private_value("buy"))
        self.note(turn, "joint", turn.consolidated.bid, turn.consolidated.ask)
        for price, quantity in turn.levels("buy") + turn.levels("sell", count=2):
            self.note(turn, "level", price, quantity)
        for order in turn.orders:
            self.note(turn, order.side, order.price, order.id + order.quantity / 100)
        for order in turn.open_orders:
            self.note(turn, "ahead", turn.ahead(order))
        for trade in turn.trades:
            self.note(turn, trade.aggressor, trade.price * trade.quantity, trade.time)
        call = turn.indicative
        if turn.in_call and call is not None:
            self.note(turn, "call", call.price, call.quantity + call.surplus / 100)
        turn.record(
            "sights", time=-1.0, what=None, whole=self.counts.sum(), real=self.mean, flag=None
        )

    def wake(self, turn):
        self.look(turn)
        self.prices[turn.between(0, 2)] = turn.last_price
        self.prices *= 0.5
        self.mean = self.WEIGHTS[0] * self.mean + self.WEIGHTS[1] * turn.mid_or_last
        side = "buy" if turn.random() < 0.5 else "sell"
        price = math.floor(self.mean) + clipped(round(self.gap * turn.normal()), -self.REACH, 4)
        choice = turn.between(0, 11)
        if choice == 0:
            turn.cancel(self.latest)
        elif choice == 1:
            turn.reduce(self.latest, 1)
        elif choice == 2:
            turn.cancel_all()
        elif choice == 3:
            self.latest = turn.limit(side, price, 3, replaces=self.latest, policy="PostOnly")
        elif choice == 4:
            self.latest = turn.limit(side, price, 5, lifetime=turn.exponential(), shown=2)
        elif choice == 5:
            turn.limit(side, price, quantity=2, stop=turn.best_ask, policy="immediate_or_cancel")
        elif choice == 6:
            turn.market(side, 2)
            turn.market(side, stop=price)
        elif choice == 7:
            other = turn.on("b")
            other.limit(side, other.last_price + 1)
            turn.deposit(int(self.prices.sum()) + other.on("a").position)
        elif choice == 8 and turn.random() < 0.1:
            turn.retire("tired") if self.is_keen else turn.retire()
        else:
            self.latest = turn.limit(side, price)

    def filled(self, turn, fill):
        self.counts[int(fill.side == "buy"), fill.order % 2] += fill.quantity
        self.is_keen = fill.price > self.mean

    def withdrawn(self, turn, withdrawal):
        self.note(turn, withdrawal.reason, withdrawal.order, withdrawal.quantity)

    def at_start(self, turn):
        self.mean = turn.last_price
        turn.wake_at(turn.now + 0.5)

    def at_end(self, turn):
        self.note(turn, "end", turn.position)
        turn.spawn("everything")


class Flow(tickwalk.Source):
    def __init__(self):
        self.sign = 1

    def wake(self, turn):
        self.sign *= 1 if turn.random() < 0.8 else -1
        turn.market("buy" if self.sign > 0 else "sell")


SCENARIO = """Scenario(
    seed: 1, replicates: 4, sweep: [{"gap": [1.5, 3.5]}],
    markets: [Market(name: "a", max_price: 200), Market(name: "b", max_price: 200)],
    plugins: [
        Everything(markets: ["a", "b"], gap: "$gap", traders: (
            count: 6, latency: Exponential(scale: 0.2), tape: true,
            private_values: (sd: 3, max_position: 2))),
        Flow(market: "a", rate: 1),
        Fundamental(volatility: 1), ConsolidatedQuote(delay: 0.1), Fees(taker: 0.1),
        Auctions(calls: [(from: 5, to: 10)], period: 20), Orders(), Accounts(), Census(every: 9),
    ],
    warm_up: (time: 20), stop: (time: 60),
)"""
PLAIN = [Everything, Flow]
COMPILED = [tickwalk.compiled(type(kind.__name__, (kind,), {})) for kind in PLAIN]


def assert_same(first, second):
    for name in first:
        assert first[name].equals(second[name]), name


def test_a_compiled_class_gives_the_same_tables():
    plain = tickwalk.run(SCENARIO, plugins=PLAIN)
    assert plain["sights"]["what"].n_unique() == 14
    assert set(plain["lives"]["reason"]) == {"tired", "retired", None}
    assert_same(plain, tickwalk.run(SCENARIO, plugins=COMPILED, threads=2))


def test_that_class_uses_all_that_a_compiled_turn_has():
    offered = {name for name in dir(_native.Turn) if not name.startswith("_")}
    used = set(re.findall(r"turn\.(\w+)", inspect.getsource(Everything)))
    assert offered - used == {"name", "market_name", "exit_reason", "shared"}


def test_a_fork_copies_its_state():
    ends = []
    for plugins in (PLAIN, COMPILED):
        run = tickwalk.Simulation(SCENARIO, plugins=plugins)
        run.run(time=20)
        ends.append((run.fork(seed=3).finish(), run.finish()))
    for plain, compiled in zip(*ends, strict=True):
        assert_same(plain, compiled)


def test_a_cluster_compiles_it_on_each_worker():
    distributed = pytest.importorskip("distributed")

    @tickwalk.compiled
    class Local(tickwalk.Trader):
        def wake(self, turn):
            turn.limit("buy" if turn.random() < 0.5 else "sell", turn.between(1, 9))

    text = """Scenario(seed: 1, replicates: 4, markets: [Market(max_price: 9)],
        plugins: [Local(traders: (count: 3)), Trades()], stop: (time: 20))"""
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.Client(host="127.0.0.1", **options) as client:
        results = tickwalk.run(text, plugins=[Local], executor=client)
    assert_same(results, tickwalk.run(text, plugins=[Local]))


def run_one(wake, base=tickwalk.Trader, **attributes):
    def start(self):
        self.prices, self.count = np.zeros(3), 0
        vars(self).update(attributes)

    kind = tickwalk.compiled(type("Mine", (base,), {"__init__": start, "wake": wake}))
    plugin = "Mine()" if base is tickwalk.Trader else "Mine(rate: 1)"
    text = f"Scenario(markets: [Market(max_price: 9)], plugins: [{plugin}], stop: (time: 50))"
    return tickwalk.run(text, plugins=[kind])


def raises(self, turn):
    raise KeyError("my own words")


def overruns(self, turn):
    self.prices[self.count] = 1
    self.count += 1


def reaches_far(prices, index):
    return prices[index]


@pytest.mark.parametrize(
    ("wake", "error", "words"),
    [
        (raises, KeyError, "my own words"),
        (overruns, IndexError, "out of bounds"),
        (lambda self, turn: reaches_far(self.prices, -4), IndexError, "out of bounds"),
        (lambda self, turn: turn.levels("buy")[0], IndexError, "out of range"),
        (lambda self, turn: 1 / self.count, ZeroDivisionError, "by zero"),
        (lambda self, turn: turn.limit("buy", turn.best_bid), TypeError, "None"),
        (lambda self, turn: turn.market("by"), ValueError, 'the side is "by"'),
        (lambda self, turn: turn.market("buy", -1), OverflowError, "negative"),
        (lambda self, turn: turn.value, ValueError, "`Fundamental`"),
        (lambda self, turn: turn.on("x"), ValueError, "no account in a market `x`"),
    ],
)
def test_an_exception_fails_the_job_cleanly(wake, error, words, capfd):
    with pytest.raises(error, match=words) as caught:
        run_one(wake)
    assert "replicate 0" in getattr(caught.value, "__notes__", ["replicate 0"])[0]
    assert capfd.readouterr().err == ""


def test_a_source_has_no_account():
    with pytest.raises(ValueError, match="a Source has no account"):
        run_one(lambda self, turn: turn.cash, tickwalk.Source)


def replaces_an_array(self, turn):
    self.count += 1
    self.prices = np.zeros(9)  # here


def makes_an_attribute(self, turn):
    self.other = 1  # here


def gives_a_float(self, turn):
    self.count = turn.random()
    turn.limit("buy", self.count)  # here


def shares(self, turn):
    self.count += 1
    return turn.shared  # here


def opens_a_file(self, turn):
    self.count += 1
    return open("x").read()  # here


def records_nothing_known(self, turn):
    turn.record("prices", price=1)  # here


@pytest.mark.parametrize(
    ("wake", "words"),
    [
        (replaces_an_array, r"self\.prices\[:\]"),
        (makes_an_attribute, r"self\.other .* __init__"),
        (gives_a_float, "needs a whole number"),
        (shares, "a compiled turn has no `shared`"),
        (opens_a_file, "open"),
        (records_nothing_known, "a table of the class"),
    ],
)
def test_what_cannot_be_compiled_is_named_with_its_line(wake, words):
    lines, first = inspect.getsourcelines(wake)
    line = first + next(index for index, text in enumerate(lines) if "# here" in text)
    with pytest.raises(
        TypeError, match=f"line {line} of .*: .*{words}.*take @tickwalk.compiled off"
    ):
        run_one(wake)


def test_state_that_is_no_number_is_named():
    with pytest.raises(TypeError, match=r"self\.anchor is None"):
        run_one(overruns, anchor=None)


def reads_what_it_may_not_have_set(self, turn):
    if turn.position > 0:
        side = "sell"
    turn.market(side)


def cuts_a_float_short(self, turn):
    items = [0, 0]
    items[0] = turn.random()


@pytest.mark.parametrize(
    ("wake", "error", "words"),
    [
        (lambda self, turn: int(math.nan * self.count), ValueError, "NaN"),
        (lambda self, turn: math.floor(math.inf + self.count), OverflowError, "large"),
        (lambda self, turn: math.sqrt(self.count - 1), ValueError, "domain"),
        (lambda self, turn: math.log(self.count), ValueError, "domain"),
        (lambda self, turn: 2 ** (self.count - 1), ValueError, "negative power"),
        (reads_what_it_may_not_have_set, TypeError, "`side` may be read"),
        (cuts_a_float_short, TypeError, "begin it with floats"),
        (lambda self, turn: ~turn.in_call, TypeError, "write `not`"),
        (lambda self, turn: np.random.normal(), TypeError, "no seed"),
    ],
)
def test_what_numba_alone_would_pass_over_is_caught(wake, error, words):
    with pytest.raises(error, match=words):
        run_one(wake)


def test_python_s_own_values_are_kept():
    def wake(self, turn):
        steps = np.array([float(step) for step in range(5)])
        steps[1:] += steps[:-1]
        if steps[4] != 7 or (self.count + 2) ** -1 != 0.5:
            raise ArithmeticError
        if bool(turn.best_bid) != (self.prices[0] > 0):
            raise LookupError
        if not turn.best_bid:
            turn.limit("buy", 1)
            self.prices[0] = turn.now

    assert run_one(wake)["runs"]["events"][0] > 1
