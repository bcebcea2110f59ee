"""Requests to stop: Ctrl-C, and the SIGTERM that a batch queue sends."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any


def terminate_as_interrupt() -> AbstractContextManager[None]:
    return _handled(signal.default_int_handler, signal.SIGTERM)


def uninterrupted() -> AbstractContextManager[None]:
    """For the moment in which an answer is written and printed."""
    return _handled(signal.SIG_IGN, signal.SIGINT, signal.SIGTERM)


@contextmanager
def _handled(handler: Callable[..., Any] | signal.Handlers, *requests: signal.Signals) -> Iterator[None]:
    allowed = threading.current_thread() is threading.main_thread()
    before = {request: signal.signal(request, handler) for request in requests if allowed}
    try:
        yield
    finally:
        for request, earlier in before.items():
            signal.signal(request, earlier)
