"""Ctrl-C, and a request to end from another program, as an exception that lets files be cleaned up."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
_RETRY_SECONDS = 0.05
_requested = threading.Event()


def requested() -> bool:
    return _requested.is_set()


@contextmanager
def watching() -> Iterator[None]:
    _requested.clear()
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual_hook = sys.unraisablehook

    def raise_again(lost: Any) -> None:
        # Python drops an exception raised in a callback from C, where the compiler spends much of its time.
        if not isinstance(lost.exc_value, KeyboardInterrupt):
            usual_hook(lost)
            return
        retry = threading.Timer(_RETRY_SECONDS, signal.raise_signal, [signal.SIGINT])
        retry.daemon = True
        retry.start()

    handlers = {number: signal.signal(number, _interrupt) for number in _SIGNALS}
    sys.unraisablehook = raise_again
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        for number, handler in handlers.items():
            # Once stopping, a second Ctrl-C ends the process at once, with no traceback.
            signal.signal(number, signal.SIG_DFL if requested() or handler is None else handler)


def _interrupt(number: int, frame: object) -> None:
    _requested.set()
    raise KeyboardInterrupt
