"""One noise trader in Rust, in Python, compiled, and in PAMS."""

import contextlib
import io
import math
import random
from collections.abc import Callable

import pams
import tickwalk
from pams.runners import SequentialRunner

TRADERS, WINDOW = 100, 5


class Noise(tickwalk.Trader):
    """Does what one of `NoiseTraders` does."""

    def __init__(self, window: int) -> None:
        self.window = window

    def wake(self, turn: tickwalk.Turn) -> None:
        price = turn.mid_or_last + turn.between(-self.window, self.window)
        turn.cancel_all()
        if turn.random() < 0.5:
            turn.limit("buy", math.floor(price))
        else:
            turn.limit("sell", math.ceil(price))


@tickwalk.compiled
class CompiledNoise(Noise):
    pass


def ours(plugin: str, turns: int, threads: int = 1) -> Callable[[], int]:
    scenario = f"""Scenario(
        seed: 1, replicates: 20, markets: [Market(max_price: 1e6)], stop: (events: {turns // 20}),
        plugins: [{plugin}(traders: (count: {TRADERS}), window: {WINDOW})],
    )"""

    def work() -> int:
        results = tickwalk.run(scenario, plugins=[Noise, CompiledNoise], threads=threads)
        return int(results.manifest["totals"]["events"])

    return work


class PamsNoise(pams.agents.Agent):
    turns = 0
    order: pams.Order | None = None

    def submit_orders(self, markets: list[pams.Market]) -> list[pams.Order | pams.Cancel]:
        PamsNoise.turns += 1
        market, earlier, is_buy = markets[0], self.order, self.prng.random() < 0.5
        price = market.get_mid_price() or market.get_market_price()
        price += self.prng.randint(-WINDOW, WINDOW)
        price = math.floor(price) if is_buy else math.ceil(price)
        self.order = pams.Order(
            self.agent_id, market.market_id, is_buy, pams.LIMIT_ORDER, 1, price=price
        )
        return [pams.Cancel(earlier), self.order] if earlier and earlier.volume else [self.order]


def theirs() -> int:
    """All its agents act in each step, which spreads the step's own cost the most."""
    session = {
        "sessionName": "all",
        "iterationSteps": 300,
        "withOrderPlacement": True,
        "withOrderExecution": True,
        "withPrint": False,
        "maxNormalOrders": TRADERS,
    }
    holdings = {"cashAmount": 0, "assetVolume": 0}
    settings = {
        "simulation": {"markets": ["main"], "agents": ["noise"], "sessions": [session]},
        "main": {"class": "Market", "tickSize": 1, "marketPrice": 500_000},
        "noise": {"class": "PamsNoise", "numAgents": TRADERS, "markets": ["main"], **holdings},
    }
    runner, PamsNoise.turns = SequentialRunner(settings, random.Random(1)), 0
    runner.class_register(PamsNoise)
    with contextlib.redirect_stdout(io.StringIO()):
        runner.main()
    return PamsNoise.turns
