"""Gymnasium and PettingZoo environments over any scenario. Importing this module registers them.

gymnasium.make("tickwalk/Execution-v0", scenario=...)
"""

import importlib
import math
import multiprocessing
import operator
import weakref
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._arguments import whole
from ._extend import Extension
from ._native import Turn
from ._results import warn
from ._ron import as_text, to_ron
from ._scenario import ScenarioLike, naming_arguments
from ._simulation import Simulation, Starter

try:
    import gymnasium
    from gymnasium import spaces
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("the environments need Gymnasium; pip install gymnasium") from error

__all__ = [
    "DEFAULT_SCENARIO",
    "Execution",
    "MarketEnv",
    "MarketMaking",
    "MarketMakingV1",
    "parallel_env",
]

DEFAULT_SCENARIO = """Scenario(
    markets: [Market(max_price: 20000)],
    plugins: [SantaFe(limit_rate: 0.2, market_rate: 2, cancel_rate: 0.1, window: 20)],
    warm_up: (time: 30),
)"""
# These end a run from outside. Any other reason, such as a barrier, is an end of the model itself.
_CUT_SHORT = ("time", "trades", "events", "steps", "end_of_file", "time_overflow")
# Beyond any difference of two prices, and finite as Gymnasium's checker wants.
_FAR = 1e16
_UNFILLED = (
    "the market could not take all of the order, and the rest counts at the last price, which "
    "rewards not trading; use a smaller quantity or a deeper book"
)
_LEFT_EARLY = "the agent left in the warm-up; give it more cash or a longer life"
_COPIES = (
    "this environment took the scenario's seed, as its copies do, so they all give the same "
    "episodes; give `reset` a seed, or leave the seed out of the scenario"
)
# The environments in use that have taken their scenario's seed, by that scenario.
_SEEDED: weakref.WeakValueDictionary[object, "MarketEnv"] = weakref.WeakValueDictionary()

Observation = NDArray[np.float32]
Outcome = tuple[Any, float, bool, bool, dict[str, Any]]


