"""Results, simulations and environments cross processes."""

import multiprocessing
import pickle
import sys

import gymnasium
import numpy as np
import pytest
import tickwalk
import tickwalk.envs

SCENARIO = """Scenario(
    params: {"size": 2},
    sweep: [{"window": [3, 5]}],
    markets: [Market(max_price: 1000)],
    plugins: [
        NoiseTraders(traders: (count: 9), window: "$window", size: "$size"),
        Controlled(traders: (name: "me", latency: 0.1)),
        Taker(),
        Fundamental(volatility: 1, every: 1),
        Orders(),
        Accounts(),
    ],
    warm_up: (time: 5),
    stop: (time: 60),
)"""


class Taker(tickwalk.Trader):
    def wake(self, turn):
        turn.market("buy" if turn.value > turn.last_price else "sell")


def again(value):
    return pickle.loads(pickle.dumps(value))


def assert_same(first, second):
    assert list(first) == list(second) and first.manifest == second.manifest
    assert all(first[name].equals(second[name]) for name in first)


def test_results_in_memory_come_back_whole():
    results = tickwalk.run(SCENARIO, plugins=[Taker], replicates=2)
    assert_same(again(results), results)
    assert again(results).html() == results.html()


def test_results_in_a_folder_come_back_unless_they_were_replaced(tmp_path):
    results = tickwalk.run(SCENARIO, plugins=[Taker], out=tmp_path / "out")
    saved = pickle.dumps(results)
    assert_same(pickle.loads(saved), results)
    lazy = again(tickwalk.load(tmp_path / "out", lazy=True))
    assert lazy["orders"].collect().equals(results["orders"])
    tickwalk.run(SCENARIO, plugins=[Taker], out=tmp_path / "out", overwrite=True)
    with pytest.raises(ValueError, match="replaced or removed"):
        pickle.loads(saved)


@pytest.mark.parametrize("seed", range(20))
def test_a_simulation_goes_on_after_any_use_as_it_would_have(seed):
    rng = np.random.default_rng(seed)
    run = tickwalk.Simulation(SCENARIO, plugins=[Taker], set={"size": 3}, point=1, replicate=seed)
    uses = [
        lambda: run.run(time=rng.exponential()),
        lambda: run.run(events=3),
        lambda: run.trader("me").limit("buy", 495 + run.trader("me").between(0, 9), 2, lifetime=3),
        lambda: run.trader("me").market("sell", stop=499),
        lambda: run.trader("me").cancel_all(),
        lambda: run.trader("me").deposit(5),
        lambda: run.spawn("noise"),
        lambda: run.retire(run.members("noise")[0]),
    ]
    for use in rng.integers(len(uses) + 2, size=25):
        if use < len(uses):
            uses[use]()
        else:
            run = run.fork(seed=7) if use == len(uses) else again(run)
    if seed % 4 == 0:
        run.stop("enough") if seed % 8 else run.run()
    restored = again(run)
    assert (restored.now, restored.stop_reason) == (run.now, run.stop_reason)
    assert_same(restored.finish(), run.finish())


def test_a_pickle_of_another_version_or_other_data_is_refused(tmp_path):
    (tmp_path / "sizes.txt").write_text("1\n2\n")
    text = SCENARIO.replace('"size": 2', '"size": Empirical(file: "sizes.txt")')
    (tmp_path / "s.ron").write_text(text)
    run = tickwalk.Simulation(tmp_path / "s.ron", plugins=[Taker])
    saved, version = pickle.dumps(run), tickwalk.__version__.encode()
    for own in (saved, pickle.dumps(run.finish())):
        with pytest.raises(ValueError, match="pickled by tickwalk 9"):
            pickle.loads(own.replace(version, b"9" + version[1:]))
    (tmp_path / "sizes.txt").write_text("1\n3\n")
    with pytest.raises(ValueError, match=r"sizes\.txt has changed"):
        pickle.loads(saved)


def test_a_simulation_whose_plugin_has_changed_is_refused(monkeypatch):
    run = tickwalk.Simulation(SCENARIO, plugins=[Taker])
    run.run(time=30)
    saved = pickle.dumps(run)
    monkeypatch.setattr(Taker, "wake", lambda self, turn: None)
    with pytest.raises(RuntimeError, match="took another path"):
        pickle.loads(saved)


@pytest.mark.parametrize("name", ["Execution-v0", "MarketMaking-v0"])
def test_an_environment_goes_on_as_it_would_have(name):
    env = again(gymnasium.make(f"tickwalk/{name}"))
    env.reset(seed=1)
    actions = [env.action_space.sample() for _ in range(20)]
    for action in actions[:10]:
        env.step(action)
    twin = again(env)
    assert [env.step(own)[1] for own in actions[10:]] == [twin.step(own)[1] for own in actions[10:]]
    assert (env.reset()[0] == twin.reset()[0]).all()


def job(folder, format):
    written = tickwalk.run("gode-sunder", replicates=2, out=folder / format, format=format)
    return written, written.html(), tickwalk.run("gode-sunder", replicates=2)


@pytest.mark.skipif(sys.platform != "linux", reason="only there is fork in use")
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("format", ["parquet", "csv", "ipc"])
def test_a_forked_worker_runs_after_its_parent_has(format, tmp_path):
    own = job(tmp_path / "parent", format)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        returned = pool.apply_async(job, (tmp_path / "child", format)).get(60)
    assert all(own[0]["efficiency"].equals(results["efficiency"]) for results in returned[::2])


class Moody(tickwalk.Trader):
    side = "buy"

    def wake(self, turn):
        turn.market(self.side)


def test_a_repeat_with_the_same_counts_and_other_accounts_is_refused(monkeypatch):
    book = "(side: Buy, price: 4, quantity: 99), (side: Sell, price: 6, quantity: 99)"
    text = f"Scenario(markets: [Market(max_price: 9, book: [{book}])], plugins: [Moody()])"
    simulation = tickwalk.Simulation(text, plugins=[Moody])
    simulation.run(time=20)
    saved = pickle.dumps(simulation)
    monkeypatch.setattr(Moody, "side", "sell")
    with pytest.raises(RuntimeError, match="another path"):
        pickle.loads(saved)
