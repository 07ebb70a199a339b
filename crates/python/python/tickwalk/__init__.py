"""A plugin-based, agent-based market simulator that checks itself against exact theory.

    results = tickwalk.run("paper/mean-passage-times", replicates=1000)
    results["comparison"]  # a polars DataFrame

A bad scenario or data file raises ValueError, and a run that fails raises RuntimeError.
"""

from . import plugins
from ._catalogue import example, examples, main
from ._compiled import compiled
from ._data import compare, export, fit, replay
from ._extend import Fill, Law, Source, Table, Trader, Withdrawal
from ._native import Consolidated, Indicative, OpenOrder, Print, Turn, __version__
from ._results import Results, TickwalkWarning, load
from ._run import merge, run
from ._scenario import Plugin, Range, Scenario
from ._simulation import Simulation
from .plugins import Market

__all__ = [
    "Consolidated",
    "Fill",
    "Indicative",
    "Law",
    "Market",
    "OpenOrder",
    "Plugin",
    "Print",
    "Range",
    "Results",
    "Scenario",
    "Simulation",
    "Source",
    "Table",
    "TickwalkWarning",
    "Trader",
    "Turn",
    "Withdrawal",
    "__version__",
    "compare",
    "compiled",
    "example",
    "examples",
    "export",
    "fit",
    "load",
    "main",
    "merge",
    "plugins",
    "replay",
    "run",
]
