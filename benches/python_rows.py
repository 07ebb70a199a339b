"""The benchmark's rows that need Python. Its argument is the path of the tickwalk program."""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable

import gymnasium
import numpy as np
import python_traders
import tickwalk
import tickwalk.envs
from tick.hawkes import SimuHawkesExpKernels

ROUNDS = 5
# Two sources that excite themselves and each other. At equal rates hardly a market order is idle,
# so our events are tick's jumps.
HAWKES = """Scenario(
    seed: 1,
    markets: [Market(max_price: 1e6)],
    plugins: [
        ZeroIntelligence(limit_rate: (buy: 1, sell: 0), market_rate: (buy: 0, sell: 1), window: 5),
        Hawkes(kernels: [
            (from: "limit_buy", to: "limit_buy", branching: 0.3, decay: 2),
            (from: "limit_buy", to: "market_sell", branching: 0.2, decay: 2),
            (from: "market_sell", to: "limit_buy", branching: 0.2, decay: 2),
            (from: "market_sell", to: "market_sell", branching: 0.3, decay: 2),
        ]),
    ],
    stop: (time: 1e6),
)"""


def cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def best(*rivals: Callable[[], int], clock: Callable[[], float] = cpu_seconds) -> list[float]:
    """Nanoseconds for each unit of work. Rivals take turns, and keep their best."""
    costs = [float("inf")] * len(rivals)
    for _ in range(ROUNDS):
        for index, work in enumerate(rivals):
            start = clock()
            units = work()
            costs[index] = min(costs[index], (clock() - start) * 1e9 / units)
    return costs


def show(work: str, ours: str, beside: str, ratio: float, target: str, holds: bool) -> None:
    verdict = "met" if holds else "MISSED"
    print(f"| {work} | {ours} | {beside} | {ratio:.2f} | {target} | {verdict} |")


def our_hawkes() -> int:
    return int(tickwalk.run(HAWKES, threads=1).manifest["totals"]["events"])


def their_hawkes() -> int:
    process = SimuHawkesExpKernels(
        [[0.3, 0.2], [0.2, 0.3]], 2.0, baseline=[1.0, 1.0], end_time=1e6, seed=1, verbose=False
    )
    process.simulate()
    return int(process.n_total_jumps)


def from_python() -> int:
    results = tickwalk.run("mean-passage-times", threads=1)
    return dict(results)["runs"].height


def from_the_program() -> int:
    with tempfile.TemporaryDirectory() as folder:
        call = ["run", "mean-passage-times", "--threads", "1", "--quiet", "--out", folder]
        subprocess.run([sys.argv[1], *call], check=True)
    return 350_000


class Idle(gymnasium.Env[object, object]):
    """An environment that does nothing."""

    action_space = gymnasium.spaces.Discrete(2)
    observation_space = gymnasium.spaces.Box(0, 1, (5,))

    def reset(
        self, *, seed: int | None = None, options: object = None
    ) -> tuple[object, dict[str, object]]:
        return np.zeros(5, np.float32), {}

    def step(self, action: object) -> tuple[object, float, bool, bool, dict[str, object]]:
        return np.zeros(5, np.float32), 0.0, False, False, {}


def stepping(name: str) -> Callable[[], int]:
    """Eight of them in turn, with random actions that are drawn beforehand."""
    vector = gymnasium.make_vec(name, 8, "sync")
    vector.action_space.seed(1)
    actions = [vector.action_space.sample() for _ in range(2000)]

    def work() -> int:
        vector.reset(seed=1)
        for action in actions:
            vector.step(action)
        return 8 * len(actions)

    return work


def environments() -> None:
    gymnasium.register("Idle-v0", Idle)
    for name in ["Execution", "MarketMaking"]:
        ours, idle = best(stepping(f"tickwalk/{name}-v0"), stepping("Idle-v0"))
        cells = f"{ours:.0f} ns per step", f"one that does nothing: {idle:.0f} ns"
        show(f"`{name}`, with its resets", *cells, ours / idle, "at most 15", ours / idle <= 15)


def traders() -> None:
    noise = python_traders.ours
    rust, python, compiled, pams = best(
        noise("NoiseTraders", 5_000_000),
        noise("Noise", 1_000_000),
        noise("CompiledNoise", 5_000_000),
        python_traders.theirs,
    )
    for work, ours, most in [("in Python", python, 12), ("compiled", compiled, 1.5)]:
        cells = f"{ours:.0f} ns per turn", f"`NoiseTraders`: {rust:.0f} ns", ours / rust
        show(f"A noise trader {work}", *cells, f"at most {most}", ours / rust <= most)
    cells = f"{python:.0f} ns per turn", f"PAMS: {pams:.0f} ns", pams / python
    show("A noise trader in Python", *cells, "at least 1 faster", pams >= python)
    rivals = (noise("CompiledNoise", 10_000_000, threads) for threads in (1, 2))
    one, two = best(*rivals, clock=time.perf_counter)
    cells = f"{two:.0f} ns per turn", f"one thread: {one:.0f} ns", one / two
    show("The compiled one on two threads", *cells, "at least 1.7 faster", one / two >= 1.7)


def main() -> None:
    warnings.filterwarnings("ignore", "ZeroIntelligence: limit orders arrive at least as fast")
    ours, theirs = best(our_hawkes, their_hawkes)
    cells = f"{ours:.1f} ns per event", f"`tick`: {theirs:.1f} ns"
    show("Two Hawkes sources", *cells, theirs / ours, "at least 2.5 faster", theirs / ours >= 2.5)
    ours, theirs = best(from_python, from_the_program)
    cells = f"{ours:.0f} ns per run", f"the program: {theirs:.0f} ns"
    show("The table from Python", *cells, ours / theirs, "at most 1.1", ours / theirs <= 1.1)
    environments()
    traders()


if __name__ == "__main__":
    main()
