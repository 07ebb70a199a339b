"""The shipped scenarios, and the program."""

import sys
from collections.abc import Sequence

from . import _native


def examples() -> list[str]:
    """The names of the shipped scenarios."""
    return _native.examples()


def example(name: str) -> str:
    """The RON text of a shipped scenario."""
    return _native.example(name)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `tickwalk` program, which takes over Ctrl-C, and return its exit status."""
    return _native.main(["tickwalk", *(sys.argv[1:] if arguments is None else arguments)])
