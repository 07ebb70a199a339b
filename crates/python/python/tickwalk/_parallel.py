"""Several learners in one market, by PettingZoo's parallel interface."""

import copy
from collections.abc import Mapping
from typing import Any, ClassVar

from gymnasium import Space
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from ._arguments import whole
from ._scenario import ScenarioLike, naming_arguments
from ._simulation import Simulation, Starter
from .envs import DEFAULT_SCENARIO, MarketEnv, MarketMakingV1, _play


class ParallelMarketEnv(ParallelEnv):
    """What `parallel_env` returns, with the same arguments. A subclass may set `learner`.

    A learner whose episode ends before the others' has its orders cancelled.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "tickwalk_market_v0", "render_modes": []}
    render_mode = None
    learner: type[MarketEnv] = MarketMakingV1

    def __init__(
        self,
        agents: int = 2,
        steps: int = 100,
        scenario: ScenarioLike = DEFAULT_SCENARIO,
        *,
        learner: type[MarketEnv] | None = None,
        **options: Any,
    ) -> None:
        count, kind = whole("agents", agents, 1), learner or self.learner
        if not (isinstance(kind, type) and issubclass(kind, MarketEnv)):
            raise TypeError(f"the learner is {kind!r}; use a subclass of MarketEnv")
        with naming_arguments(scenario):
            starter = Starter.of(scenario, options.get("set"), options.get("plugins", ()))
        if "Controlled" not in starter.native.names()[0]:
            options["trader_settings"] = {**(options.get("trader_settings") or {}), "count": count}
        first = kind(scenario, steps=steps, **options)
        self.possible_agents = first.simulation._native.traders()
        if (found := len(self.possible_agents)) != count:
            raise ValueError(
                f"agents is {count}, but the scenario has {found} Controlled traders; "
                f"use agents={found}, or change their count"
            )
        self.learners = {name: copy.deepcopy(first) for name in self.possible_agents}
        """Each agent's instance of `learner`."""
        for name, own in self.learners.items():
            own.trader_name, own.simulation = name, first.simulation
        self.agents: list[str] = []

    @property
    def _leader(self) -> MarketEnv:
        """The learner that starts the runs, and whose generator draws for all."""
        return self.learners[self.possible_agents[0]]

    @property
    def simulation(self) -> Simulation:
        """The present episode's."""
        return self._leader.simulation

    def observation_space(self, agent: str) -> Space[Any]:
        """What this agent observes."""
        return self.learners[agent].observation_space

    def action_space(self, agent: str) -> Space[Any]:
        """What this agent can do."""
        return self.learners[agent].action_space

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
        """Start an episode, and return each agent's first observation and an empty dict."""
        simulation, generator = self._leader._new_run(seed), self._leader.np_random
        self.agents = list(self.possible_agents)
        for own in self.learners.values():
            own.np_random = generator
        observations = {name: own._enter(simulation) for name, own in self.learners.items()}
        return observations, {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """Act in a random order, and run the market.

        Returns the observations, rewards, terminations, truncations and infos, each by agent.
        """
        if not self.agents:
            raise ResetNeeded("no episode is under way; call reset")
        if not set(self.agents) <= set(actions) <= set(self.possible_agents):
            raise ValueError(f"there are actions for {list(actions)}; give them for {self.agents}")
        order = [self.agents[i] for i in self._leader.np_random.permutation(len(self.agents))]
        _play([(self.learners[name], actions[name]) for name in order])
        outcomes = {name: self.learners[name]._outcome() for name in self.agents}
        self.agents = [name for name in self.agents if self.learners[name]._is_running]
        for name in (name for name in outcomes if name not in self.agents):
            own = self.learners[name]
            if self.agents:
                own._unless_over(lambda trader: trader.cancel_all(), own.trader)
            else:
                self.simulation.stop(outcomes[name][4]["stop_reason"])
        return tuple({name: own[part] for name, own in outcomes.items()} for part in range(5))
