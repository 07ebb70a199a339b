"""Scenarios as objects."""

import copy
import inspect
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import tickwalk
from support import AUCTION, ROOT, assert_same, scenario
from tickwalk import _stubs, plugins

FLOW = plugins.ZeroIntelligence(limit_rate=0.3, market_rate=1, window=5)


def build(*more, **fields):
    fields = {"seed": 1, "stop": {"events": 2000}, **fields}
    return tickwalk.Scenario(markets=[tickwalk.Market(max_price=50)], plugins=more, **fields)


def test_objects_their_text_and_their_copies_run_as_the_ron_does():
    clock = plugins.Renewal(sources=iter(["limit_buy"]), wait=plugins.Weibull(shape=np.float32(2)))
    order = {"time": np.array(1), "side": "buy", "quantity": 2, "trader": 'a "b"'}
    built = build(FLOW, clock, plugins.ScriptedOrders(orders=[order]), "Trades", description="Why")
    written = f"""{AUCTION}, Renewal(sources: ["limit_buy"], wait: Weibull(shape: 2)), Trades,
        ScriptedOrders(orders: [(time: 1, side: Buy, quantity: 2, trader: "a \\"b\\"")])"""
    expected = tickwalk.run(scenario(written))
    for same in [built, str(built), copy.deepcopy(built), pickle.loads(pickle.dumps(built))]:
        assert_same(tickwalk.run(same), expected)
    assert tickwalk.run(built).manifest["description"] == "Why"


def test_a_generator_at_any_depth_lasts_beyond_the_first_writing():
    def made(kind):
        noise = plugins.NoiseTraders(window=1, traders={"wake_on": kind(["Trade"])})
        built = build(FLOW, noise, sweep=({"x": kind([1, 2])},), paired=kind(["x"]), params={})
        built.params["later"] = kind([3])
        return built

    built = made(iter)
    assert str(built) == str(built) == str(made(list))


def test_sweeps_take_ranges_arrays_and_laws():
    flow = plugins.ZeroIntelligence(limit_rate="$rho", market_rate="$mu", window=5)
    laws = [plugins.Gamma(shape=shape) for shape in (0.5, 2)]
    sweep = [{"rho": tickwalk.Range(0.1, 0.3, 3), "mu": np.arange(1, 4)}, {"wait": laws}]
    built = build(flow, plugins.SemiMarkov(wait="$wait"), sweep=sweep)
    runs = tickwalk.run(built)["runs"]
    assert runs.filter(rho=0.3, mu=3)["shape"].to_list() == [0.5, 2.0]
    again = tickwalk.run(built, set={"wait": [plugins.Weibull(shape=3)]})["runs"]
    assert again["shape"].dtype == pl.Int64


def test_a_scenario_brings_its_own_python_plugins():
    class Taker(tickwalk.Source):
        def __init__(self, size):
            self.size = size

        def wake(self, turn):
            turn.market("buy", self.size)

    law = tickwalk.Law("Flat", lambda rng, size: rng.random(size), mean=0.5, variance=1 / 12)
    clock = plugins.SemiMarkov(wait=tickwalk.Plugin(law))
    built = build(FLOW, clock, tickwalk.Plugin(Taker, rate=1, size=2), plugins.Trades())
    assert "taker" in tickwalk.run(built)["trades"]["buyer"]


def test_a_wrong_or_missing_argument_is_named_at_once():
    with pytest.raises(TypeError, match="no argument 'limitrate'; did you mean 'limit_rate'"):
        plugins.ZeroIntelligence(limitrate=1)
    with pytest.raises(TypeError, match="needs the argument 'market_rate', 'window'"):
        plugins.ZeroIntelligence(limit_rate=1)
    with pytest.raises(TypeError, match="no argument 'windows'"):
        FLOW.windows = 3
    with pytest.raises(TypeError, match=r"plugins\[1\] is the class Trades; call it"):
        str(build(FLOW, plugins.Trades))


@pytest.mark.parametrize(
    ("built", "message"),
    [
        (build(FLOW, plugins.Cancellations(rate=-2)), "plugins[1].rate: rate is -2; use zero or"),
        (build(FLOW, plugins.Renewal(wait=plugins.Gamma(shape=0))), "plugins[1].wait.shape: "),
        (build(plugins.NoiseTraders(window=1, traders={"cont": 2})), "plugins[0].traders['cont']"),
        (build(FLOW, stop={"time": -1}, description="é\nü"), "stop['time']: time is -1"),
        (build(plugins.Trades()), "plugins: "),
        (
            build(FLOW, plugins.Cancellations(rate="$x"), sweep=[{"x": [1, -1]}]),
            "sweep[0]['x'][1]: rate (\"$x\") is -1; use zero or more (at point 1 (x = -1))",
        ),
    ],
)
def test_a_bad_value_is_named_by_its_python_argument(built, message):
    with pytest.raises(ValueError, match="^" + re.escape(message)):
        tickwalk.run(built)


@pytest.mark.parametrize("name", [name for name in plugins.__all__ if name != "Replay"])
def test_each_class_has_the_settings_that_its_manual_uses(name):
    kind = getattr(plugins, name)
    parameters = inspect.signature(kind).parameters
    example = kind.__doc__.split("```ron\n")[1].split("```")[0].strip()
    # The example may have other plugins that it needs.
    example = example[re.search(rf"\b{name}\(", example).end() :]
    while (flat := re.sub(r"\([^()]*\)|\[[^][]*\]|\{[^{}]*\}", "", example)) != example:
        example = flat
    used = set(re.findall(r"(\w+):", example.split(")")[0]))
    required = {own.name for own in parameters.values() if own.default is own.empty}
    assert required <= used <= set(parameters)
    assert not any("Any" in own.annotation for own in parameters.values())


def test_the_stub_is_what_the_plugins_say():
    path = ROOT / "crates/python/python/tickwalk/plugins.pyi"
    if "UPDATE_DOCS" in os.environ:
        path.write_text(_stubs.stub(), encoding="utf-8")
    assert path.read_text(encoding="utf-8") == _stubs.stub(), "run the tests with UPDATE_DOCS=1"


def test_a_type_checker_knows_the_settings(tmp_path):
    Path(tmp_path, "user.py").write_text(
        """from tickwalk import Market, Scenario, plugins
maker = plugins.MarketMaker(traders={"latency": {"a": 0.1}}, size=plugins.Gamma(shape=2))
Scenario(markets=[Market(max_price=1e6)], plugins=[maker], stop={"time": 1})
plugins.SantaFe(limit_rate=[1], market_rate=1, cancel_rate=1)
plugins.Controlled(traders={"nmae": "me"})
plugins.Bars()
"""
    )
    path = {"MYPYPATH": str(ROOT / "crates/python/python")}
    call = [sys.executable, "-m", "mypy", "--follow-imports=silent", "user.py"]
    found = subprocess.run(
        call, cwd=tmp_path, env=os.environ | path, capture_output=True, text=True
    )
    assert set(re.findall(r"user.py:(\d): error", found.stdout)) == {"4", "5", "6"}, found.stdout
