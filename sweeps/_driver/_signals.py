"""Ctrl-C and SIGTERM, which is how a batch system says that time is up."""

import contextlib
import signal
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def interruptible(*, deferred: bool) -> Iterator[threading.Event]:
    """Make both set the event and raise KeyboardInterrupt; if `deferred`, not the first time."""
    asked = threading.Event()

    def handle(*_: object) -> None:
        again = asked.is_set()
        asked.set()
        if again or not deferred:
            raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM)
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handle) for number in numbers if is_main}
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
