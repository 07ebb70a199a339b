"""Run by `.ci/release`, where the wheel is installed with none of its extras."""

import importlib

import tickwalk


class Buyer(tickwalk.Trader):
    def wake(self, turn):
        turn.limit("buy", 1)


def refusal(attempt):
    try:
        attempt()
    except ModuleNotFoundError as error:
        return str(error)


text = "Scenario(markets: [Market(max_price: 9)], plugins: [Buyer(), Orders()], stop: (events: 5))"
assert tickwalk.run(text, plugins=[Buyer])["orders"].height == 5
assert "pip install numba" in refusal(lambda: tickwalk.compiled(Buyer))
assert "pip install gymnasium" in refusal(lambda: importlib.import_module("tickwalk.envs"))
