"""A progress bar with the time left, on stderr."""

import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

#: Where stderr is a log file or a notebook, a plain line is written this often instead.
_LOG_SECONDS = 15


class ProgressBar:
    """Shows how far a job has come. Use it in a `with` block."""

    def __init__(self, *, visible: bool = True) -> None:
        self._console = Console(stderr=True, force_jupyter=False, quiet=not visible)
        self._bar = Progress(
            TextColumn("{task.description}"),
            BarColumn(bar_width=30),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.fields[left]}"),
            console=self._console,
            disable=not visible,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=1, left="")
        self._started = self._logged = time.monotonic()

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._bar.stop()

    def update(self, share: float, description: str) -> float:
        """Show that `share` of the work is done. Return the seconds left, or 0 if unknown."""
        now = time.monotonic()
        seconds = (now - self._started) * (1 - share) / share if share else 0.0
        left = f"{timedelta(seconds=round(seconds))} left" if 0 < seconds < 1e9 else ""
        self._bar.update(self._task, completed=share, description=description, left=left)
        if left and not self._console.is_terminal and now > self._logged + _LOG_SECONDS:
            self._console.print(f"{description}, {share:.0%}, {left}", highlight=False)
            self._logged = now
        return seconds
