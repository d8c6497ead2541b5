"""Progress with the time remaining, on standard error."""

import time

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

SECONDS_BETWEEN_LINES = 30.0


class _Progress(Progress):
    """In a log file, where a bar cannot redraw itself, it writes a line now and then."""

    _written_at: float | None = None

    def advance(self, task_id: TaskID, advance: float = 1) -> None:
        super().advance(task_id, advance)
        if self.disable or self.console.is_terminal or self.console.is_jupyter:
            return
        if self._written_at is None:
            self._written_at = time.monotonic()
        elif time.monotonic() >= self._written_at + SECONDS_BETWEEN_LINES:
            self._written_at = time.monotonic()
            self.console.print(self.get_renderable())


def progress_bar(show: bool) -> Progress:
    """A bar to use in a `with` block."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    times = TimeElapsedColumn(), TextColumn("elapsed,"), TimeRemainingColumn(), TextColumn("to go")
    return _Progress(*columns, *times, console=Console(stderr=True), disable=not show, speed_estimate_period=120)
