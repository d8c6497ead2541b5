"""Progress with the time remaining, on standard error."""

import threading
import time

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

SECONDS_BETWEEN_LINES = 10.0


class _Progress(Progress):
    """In a log file, where a bar cannot redraw itself, it writes a line now and then, however long a step takes."""

    _writer: threading.Thread | None = None

    def start(self) -> None:
        super().start()
        self._written_at, self._stopped = time.monotonic(), threading.Event()
        if not (self.disable or self.console.is_terminal or self.console.is_jupyter):
            self._writer = threading.Thread(target=self._watch, daemon=True)
            self._writer.start()

    def advance(self, task_id: TaskID, advance: float = 1) -> None:
        super().advance(task_id, advance)
        self._write_if_due()

    def stop(self) -> None:
        if self._writer is not None:
            self._stopped.set()
            self._writer.join()
        super().stop()

    def _watch(self) -> None:
        while not self._stopped.wait(0.2):
            self._write_if_due()

    def _write_if_due(self) -> None:
        if self._writer is not None and time.monotonic() >= self._written_at + SECONDS_BETWEEN_LINES:
            self._written_at = time.monotonic()
            self.console.print(self.get_renderable())


def _console() -> Console:
    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        console.width = 120  # at the default of 80, a long description cuts the times short
    return console


def progress_bar(show: bool) -> Progress:
    """A bar to use in a `with` block."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    times = TimeElapsedColumn(), TextColumn("elapsed,"), TimeRemainingColumn(), TextColumn("to go")
    return _Progress(*columns, *times, console=_console(), disable=not show, speed_estimate_period=120)


def spinner(text: str, show: bool) -> Progress:
    """The same for work whose length is not known. It leaves no trace on a terminal."""
    console, columns = _console(), (TextColumn("{task.description}", markup=False), TimeElapsedColumn())
    progress = _Progress(
        *[SpinnerColumn()] * console.is_terminal,
        *columns,
        console=console,
        disable=not show,
        transient=console.is_terminal,
    )
    progress.add_task(text, total=None)
    return progress
