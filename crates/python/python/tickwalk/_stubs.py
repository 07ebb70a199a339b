"""Writes `plugins.pyi`, from which editors and type checkers know the plugins."""

import json
import textwrap

from ._outline import Outline, Setting, outlines

_HEAD = """\
# Written from the plugins' own settings and manuals. Run the tests with UPDATE_DOCS=1 to renew it.
# ruff: noqa
# fmt: off
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, Literal, TypedDict

from ._scenario import LawSettings, Settings
"""


def _dicts(settings: list[Setting], found: dict[str, str]) -> None:
    for setting in (setting for setting in settings if setting.fields):
        _dicts(setting.fields, found)
        keys = ", ".join(f"{json.dumps(key.name)}: {key.annotation()}" for key in setting.fields)
        name = f"_{setting.struct}"
        found[name] = f'{name} = TypedDict("{name}", {{{keys}}}, total=False)\n'


def _class(outline: Outline) -> str:
    doc = textwrap.indent(outline.doc.strip().replace('"""', "'''"), "    ").lstrip()
    lines = [f"class {outline.name}({'LawSettings' if outline.is_law else 'Settings'}):"]
    lines += [f'    r"""{doc}\n    """'] if doc else []
    if outline.settings is None:
        return "\n".join([*lines, "    ...\n"])
    typed = [(f"{own.argument}: {own.annotation()}", own.is_required) for own in outline.settings]
    lines += [f"    {text}" for text, _ in typed]
    arguments = ", ".join(text if is_required else f"{text} = ..." for text, is_required in typed)
    return "\n".join([*lines, f"    def __init__(self, *, {arguments}) -> None: ...\n"])


def stub() -> str:
    dicts: dict[str, str] = {}
    for outline in outlines().values():
        _dicts(outline.settings or [], dicts)
    return "\n".join([_HEAD, "".join(dicts.values()), *map(_class, outlines().values())])
