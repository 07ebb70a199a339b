import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PROGRAM = [sys.executable, "-m", "tickwalk"]
AUCTION = "ZeroIntelligence(limit_rate: 0.3, market_rate: 1, window: 5)"


def scenario(plugins, more="stop: (events: 2000)", prices=50):
    market = f"Market(max_price: {prices})"
    return f"Scenario(seed: 1, markets: [{market}], plugins: [{plugins}], {more})"


def program(*arguments):
    subprocess.run([*PROGRAM, *map(str, arguments)], check=True, capture_output=True)


def assert_same(first, second):
    assert list(first) == list(second)
    for name in first:
        assert first[name].schema == second[name].schema
        assert first[name].equals(second[name]), name
