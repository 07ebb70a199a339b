"""Scenarios as objects."""

import difflib
import inspect
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypedDict

from ._extend import Extension, Law
from ._outline import Outline, Setting, outlines
from ._ron import Named, Raw, Writer, as_text


def _lasting(value: Any) -> Any:
    """Puts a list in place of each generator, which would be empty when it is written again."""
    if isinstance(value, Iterator):
        value = list(value)
    if type(value) is tuple:
        return tuple(map(_lasting, value))
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            value[key] = _lasting(item)
    return value


def _with_text(value: object, setting: Setting | None) -> object:
    """Marks as text whatever a setting takes as text."""
    if setting is None or (isinstance(value, str) and "Vec" in setting.rust_type):
        return value
    if setting.is_text:
        return as_text(value)
    inner = {own.name: own for own in setting.fields}
    if inner and type(value) is dict:
        return {key: _with_text(item, inner.get(key)) for key, item in value.items()}
    if inner and type(value) is list:
        return [_with_text(item, setting) for item in value]
    return value


def _no_such(owner: str, name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(known), 1)
    hint = f"did you mean {close[0]!r}?" if close else f"it takes {', '.join(known)}"
    return f"{owner}() has no argument {name!r}; {hint}"


class Settings(Named):
    """A name with its settings. They are attributes, which may be changed."""

    _outline: ClassVar[Outline | None] = None
    _name: str
    _extension: Extension | None = None

    def __init__(self, **settings: object) -> None:
        self._name = type(self).__name__
        for name, value in settings.items():
            setattr(self, name, value)
        known = self._known() or {}
        missing = [name for name in known if known[name].is_required and name not in settings]
        if missing:
            raise TypeError(f"{self._name}() needs the argument {', '.join(map(repr, missing))}")

    def _known(self) -> dict[str, Setting] | None:
        settings = self._outline.settings if self._outline else None
        return None if settings is None else {setting.argument: setting for setting in settings}

    def __setattr__(self, name: str, value: object) -> None:
        known = self._known()
        if known is not None and name not in known and not name.startswith("_"):
            raise TypeError(_no_such(self._name, name, known))
        super().__setattr__(name, _lasting(value))

    def _given(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def _written(self) -> tuple[str, Mapping[str, object]]:
        known, given = self._known(), _lasting(self._given())
        if known is None:
            # Any plugin of traders has these settings in common with this one.
            common = {own.name: own for own in outlines()["Controlled"].settings or ()}
            return self._name, {k: _with_text(v, common.get(k)) for k, v in given.items()}
        present = {name: value for name, value in given.items() if value is not None}
        return self._name, {known[k].name: _with_text(v, known[k]) for k, v in present.items()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Settings) and str(self) == str(other)

    def __repr__(self) -> str:
        return f"{self._name}({', '.join(f'{k}={v!r}' for k, v in self._given().items())})"


class LawSettings(Settings):
    """A law with its settings."""


class Plugin(LawSettings):
    """A plugin or a law that is not in `tickwalk.plugins`, by its name or as your class or `Law`.

    A scenario that holds one of yours needs no `plugins=` when it is run.
    """

    def __init__(self, kind: str | Extension, /, **settings: object) -> None:
        super().__init__(**settings)
        self._extension = None if isinstance(kind, str) else kind
        named = kind.name if isinstance(kind, Law) else getattr(kind, "__name__", kind)
        self._name = str(named)


def settings_class(outline: Outline, module: str) -> type[Settings]:
    def parameter(setting: Setting) -> inspect.Parameter:
        return inspect.Parameter(
            setting.argument,
            inspect.Parameter.KEYWORD_ONLY,
            default=inspect.Parameter.empty if setting.is_required else None,
            annotation=setting.annotation(),
        )

    members: dict[str, object] = {"_outline": outline, "__doc__": outline.doc, "__module__": module}
    if outline.settings is not None:
        members["__signature__"] = inspect.Signature(list(map(parameter, outline.settings)))
    return type(outline.name, (LawSettings if outline.is_law else Settings,), members)


@dataclass(frozen=True)
class Range(Named):
    """In a sweep, `count` numbers with both ends, by equal steps or with `log` equal factors."""

    from_: float
    to: float
    count: int
    log: bool = False

    def _written(self) -> tuple[str, Mapping[str, object]]:
        return "Range", {"from": self.from_, "to": self.to, "count": self.count, "log": self.log}


class Stop(TypedDict, total=False):
    """The first of these to be reached."""

    time: float | str
    trades: float | str
    events: float | str


@dataclass(kw_only=True)
class Scenario:
    """A scenario, with the fields of a RON file. `str` of it is that file.

    A dict stands for settings in brackets, and "$name" for a value of `params` or `sweep`. Values
    are checked when it is run.
    """

    markets: Sequence[Settings | str]
    plugins: Sequence[Settings | str]
    """From `tickwalk.plugins`, a `Plugin`, or RON text."""
    seed: int | None = None
    replicates: float | str | None = None
    params: Mapping[str, object] | None = None
    sweep: Sequence[Mapping[str, Iterable[Any] | Range]] | None = None
    """Axes. Lists within an axis go in step, and axes are crossed."""
    paired: Sequence[str] | None = None
    warm_up: Stop | None = None
    stop: Stop | None = None
    limits: Mapping[str, float] | None = None
    description: str = field(default="", repr=False)
    """For the report."""

    def __setattr__(self, name: str, value: object) -> None:
        known = [own.name for own in fields(self)]
        # A subclass may keep attributes of its own.
        if type(self) is Scenario and name not in known and not name.startswith("_"):
            raise TypeError(_no_such("Scenario", name, known))
        super().__setattr__(name, _lasting(value))

    def __str__(self) -> str:
        return str(self._write())

    def _write(self) -> Writer:
        writer = Writer()
        writer.pieces += [f"// {line}\n" for line in self.description.splitlines()]
        writer.pieces.append("Scenario(\n")
        for name in (own.name for own in fields(self) if own.name != "description"):
            value = _lasting(getattr(self, name))
            if name in ("markets", "plugins") and isinstance(value, list | tuple):
                writer.write(Raw("[\n"), name, f"    {name}: ")
                for index, item in enumerate(value):
                    is_ron = isinstance(item, str) and not item.startswith("$")
                    writer.write(Raw(item) if is_ron else item, f"{name}[{index}]", " " * 8)
                    writer.pieces.append(",\n")
                writer.pieces.append("    ],\n")
            elif value is not None:
                writer.write(value, name, f"    {name}: ")
                writer.pieces.append(",\n")
        writer.pieces.append(")\n")
        return writer


ScenarioLike = Scenario | str | os.PathLike[str]


def _extensions(value: object) -> Iterator[Extension]:
    if isinstance(value, Settings):
        yield from [] if value._extension is None else [value._extension]
        value = value._given()
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _extensions(item)


def with_own_plugins(scenario: ScenarioLike, plugins: Sequence[Extension]) -> list[Extension]:
    own = _extensions(vars(scenario)) if isinstance(scenario, Scenario) else ()
    return list({id(plugin): plugin for plugin in (*own, *plugins)}.values())


@contextmanager
def naming_arguments(scenario: ScenarioLike) -> Iterator[None]:
    """Names the Python argument that an error is about, in place of a line of RON."""
    try:
        yield
    except ValueError as error:
        found = re.match(r"scenario:(\d+):(\d+): (.*)", str(error))
        if not found or not isinstance(scenario, Scenario):
            raise
        path = scenario._write().path_at(int(found[1]), int(found[2])) or "Scenario"
        notes = "".join(f" ({note})" for note in re.findall(r"\n +=\s(.*)", str(error)))
        raise ValueError(f"{path}: {found[3]}{notes}") from None
