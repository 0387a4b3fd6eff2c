"""Share tasks between this process and others, and end the others at once when asked to stop."""

from __future__ import annotations

import signal
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Generic, Self, TypeVar

T = TypeVar("T")


class TaskPool(Generic[T]):
    """Up to `helpers` other processes call `work(*task)`, from the moment the pool is entered.

    This process takes its share with `take`, so that it can report progress as it works.
    """

    def __init__(self, work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], helpers: int):
        self.results: dict[int, T] = {}
        self._work, self._tasks = work, tasks
        self._waiting = deque(range(len(tasks)))
        self._threads = [threading.Thread(target=self._feed, daemon=True) for _ in range(helpers)]
        self._executor: Any = None

    def __enter__(self) -> Self:
        if self._threads:
            from joblib.externals.loky import ProcessPoolExecutor

            self._executor = ProcessPoolExecutor(len(self._threads), initializer=_ignore_interrupts)
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._waiting.clear()
        if self._executor:
            self._executor.shutdown(wait=True, kill_workers=True)

    def take(self) -> int | None:
        """The number of a task that nobody has begun, if there is one."""
        try:
            return self._waiting.popleft()
        except IndexError:
            return None

    def _feed(self) -> None:
        if hasattr(signal, "pthread_sigmask"):  # a process that starts from here inherits this
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        while (index := self.take()) is not None:
            try:
                self.results[index] = self._executor.submit(
                    self._work, *self._tasks[index]
                ).result()
            except Exception:
                # This process will do the task itself. If the task is at fault, it then shows.
                self._waiting.append(index)
                return


def _ignore_interrupts() -> None:
    """Ctrl-C reaches all the processes of a terminal, but only the first should act on it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
