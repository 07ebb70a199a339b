"""Recorded order flow from Python: options, traders and environments."""

import filecmp

import gymnasium
import pytest
import tickwalk
import tickwalk.envs
from support import scenario
from tickwalk import plugins

FLOW = "SantaFe(limit_rate: 0.2, market_rate: 2, cancel_rate: 0.1, window: 20), Orders()"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    results = tickwalk.run(scenario(FLOW, "warm_up: (time: 50), stop: (time: 1000)", prices=2000))
    return tickwalk.export(results, tmp_path_factory.mktemp("data"), cut=True)


def replaying(files, **settings):
    replay = plugins.Replay(messages=str(files[0]), book=str(files[1]), **settings)
    return tickwalk.Scenario(
        markets=[tickwalk.Market(max_price=10**9)],
        plugins=[replay, plugins.Trades()],
        warm_up={"time": 10},
    )


@pytest.mark.parametrize(("name", "action"), [("Execution", 1), ("MarketMaking", (1, 1))])
def test_an_environment_sees_a_replay_in_ticks(files, name, action):
    episodes = []
    for in_ticks in (False, True):
        env = gymnasium.make(f"tickwalk/{name}-v0", scenario=replaying(files, in_ticks=in_ticks))
        env.reset(seed=1)
        steps = [env.step(action) for _ in range(100)]
        results = env.unwrapped.simulation.finish()
        reward = sum(step[1] for step in steps)
        assert reward == results["accounts"].filter(trader="agent")["wealth_change"][0] != 0
        assert not results.warnings
        episodes.append(([step[0].tolist() for step in steps], reward * (100 if in_ticks else 1)))
    assert episodes[0] == episodes[1]


def test_each_point_of_a_replay_is_exported_in_its_file_s_prices(files, tmp_path):
    swept = replaying(files, in_ticks="$in_ticks")
    swept.plugins.append(plugins.Orders())
    swept.sweep = [{"in_ticks": [False, True]}]
    results = tickwalk.run(swept, seed=1)
    books = [tickwalk.export(results, tmp_path / str(point), point=point)[1] for point in (0, 1)]
    last_rows = {book.read_text().splitlines()[-1] for book in (*books, files[1])}
    assert len(last_rows) == 1


def test_a_simulated_market_is_not_taken_for_the_replay_beside_it(files, tmp_path):
    both = replaying(files, market="real", record=True)
    both.markets = [tickwalk.Market(name=name, max_price=10**6) for name in ("real", "made")]
    both.plugins += [
        plugins.SantaFe(market="made", limit_rate=0.05, market_rate=2, cancel_rate=0.1, window=40),
        plugins.Orders(market="made"),
        plugins.StylisedFacts(market="made", every=1),
    ]
    results = tickwalk.run(both, seed=1)
    own, cents = (tickwalk.export(results, tmp_path / str(tick), tick=tick) for tick in (0, 100))
    assert filecmp.cmp(own[0], cents[0], shallow=False)
    spread = tickwalk.compare(results, results)["dynamics"].filter(statistic="spread_over_time")
    exact = results["stylised_facts"]["mean_spread"].item()
    assert spread["first"].item() == pytest.approx(exact, rel=0.03)


@pytest.mark.filterwarnings("ignore:.*the chain")
def test_a_chain_is_fitted_to_one_half_and_scored_on_the_other(files):
    fitted = tickwalk.fit("event-chain", *files, end=500)
    assert fitted["fit_data"].select("seconds", "tick", "levels").row(0) == (500, 100, 10)
    scores = tickwalk.compare(tickwalk.replay(*files, start=500), tickwalk.run(fitted.scenario))
    assert 0 < scores["realism"]["distance"][0] < 0.2
    with pytest.raises(ValueError, match="names no instrument"):
        tickwalk.replay(*files, instrument=7)
