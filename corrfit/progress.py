"""Long work announces its stage here; whoever shows progress listens."""

from collections.abc import Callable
from contextvars import ContextVar

Listener = Callable[[str, float | None], None]
listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def announce(stage: str, fraction: float | None = None) -> None:
    """Say what is being done, and what share of it is finished where that is known."""
    if (tell := listener.get()) is not None:
        tell(stage, fraction)
