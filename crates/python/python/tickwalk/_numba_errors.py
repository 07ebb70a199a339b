"""Says which line of a class cannot be compiled, and why."""

import dis
import linecache
import os
import re
from collections.abc import Iterator
from typing import Any

from ._extend import Source, Trader
from ._hooks import codes
from ._numba_calls import MARK

# How the lines of numba's messages begin that say nothing of the cause.
_VAGUE = (
    "Failed in",
    "-",
    "No implementation",
    ">>>",
    "There are",
    "Overload",
    "With arg",
    "Rejected",
    "TypingError: Failed",
)
_UNKNOWN = re.compile(
    r"(?:Unknown|resolve) (?:set)?attribute:? '?(\w+)'? of type (\S+)|setattr: \((\S+)\)\.(\w+)"
)


def _line(kind: type, file: str, line: int) -> str:
    text = linecache.getline(file, line).strip()
    return f"{kind.__name__} cannot be compiled, at line {line} of {file}" + (
        text and f" (`{text}`)"
    )


def unfit(place: str, reason: str) -> TypeError:
    return TypeError(f"{place}: {reason}. Change that, or take @tickwalk.compiled off the class")


def explained(kind: type, error: Exception) -> TypeError:
    """The gist of one of numba's long messages, at the innermost line of the user's."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    files = {os.path.basename(code.co_filename): code.co_filename for code in own_codes(kind)}
    places = re.findall(r'File "(.*?)", line (\d+)|(?:from|at) (\S+) \((\d+)\)', text)
    lines = [(os.path.basename(a or c), int(b or d)) for a, b, c, d in places]
    first = next(own_codes(kind))
    known = [(files[name], line) for name, line in lines if name in files]
    ours = re.search(f"{MARK}(.*)", text)
    plain = (line.strip() for line in text.splitlines())
    gist = next((own for own in plain if own and not own.startswith(_VAGUE)), "it has no type")
    tried = re.findall(r">>> (.*)", text)
    if gist == "No match." and tried:
        gist = f"numba has no {tried[-1]}"
        gist += "; only an instance's own arrays can change" if "(readonly" in tried[-1] else ""
    elif not type(error).__module__.startswith("numba"):
        gist = (
            f"numba failed here or further on ({error!r}); look for a float added to whole numbers"
        )
    reason = ours[1] if ours else gist
    if unknown := _UNKNOWN.search(text):
        name, owner = unknown[1] or unknown[4], unknown[2] or unknown[3]
        if owner == "Turn":
            reason = f"a compiled turn has no `{name}`"
        elif "#" in owner:
            reason = f"self.{name} is no plain method, and no number or array that __init__ sets"
    file, line = known[0] if known else (first.co_filename, first.co_firstlineno)
    return unfit(_line(kind, file, line), reason.rstrip("."))


def own_codes(kind: type) -> Iterator[Any]:
    bases = {*codes(Trader), *codes(Source)}
    return (code for code in codes(kind) if code not in bases)


def setting_place(kind: type, attribute: str) -> str:
    """Where a class's code sets an attribute."""
    for code in sorted(own_codes(kind), key=lambda code: code.co_name != "__init__"):
        for step in dis.get_instructions(code):
            if step.opname == "STORE_ATTR" and step.argval == attribute:
                lines = (line for start, end, line in code.co_lines() if start <= step.offset < end)
                return _line(kind, code.co_filename, next(lines) or code.co_firstlineno)
    return f"{kind.__name__} cannot be compiled"
