"""The Gymnasium environments."""

import copy
import warnings

import gymnasium
import numpy as np
import pytest
import tickwalk
from gymnasium.utils.env_checker import check_env
from support import AUCTION, scenario
from tickwalk import envs

IDS = ["tickwalk/Execution-v0", "tickwalk/MarketMaking-v0"]
FLOW = "SantaFe(limit_rate: 0.1, market_rate: 2, cancel_rate: 0.05, window: 60)"
WARM = "warm_up: (time: 20)"


def episode(env, seed=1, action=None):
    """The observations, the rewards, and the last step's flags and info."""
    env.action_space.seed(seed)
    observations, rewards = [env.reset(seed=seed)[0]], []
    while True:
        observation, reward, *end = env.step(
            env.action_space.sample() if action is None else action
        )
        assert observation in env.observation_space
        observations.append(observation)
        rewards.append(reward)
        if end[0] or end[1]:
            return observations, rewards, end


@pytest.mark.parametrize("name", IDS)
def test_gymnasium_s_checker_has_nothing_to_say(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*MarketMaking-v0 is out of date")
        check_env(gymnasium.make(name).unwrapped)


@pytest.mark.parametrize("name", IDS)
def test_vector_environments_agree_with_each_other_across_resets(name):
    def play(mode):
        vector = gymnasium.make_vec(name, 3, mode, steps=10)
        vector.action_space.seed(1)
        seen = [vector.reset(seed=1)[0].ravel()]
        for _ in range(35):
            seen += [part.ravel() for part in vector.step(vector.action_space.sample())[:4]]
        vector.close()
        return np.concatenate(seen)

    assert np.array_equal(play("sync"), play("async"))


@pytest.mark.parametrize("name", IDS)
def test_seeds_repeat_and_observations_are_fresh(name):
    env = gymnasium.make(name)
    first, other, again = (episode(env, seed)[0] for seed in (1, 2, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert not any(np.shares_memory(first[0], later) for later in first[1:])
    starts = {env.reset()[0].tobytes() for _ in range(20)}
    assert len(starts) > 5


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("rule", ["", "Fees(maker: -0.1, taker: 0.3)", "Auctions(every: 2.5)"])
@pytest.mark.parametrize("latency", [0, 1.7])
def test_rewards_add_up_to_the_accounts_table(name, rule, latency):
    text = scenario(f"{FLOW}, {rule}", WARM, 9999)
    # Between batches, a maker who quotes at random trades once in about 12 steps.
    env = gymnasium.make(name, scenario=text, steps=400, trader_settings={"latency": latency})
    for seed in range(3):
        rewards = episode(env, seed)[1]
        account = env.unwrapped.simulation.finish()["accounts"].filter(trader="agent")
        assert account["trades"].item() > 5
        assert sum(rewards) == pytest.approx(account["wealth_change"].item(), abs=1e-6)
        assert account["position_change"].item() >= -100


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize("trader", ["", 'Controlled(traders: (name: "me", position: 7))'])
def test_execution_s_rewards_are_minus_its_shortfall(side, trader):
    env = envs.Execution(
        scenario(f"{FLOW}, {trader}", WARM, 9999), side=side, quantity=30, steps=20
    )
    env.reset(seed=1)
    first = env.simulation.market().last_price
    _, rewards, end = episode(env, action=1)
    account = env.simulation.finish()["accounts"].filter(trader=env.trader_name).row(0, named=True)
    assert account["position_change"] == (30 if side == "buy" else -30)
    assert sum(rewards) == account["cash_change"] + account["position_change"] * first
    assert (len(rewards), end) == (20, [True, False, {"stop_reason": "task"}])


def test_waiting_does_not_spare_execution_the_cost_of_its_order():
    env = envs.Execution()
    observations, rewards, _ = episode(env, action=0)
    account = env.simulation.finish()["accounts"].filter(trader="agent").row(0, named=True)
    assert (len(rewards), observations[-1][1], account["position_change"]) == (100, 0, -100)
    assert sum(rewards) == account["wealth_change"]


def test_an_order_that_the_market_cannot_take_is_warned_of():
    env = envs.Execution(quantity=10**6, steps=2)
    with pytest.warns(tickwalk.TickwalkWarning, match="rewards not trading"):
        episode(env, action=0)


@pytest.mark.parametrize(
    ("plugins", "stop", "end"),
    [
        ("", "", [False, True, {"stop_reason": "steps"}]),
        ("", "stop: (time: 5.5)", [False, True, {"stop_reason": "time"}]),
        ("", "stop: (events: 1)", [False, True, {"stop_reason": "events"}]),
        ("FirstPassage(lower: 24, upper: 26)", "", [True, False, {"stop_reason": "first_passage"}]),
    ],
)
def test_termination_and_truncation_are_told_apart(plugins, stop, end):
    env = envs.MarketMaking(scenario(f"{AUCTION}, {plugins}", stop))
    assert episode(env, action=[1, 1])[2] == end
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([1, 1])


@pytest.mark.parametrize("action", [-1, 5, 0.5, float("nan"), None, "1", [1], [1, 9], [0.5, 1]])
@pytest.mark.parametrize("kind", [envs.Execution, envs.MarketMaking])
def test_a_bad_action_raises_and_changes_nothing(kind, action):
    env = kind()
    env.reset(seed=1)
    twin, good = copy.deepcopy(env), env.action_space.sample()
    with pytest.raises(ValueError, match="the action"):
        env.step(action)
    assert np.array_equal(env.step(good)[0], twin.step(good)[0])
    assert env.simulation.now == twin.simulation.now == 1


def test_any_shipped_scenario_will_do():
    for name in ["two-markets", "agents"]:
        assert len(episode(envs.MarketMaking(name, steps=5))[1]) == 5
