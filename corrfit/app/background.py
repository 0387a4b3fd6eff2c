"""Run slow work in a thread, so that the page keeps answering."""

from __future__ import annotations

import asyncio
import os
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from corrfit.errors import CorrfitError
from corrfit.progress import listener

T = TypeVar("T")


class _Abandoned(BaseException):
    """Ends a thread whose result is no longer wanted. No `except Exception` catches it."""


class Job:
    """One piece of work. `stage` and `fraction` are what it has last announced."""

    def __init__(self, stage: str = "Working") -> None:
        self.stage = stage
        self.fraction: float | None = None
        self._is_abandoned = False

    async def run(self, work: Callable[[], T]) -> T:
        """Any failure is a `CorrfitError`. If cancelled, the work ends when it next announces."""
        future: Future[T] = Future()

        def run_in_thread() -> None:
            listener.set(self._listen)
            if not future.set_running_or_notify_cancel():
                return
            try:
                future.set_result(work())
            except _Abandoned:
                future.set_exception(CorrfitError("The work was stopped"))
            except Exception as error:
                future.set_exception(explain_failure(error))

        # A daemon, unlike a thread of asyncio's pool, does not keep Ctrl-C waiting.
        threading.Thread(target=run_in_thread, daemon=True).start()
        try:
            return await asyncio.wrap_future(future)
        finally:
            self._is_abandoned = True

    def _listen(self, stage: str, fraction: float | None) -> None:
        if self._is_abandoned:
            raise _Abandoned
        self.stage, self.fraction = stage, fraction


def explain_failure(error: Exception) -> CorrfitError:
    if isinstance(error, CorrfitError):
        return error
    if isinstance(error, MemoryError):
        return CorrfitError("There is not enough memory", remedy="Use fewer rows or resamples.")
    if isinstance(error, OSError):
        return CorrfitError(f"A file cannot be used ({error})", remedy="Check its permissions.")
    if os.environ.get("CORRFIT_DEBUG"):
        traceback.print_exception(error)
    return CorrfitError(
        f"corrfit met something it did not expect ({type(error).__name__}: {error})",
        remedy="Please report it, with what the terminal prints under CORRFIT_DEBUG=1.",
    )
