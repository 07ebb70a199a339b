"""The settings of this wheel's plugins, as their own Rust types describe them."""

import json
import keyword
import re
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from . import _native

# Any value may also be a "$name", so the annotation of each setting admits text.
_PLAIN = {
    "bool": "bool",
    "String": "str",
    "DataFile": "PathLike[str]",
    "Entry": "float | str",
    "Law": "float | LawSettings",
    "Holding": "float | LawSettings",
    "Latency": "float | LawSettings | Mapping[str, float | LawSettings]",
    **dict.fromkeys(["f32", "f64", "Rate", "Positive"], "float"),
}
_HOLDERS = {
    "Option": "{0} | None",
    "NonZero": "{0}",
    "Vec": "Iterable[{0}]",
    "BTreeMap": "Mapping[{0}, {1}]",
    "HashMap": "Mapping[{0}, {1}]",
    "PerSide": '{0} | Mapping[Literal["buy", "sell"], {0}]',
    "ByMarket": "{0} | Mapping[str, {0}]",
}


_MARKET = """A market. Prices are in ticks, from `min_price`, which is 1 by default, to `max_price`.

`book` holds opening orders, such as {"side": "Buy", "price": 10, "quantity": 1}.
"""


@dataclass
class Setting:
    name: str
    rust_type: str
    is_required: bool = False
    fields: list["Setting"] = field(default_factory=list)
    variants: list[str] = field(default_factory=list)

    @property
    def argument(self) -> str:
        return self.name + "_" if keyword.iskeyword(self.name) else self.name

    @property
    def struct(self) -> str:
        """The name of the type that its fields belong to."""
        return str(re.findall(r"\w+", self.rust_type)[-1])

    @property
    def is_text(self) -> bool:
        """Whether it takes text or a file's name, or a list of those, and nothing else."""
        words = set(re.findall(r"\w+", re.sub(r"\w+::", "", self.rust_type)))
        return words - {"Option", "Vec"} in ({"String"}, {"DataFile"})

    def annotation(self) -> str:
        words = re.findall(r"\w+|[<>]", re.sub(r"\w+::", "", self.rust_type))
        known = self._read(words) if words else "Any"
        return known if known in ("str", "Any", "str | None") else f"{known} | str"

    def _read(self, words: list[str]) -> str:
        name, arguments = words.pop(0), []
        if words and words[0] == "<":
            words.pop(0)
            while words[0] != ">":
                arguments.append(self._read(words))
            words.pop(0)
        if name in _HOLDERS:
            return _HOLDERS[name].format(*arguments)
        if name == self.struct and self.fields:
            return f"_{name}"
        if name == self.struct and self.variants:
            return f"Literal[{', '.join(map(json.dumps, self.variants))}]"
        # A count may be written 1e6.
        return "float" if re.fullmatch(r"[iu](\d+|size)", name) else _PLAIN.get(name, "Any")


@dataclass
class Outline:
    name: str
    is_law: bool
    doc: str
    settings: list[Setting] | None
    """None if the plugin reads them in a way of its own."""


def _settings(items: list[dict[str, Any]]) -> list[Setting]:
    return [Setting(**{**item, "fields": _settings(item["fields"])}) for item in items]


@cache
def outlines() -> dict[str, Outline]:
    """By name. The engine adds a law's `scale` and a plugin's `market`."""
    catalogue = json.loads(_native.catalogue())
    found = {"Market": Outline("Market", False, _MARKET, _settings(catalogue["market"]))}
    for name, is_law, doc, items in catalogue["plugins"]:
        added = Setting("scale", "Option<f64>") if is_law else Setting("market", "Option<String>")
        settings = items and [own for own in _settings(items) if own.name != added.name]
        found[name] = Outline(name, is_law, doc, None if items is None else [*settings, added])
    return found
