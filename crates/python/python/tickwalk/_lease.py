"""Tells the tasks of a job to stop, since an executor cannot cancel one that has started."""

import os
import tempfile
from concurrent.futures import CancelledError
from contextlib import suppress

# The leases that this process has been told are over.
_ended: set[str] = set()


class Lease:
    """A file that exists while a job wants its tasks. Each task that can see it watches it."""

    def __init__(self, is_local: bool) -> None:
        descriptor, self.path = tempfile.mkstemp(prefix="tickwalk-")
        os.close(descriptor)
        self.holder = os.getpid()
        self.is_local = is_local
        self.was_seen = is_local

    def end(self) -> None:
        with suppress(OSError):
            os.remove(self.path)

    def end_here(self) -> None:
        """Runs on a worker that may not see the file."""
        _ended.add(self.path)

    def check(self, *_counts: int) -> None:
        """Runs on a worker, and raises if the job has stopped."""
        exists = os.path.exists(self.path)
        self.was_seen |= exists
        is_orphan = self.is_local and not self._has_holder()
        if self.path in _ended or is_orphan or (self.was_seen and not exists):
            raise CancelledError("the job that this task belongs to has stopped")

    def _has_holder(self) -> bool:
        try:
            # On Windows, this would end the process.
            if os.name == "posix":
                os.kill(self.holder, 0)
        except ProcessLookupError:
            self.end()
            return False
        return True
