"""Several learners in one market, and a reward that does not pay for moving the price."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
import tickwalk
from pettingzoo.test import parallel_api_test, parallel_seed_test
from tickwalk import envs


def returns(env, seed, action):
    env.reset(seed=seed)
    totals = dict.fromkeys(env.agents, 0.0)
    while env.agents:
        for name, reward in env.step(dict.fromkeys(env.agents, action))[1].items():
            totals[name] += reward
    return list(totals.values())


@pytest.mark.parametrize("learner", [envs.MarketMakingV1, envs.Execution])
def test_pettingzoo_s_own_tests_pass(learner):
    parallel_api_test(envs.parallel_env(3, 30, learner=learner), num_cycles=100)
    parallel_seed_test(lambda: envs.parallel_env(steps=30, learner=learner))


@pytest.mark.parametrize("latency", [0, 0.1])
def test_identical_learners_earn_the_same(latency):
    env = envs.parallel_env(steps=20, trader_settings={"latency": latency})
    gaps = []
    for seed in range(400):
        first, second = returns(env, seed, (2, 2))
        volumes = env.simulation.finish()["accounts"].filter(population="agent")["volume"]
        gaps.append([first - second, volumes[0] - volumes[1]])
    assert (np.abs(np.mean(gaps, 0)) < 4 * np.std(gaps, 0) / 20).all()


def test_either_learner_wins_half_the_ties():
    text = """Scenario(markets: [Market(max_price: 100)],
        plugins: [ScriptedOrders(orders: [(time: 0.5, side: Sell, quantity: 1)])])"""
    env, wins = envs.parallel_env(steps=1, scenario=text), 0
    for seed in range(400):
        returns(env, seed, (1, 0))
        wins += env.learners["agent_0"].trader.position
    assert abs(wins - 200) < 4 * 10


def test_a_copy_and_a_pickle_go_on_as_the_original():
    env = envs.parallel_env(steps=30)
    env.reset(seed=3)
    actions = dict.fromkeys(env.agents, (1, 1))
    env.step(actions)
    copies = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    rewards = [[own.step(actions)[1] for _ in range(20)] for own in copies]
    assert rewards[0] == rewards[1] == rewards[2]
    assert any(step["agent_1"] for step in rewards[0])


def test_slips_are_named():
    env = envs.parallel_env()
    env.reset(seed=1)
    with pytest.raises(ValueError, match="agent_1"):
        env.step({"agent_0": (1, 1)})
    text = "Scenario(markets: [Market(max_price: 9)], plugins: [Controlled(traders: (count: 3))])"
    with pytest.raises(ValueError, match="use agents=3"):
        envs.parallel_env(scenario=text)


def test_shares_count_at_what_others_would_pay_for_them():
    text = """Scenario(markets: [Market(max_price: 100, opening_price: 50, book: [
        (side: Buy, price: 40, quantity: 2), (side: Buy, price: 30, quantity: 1)])],
        plugins: [Controlled(traders: (count: 2, position: 5))])"""
    env = envs.parallel_env(scenario=text)
    env.reset(seed=1)
    assert env.learners["controlled_0"]._wealth == (2 * 40 + 8 * 30) / 2
    assert set(env.step(dict.fromkeys(env.agents, (1, 0)))[1].values()) == {0}


def test_version_1_ranks_policies_as_their_cash_does():
    env, means = gymnasium.make("tickwalk/MarketMaking-v1", steps=1000), []
    for action in [(2, 2), (1, 0), (1, 4), (1, 3)]:
        outcomes = []
        for seed in range(150):
            env.reset(seed=seed)
            reward, me = sum(env.step(action)[1] for _ in range(100)), env.unwrapped.trader
            me.cancel_all()
            while me.position:
                me.market("sell" if me.position > 0 else "buy")
                env.unwrapped.simulation.run(time=1)
            outcomes.append((reward, me.cash))
        means.append(np.mean(outcomes, 0))
    by_reward, by_cash = np.argsort(means, 0).T.tolist()
    assert by_reward == by_cash == [1, 2, 3, 0]


def test_learners_gain_nothing_by_pushing_the_price_together():
    env = envs.parallel_env(4)
    pushing, quoting = (
        np.mean([returns(env, seed, action) for seed in range(60)]) for action in [(1, 0), (2, 2)]
    )
    assert pushing < 0 < quoting


def test_copies_that_take_one_seed_are_warned_of():
    text = envs.DEFAULT_SCENARIO.replace("Scenario(", "Scenario(seed: 1,")
    vector = gymnasium.make_vec("tickwalk/Execution-v0", 2, scenario=text)
    with pytest.warns(tickwalk.TickwalkWarning, match="same episodes"):
        vector.reset()
    gymnasium.make_vec("tickwalk/Execution-v0", 2, scenario=text).reset(seed=1)