class MarketEnv(gymnasium.Env[Any, Any]):
    """An agent in a scenario. A subclass sets the two spaces, and writes `observe` and `act`.

    Each step acts, and then runs the market for `step_time`. Unless `reward` is overridden, an
    episode's rewards add up to the agent's `wealth_change` in `simulation.finish()["accounts"]`.
    The episode terminates if the agent leaves the market, as a bankrupt one does.

    Args:
        scenario: Any scenario. One with no `Controlled` trader gets one called "agent" in its
            first market, and one with no `Accounts` gets that. Its seed is that of a first `reset`
            that is given none.
        steps: An episode is truncated after this many.
        trader: Which controlled trader is the agent; by default the first.
        trader_settings: Those of the trader that is added, such as {"latency": 0.1}.
        set, plugins: As for `tickwalk.run`.
    """

    def __init__(
        self,
        scenario: ScenarioLike = DEFAULT_SCENARIO,
        *,
        steps: int = 100,
        step_time: float = 1.0,
        trader: str | None = None,
        trader_settings: Mapping[str, object] | None = None,
        set: Mapping[str, object] | None = None,
        plugins: Sequence[Extension] = (),
        render_mode: None = None,
    ) -> None:
        if not 0 < step_time < math.inf:
            raise ValueError(f"step_time is {step_time}; use a time above zero")
        self.steps, self.step_time = whole("steps", steps, 1), step_time
        with naming_arguments(scenario):
            self._starter = Starter.of(scenario, set, plugins)
            present, markets = self._starter.native.names()
            if "Controlled" not in present:
                settings = {"name": as_text(trader or "agent"), **self._own_settings()}
                traders = to_ron({**settings, **(trader_settings or {})})
                home = f"market: {to_ron(as_text(markets[0]))}, " if markets else ""
                self._starter = self._starter.adding(f"Controlled({home}traders: {traders})")
            elif trader_settings is not None:
                raise ValueError(
                    "the scenario has its own Controlled traders; leave out `trader_settings`"
                )
            if "Accounts" not in present:
                self._starter = self._starter.adding("Accounts()")
            self.simulation = self._starter.start(None)
            """The present episode's."""
        self.trader_name = trader or next(iter(self.simulation._native.traders()), "agent")
        if "Controlled" not in present and not self.simulation._native.traders():
            raise RuntimeError(_LEFT_EARLY)
        self.simulation.trader(self.trader_name)
        self._first_seed = self._starter.native.seed()
        self._trader: Turn | None = None
        self._wealth, self._is_running = 0.0, False
        self.step_count = 0

    def _own_settings(self) -> dict[str, object]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """A deep copy has a fork of the simulation, and must act in that."""
        return {**vars(self), "_trader": None}

    @property
    def trader(self) -> Turn:
        """The agent, with what a turn offers. Its latency applies to all that it sees and does."""
        if self._trader is None:
            self._trader = self.simulation.trader(self.trader_name)
        return self._trader

    @abstractmethod
    def observe(self) -> Any:
        """A new observation, which shares no memory with an earlier one."""

    @abstractmethod
    def act(self, action: Any) -> None:
        """Send the orders that an action stands for, through `self.trader`."""

    def begin(self) -> None:
        """An episode starts, at the end of the warm-up."""

    def reward(self) -> float:
        """The change in wealth over the last step, in the market's units of price."""
        before, self._wealth = self._wealth, self.simulation.wealth(self.trader_name)
        return self._wealth - before

    def is_terminal(self) -> bool:
        """Whether the agent's task is over."""
        return False

    def _works_overtime(self, extra_steps: int) -> bool:
        """After so many steps beyond this one, whether it acts again and needs another."""
        return False

    def _has_left(self) -> bool:
        return self.trader_name not in self.simulation._native.traders()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode, and return its first observation and an empty dict."""
        return self._enter(self._new_run(seed)), {}

    def _new_run(self, seed: int | None) -> Simulation:
        if seed is None and self._first_seed is not None:
            first = _SEEDED.setdefault(self._starter.native.printed(), self)
            if first is not self or multiprocessing.parent_process() is not None:
                warn([_COPIES], depth=4)
        super().reset(seed=self._first_seed if seed is None else seed)
        self._first_seed = None
        return self._starter.start(int(self.np_random.integers(2**63)))

    def _enter(self, simulation: Simulation) -> Any:
        self.simulation, self._trader, self.step_count = simulation, None, 0
        if self.simulation.done:
            raise RuntimeError(f"the run ended in its warm-up ({self.simulation.stop_reason})")
        if self._has_left():
            raise RuntimeError(_LEFT_EARLY)
        self._wealth = self.simulation.wealth(self.trader_name)
        self._is_running = True
        self.begin()
        return self.observe()

    def step(self, action: Any) -> Outcome:
        """Act and run the market. Returns (observation, reward, terminated, truncated, info)."""
        if not self._is_running:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset")
        _play([(self, action)])
        outcome = self._outcome()
        if not self._is_running:
            self.simulation.stop(outcome[4]["stop_reason"])
        return outcome

    def _outcome(self) -> Outcome:
        self.step_count += 1
        observation, reward, reason = self.observe(), self.reward(), self.simulation.stop_reason
        reason = reason or ("left" if self._has_left() else None)
        is_over = self.is_terminal()
        if not is_over and reason is None and self.step_count < self.steps:
            return observation, reward, False, False, {}
        self._is_running = False
        reason = reason or ("task" if is_over else "steps")
        is_over = is_over or not (reason in _CUT_SHORT or reason.endswith("_limit"))
        return observation, reward, is_over, not is_over, {"stop_reason": reason}

    def _unless_over(self, act: Callable[[Any], Any], argument: Any) -> Any:
        try:
            return act(argument)
        except ValueError:
            # An order may end the run, or the agent may leave, and the next is then refused.
            if not (self.simulation.done or self._has_left()):
                raise


def _play(moves: list[tuple[MarketEnv, Any]]) -> None:
    """Agents of one simulation act in this order, and then it runs for a step."""
    for agent, action in moves:
        agent._unless_over(agent.act, action)
    extra_steps, busy = 0, [agent for agent, _ in moves]
    while busy and not busy[0].simulation.done:
        busy[0].simulation.run(time=busy[0].step_time)
        busy = [agent for agent in busy if agent._unless_over(agent._works_overtime, extra_steps)]
        extra_steps += 1


def _choice(action: Any, count: int) -> int:
    try:
        if 0 <= (choice := operator.index(action)) < count:
            return choice
    except TypeError:
        pass
    raise ValueError(f"the action has {action!r}; use a whole number from 0 to {count - 1}")


def _top(trader: Turn) -> tuple[float, float]:
    """The spread, or 0 without one, and the imbalance of the best queues, from -1 to 1."""
    bid, ask = trader.best_bid, trader.best_ask
    bids, asks = trader.bid_quantity, trader.ask_quantity
    spread = 0 if bid is None or ask is None else max(ask - bid, 0) / trader.tick
    return spread, (bids - asks) / (bids + asks or 1)


def _box(low: list[float], high: list[float]) -> spaces.Box:
    return spaces.Box(np.array(low, np.float32), np.array(high, np.float32))


class Execution(MarketEnv):
    """Trade `quantity` shares by market orders within `steps` steps, at the least cost.

    Action k sends k times the even share of a step, from 0 to 4. The last step sends all that is
    left, and goes on doing so until it has traded, for at most ten times the episode's length. The
    observation is the share of time left, the share of the order left, the mid's move since the
    start, the spread and the imbalance. Rewards add up to minus the shortfall from the price at the
    start, with any shares that found no partner at the last price. The episode terminates when the
    order is done or its time is up.
    """

    def __init__(
        self,
        scenario: ScenarioLike = DEFAULT_SCENARIO,
        *,
        quantity: int = 100,
        side: Literal["buy", "sell"] = "sell",
        **options: Any,
    ) -> None:
        if side not in ("buy", "sell"):
            raise ValueError(f'the side is {side!r}; use "buy" or "sell"')
        self.quantity, self.side = whole("quantity", quantity, 1), side
        # The position that the order would close.
        self._held = self.quantity if side == "sell" else -self.quantity
        super().__init__(scenario, **options)
        self.action_space = spaces.Discrete(5)
        self.observation_space = _box([0, 0, -_FAR, 0, -1], [1, 1, _FAR, _FAR, 1])

    def _own_settings(self) -> dict[str, object]:
        return {"position": self._held}

    def begin(self) -> None:
        self._target = self.trader.position - self._held
        self._first_mid, self._due = self.trader.mid_or_last, 0
        self._price = self._last_price()

    def _last_price(self) -> int:
        return self.simulation.market(self.trader.market_name).last_price

    def _left(self) -> int:
        gap = self.trader.position - self._target
        return min(max(gap if self.side == "sell" else -gap, 0), self.quantity)

    def observe(self) -> Observation:
        shares = 1 - self.step_count / self.steps, self._left() / self.quantity
        move = (self.trader.mid_or_last - self._first_mid) / self.trader.tick
        return np.array((*shares, move, *_top(self.trader)), np.float32)

    def act(self, action: Any) -> None:
        # Fractions of a share carry over, so that action 1 takes all the steps.
        shares, self._due = divmod(self._due + _choice(action, 5) * self.quantity, self.steps)
        self._send(self.quantity if self.step_count + 1 == self.steps else shares)

    def _send(self, most: int) -> None:
        unsent = self._left() - sum(order.quantity for order in self.trader.orders)
        if (shares := min(most, unsent)) > 0:
            self.trader.market(self.side, shares)

    def _works_overtime(self, extra_steps: int) -> bool:
        # Shares that were left over would count at the last price, and so reward waiting.
        if self.step_count + 1 < self.steps or self.simulation.done or self._left() == 0:
            return False
        if extra_steps == 10 * self.steps:
            warn([_UNFILLED], depth=6)
            return False
        self._send(self.quantity)
        return True

    def reward(self) -> float:
        if self._target == 0:
            return super().reward()
        # What the agent holds besides the order is no part of its task.
        before, self._price = self._price, self._last_price()
        return super().reward() - self._target * (self._price - before)

    def is_terminal(self) -> bool:
        return self.step_count == self.steps or self._left() == 0


class MarketMaking(MarketEnv):
    """Keep a bid and an ask of `size` shares in the book, for the most profit.

    The action has two numbers, for the bid and the ask: k quotes the k-th tick from the mid, up to
    `depth`, and 0 withdraws. A quote whose price stays keeps its place. It sends none that would
    take the position that it knows past `max_position`. The observation is the position over that
    limit, the mid's move in the last step, the spread and the imbalance. The episode is truncated
    after `steps`.
    """

    def __init__(
        self,
        scenario: ScenarioLike = DEFAULT_SCENARIO,
        *,
        size: int = 1,
        depth: int = 4,
        max_position: int = 20,
        **options: Any,
    ) -> None:
        super().__init__(scenario, **options)
        self.size, self.depth = whole("size", size, 1), whole("depth", depth, 1)
        self.max_position = whole("max_position", max_position, 1)
        self.action_space = spaces.MultiDiscrete([self.depth + 1] * 2)
        self.observation_space = _box([-_FAR, -_FAR, 0, -1], [_FAR, _FAR, _FAR, 1])

    def begin(self) -> None:
        self._mid = self.trader.mid_or_last

    def observe(self) -> Observation:
        trader = self.trader
        inventory = trader.position / self.max_position
        move = (trader.mid_or_last - self._mid) / trader.tick
        return np.array((inventory, move, *_top(trader)), np.float32)

    def act(self, action: Any) -> None:
        try:
            first, second = action.tolist() if isinstance(action, np.ndarray) else action
        except (TypeError, ValueError):
            raise ValueError(f"the action is {action!r}; use two whole numbers") from None
        below, above = _choice(first, self.depth + 1), _choice(second, self.depth + 1)
        trader = self.trader
        self._mid, position, tick = trader.mid_or_last, trader.position, trader.tick
        wanted: dict[Literal["buy", "sell"], int] = {}
        if below and position + self.size <= self.max_position:
            wanted["buy"] = (math.ceil(self._mid / tick) - below) * tick
        if above and position - self.size >= -self.max_position:
            wanted["sell"] = (math.floor(self._mid / tick) + above) * tick
        for order in trader.orders:
            if wanted.get(order.side) == order.price:
                wanted.pop(order.side, None)
            else:
                trader.cancel(order.id)
        for side, price in wanted.items():
            trader.limit(side, price, self.size, policy="post_only")


class MarketMakingV1(MarketMaking):
    """`MarketMaking` with a reward that does not pay for moving the price.

    Shares count at the mean price that they would fetch if all learners closed their positions at
    once, against the shown orders of everyone else. The reward is the change in that wealth.
    """

    def begin(self) -> None:
        super().begin()
        self._wealth = self.simulation._native.wealth_at_sale(self.trader_name)

    def reward(self) -> float:
        before = self._wealth
        self._wealth = self.simulation._native.wealth_at_sale(self.trader_name)
        return self._wealth - before


def parallel_env(
    agents: int = 2,
    steps: int = 100,
    scenario: ScenarioLike | None = None,
    *,
    learner: type[MarketEnv] = MarketMakingV1,
    **options: Any,
) -> Any:
    """Several learners in one market, by PettingZoo's parallel interface.

    Args:
        agents: How many. They are the scenario's `Controlled` traders; if it has none, they are
            added as "agent_0", "agent_1" and so on.
        steps: An episode is truncated after this many.
        scenario: Any scenario; by default `DEFAULT_SCENARIO`.
        learner: A subclass of `MarketEnv`. Each learner observes, acts and is rewarded by its own
            instance of it. In each step they act in a new random order.
        options: Those of that class.
    """
    scenario = DEFAULT_SCENARIO if scenario is None else scenario
    return _parallel_class()(agents, steps, scenario, learner=learner, **options)


def _parallel_class() -> Any:
    try:
        return importlib.import_module("._parallel", __package__).ParallelMarketEnv
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "several learners need PettingZoo; pip install pettingzoo"
        ) from error


def __getattr__(name: str) -> Any:
    if name == "ParallelMarketEnv":
        return _parallel_class()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


for _id, _kind in [
    ("Execution-v0", Execution),
    ("MarketMaking-v0", MarketMaking),
    ("MarketMaking-v1", MarketMakingV1),
]:
    gymnasium.register(f"{__name__.split('.')[0]}/{_id}", f"{__name__}:{_kind.__name__}")
