"""Python values as RON."""

import itertools
import numbers
import os
import re
from collections.abc import Iterable, Mapping

import numpy as np

from ._settings import NamedDict, NamedList


class Named:
    """Something that is written as `Name(setting: value, ..)`."""

    def _written(self) -> tuple[str, Mapping[str, object]]:
        raise NotImplementedError

    def __str__(self) -> str:
        return to_ron(self)


class Raw(str):
    """Text that is RON already."""


def _quoted(text: str) -> str:
    return '"' + re.sub(r'["\\\x00-\x1f]', lambda c: f"\\u{{{ord(c[0]):x}}}", text) + '"'


def as_text(value: object) -> object:
    """For a setting that takes only text, or a list of it: brackets there are no sign of RON."""
    if isinstance(value, list | tuple):
        return list(map(as_text, value))
    is_plain = isinstance(value, str) and not re.fullmatch(r'\s*".*"\s*', value, re.DOTALL)
    return Raw(_quoted(str(value))) if is_plain and not isinstance(value, Raw) else value


def _scalar(value: object) -> str | None:
    if isinstance(value, str):
        is_ron = re.fullmatch(r"\s*(\w*\s*\(.*\)|\[.*\]|\{.*\}|\".*\")\s*", value, re.DOTALL)
        return value if is_ron or isinstance(value, Raw) else _quoted(value)
    if value is None:
        return "None"
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value)).replace("nan", "NaN")
    if isinstance(value, os.PathLike):
        return _quoted(os.fspath(value))
    return None


class Writer:
    """Writes RON, and remembers where each value starts, by its path in Python."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.starts: list[tuple[int, str]] = []

    def __str__(self) -> str:
        return "".join(self.pieces)

    def path_at(self, line: int, column: int) -> str | None:
        """That of the last value to start at or before a place. Both count from 1."""
        offset = sum(len(text) + 1 for text in str(self).split("\n")[: line - 1]) + column - 1
        offsets = list(itertools.accumulate(map(len, self.pieces), initial=0))
        paths = [path for piece, path in self.starts if offsets[piece] <= offset]
        return paths[-1] if paths else None

    def write(self, value: object, path: str, before: str = "") -> None:
        self.starts.append((len(self.pieces), path))
        self.pieces.append(before)
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if (text := _scalar(value)) is not None:
            self.pieces.append(text)
        elif isinstance(value, Named | NamedDict):
            name, fields = value._written() if isinstance(value, Named) else (value.name, value)
            parts = [(item, f"{path}.{key}", f"{key}: ") for key, item in fields.items()]
            self._bracket(f"{name}(", parts, ")")
        elif isinstance(value, Mapping):
            parts = [(v, f"{path}[{k!r}]", f"{_quoted(str(k))}: ") for k, v in value.items()]
            self._bracket("{", parts, "}")
        elif isinstance(value, Iterable):
            parts = [(item, f"{path}[{index}]", "") for index, item in enumerate(value)]
            ends = (f"{value.name}(", ")") if isinstance(value, NamedList) else ("[", "]")
            self._bracket(ends[0], parts, ends[1])
        elif isinstance(value, type) and issubclass(value, Named):
            raise TypeError(f"{path} is the class {value.__name__}; call it: {value.__name__}()")
        else:
            raise TypeError(f"cannot set {path} to {value!r}; use a number, text, a list or a dict")

    def _bracket(self, opening: str, parts: list[tuple[object, str, str]], closing: str) -> None:
        self.pieces.append(opening)
        for index, part in enumerate(parts):
            self.pieces.append(", " if index else "")
            self.write(*part)
        self.pieces.append(closing)


def to_ron(value: object) -> str:
    """Text that looks like RON (a law, a list, a struct) is taken as RON. Other text is quoted."""
    writer = Writer()
    writer.write(value, "a parameter")
    return str(writer)
