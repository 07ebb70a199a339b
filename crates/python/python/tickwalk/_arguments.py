"""A call's arguments, checked and in the form that the native half takes."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from . import _native
from ._results import PathLike
from ._ron import to_ron
from ._scenario import Scenario, ScenarioLike


def locate(scenario: ScenarioLike) -> tuple[PathLike, str | None]:
    """A name for messages, and the text unless that name is a file's."""
    if isinstance(scenario, Scenario):
        return "scenario", str(scenario)
    if not isinstance(scenario, str) or os.path.isfile(scenario):
        return scenario, None
    if "\n" in scenario or re.match(r"\s*(\{|(Scenario\s*)?\()", scenario):
        return "scenario", scenario
    return (scenario, None) if Path(scenario).suffix else (scenario, _native.example(scenario))


def assignments(values: Mapping[str, object] | None) -> list[tuple[str, str]]:
    return [(name, to_ron(value)) for name, value in (values or {}).items()]


def whole(name: str, value: float, least: int) -> int:
    if value is None or not (least <= value < 2**64 and value == int(value)):
        raise ValueError(f"{name} is {value}; use a whole number, {least} or more")
    return int(value)


def whole_or_none(name: str, value: float | None, least: int) -> int | None:
    return None if value is None else whole(name, value, least)


def absolute(folder: PathLike | None) -> Path | None:
    """Results are read later, perhaps from another working directory."""
    return None if folder is None else Path(folder).absolute()
