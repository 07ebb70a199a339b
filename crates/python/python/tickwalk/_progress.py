"""A line of progress, for terminals and notebooks."""

import sys
import time

_QUIET_SECONDS = 0.5
_WIDTH = 30


class Progress:
    """Is called with the runs and the steps that are done. A short job shows nothing."""

    def __init__(self, runs: int, wanted: bool | None) -> None:
        watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
        self.wanted = watched if wanted is None else wanted
        self.runs = runs
        self.done_elsewhere = 0
        self.next_time = time.monotonic() + _QUIET_SECONDS
        self.length = 0

    def __call__(self, runs: int, steps: int) -> None:
        if not self.wanted or time.monotonic() < self.next_time:
            return
        self.next_time = time.monotonic() + 0.2
        runs += self.done_elsewhere
        bar = "=" * (_WIDTH * runs // max(self.runs, 1))
        stepped = f", {steps:,} steps" if steps else ""
        self._write(f"[{bar:<{_WIDTH}}] {runs:,}/{self.runs:,} runs{stepped}")

    def clear(self) -> None:
        if self.length:
            self._write("")

    def _write(self, line: str) -> None:
        print(f"\r{line:<{self.length}}\r", end="", file=sys.stderr, flush=True)
        self.length = len(line)
