"""How much of a run's `time_limit` is left."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic

from numba.core.event import TimingListener, install_listener


class Clock:
    """Seconds of work since it was made.

    Preparing and compiling are no work. They count against the limit, but never take more than half of it away,
    so that a first run still gets draws.
    """

    def __init__(self, limit: float | None) -> None:
        self._began, self._limit = monotonic(), inf if limit is None else limit
        self._compiler, self._preparing = TimingListener(), 0.0

    @contextmanager
    def noticing_compilation(self) -> Iterator[None]:
        with install_listener("numba:compile", self._compiler):
            yield

    def begin_work(self) -> None:
        """Take all the time so far as preparation."""
        self._preparing += self.worked

    @property
    def elapsed(self) -> float:
        return monotonic() - self._began

    @property
    def worked(self) -> float:
        return self.elapsed - self._overhead

    @property
    def allowed(self) -> float:
        """All the seconds that there are for work."""
        return max(self._limit - self._overhead, self._limit / 2)

    @property
    def left(self) -> float:
        return self.allowed - self.worked

    @property
    def _overhead(self) -> float:
        return self._preparing + (self._compiler.duration if self._compiler.done else 0.0)
