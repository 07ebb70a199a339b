"""Slips in a scenario object, and text that only looks like RON."""

import pytest
import tickwalk
from tickwalk import Market, Plugin, Scenario, plugins


class Buyer(tickwalk.Trader):
    def wake(self, turn):
        turn.market("buy")


@pytest.mark.parametrize("name", ["BTC (spot)", "[a]", "{b}", "(c)"])
def test_a_name_may_have_brackets(name):
    scenario = Scenario(
        markets=[Market(name=name, max_price=40)],
        plugins=[
            plugins.NoiseTraders(market=name, traders={"name": f"{name}!()", "count": 5}, window=5),
            Plugin(Buyer, market=name, traders={"name": "me (too)"}),
            plugins.Accounts(),
        ],
        stop={"time": 5},
    )
    accounts = tickwalk.run(scenario)["accounts"]
    assert set(accounts["market"]) == {name}
    assert {f"{name}!()", "me (too)"} <= set(accounts["population"])


def test_a_misspelt_attribute_of_a_scenario_is_named():
    with pytest.raises(TypeError, match="did you mean 'replicates'"):
        Scenario(markets=[], plugins=[]).replicate = 100
