"""Settings on their way from a scenario to a user's code."""

import json
from typing import Any


class _Name:
    name: str

    def __eq__(self, other: object) -> bool:
        is_other_name = isinstance(other, _Name) and other.name != self.name
        return False if is_other_name else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        return f"{self.name}({super().__repr__()})"


class NamedDict(_Name, dict[str, Any]):
    """A setting such as `Gamma(shape: 2)`: a dict that has a `name`."""


class NamedList(_Name, list[Any]):
    """A setting such as `Between(1, 2)`: a list that has a `name`."""


def _unwrap(wrapper: dict[str, Any]) -> object:
    contents = dict(wrapper["fields"]) if "fields" in wrapper else wrapper["items"]
    if wrapper["name"] is None:
        return contents
    named = NamedDict(contents) if "fields" in wrapper else NamedList(contents)
    named.name = wrapper["name"]
    return named


def read(text: str) -> Any:
    """What the native half wrote."""
    return json.loads(text, object_hook=_unwrap)
