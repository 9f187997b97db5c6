"""Stop a run in good order on Ctrl-C, SIGTERM or the loss of its terminal."""

import contextlib
import signal
import threading
from collections.abc import Iterator

# Windows has none.
_HANG_UP = getattr(signal, "SIGHUP", None)


class Interruption:
    """Whether a signal has asked the run to stop."""

    def __init__(self) -> None:
        self.asked = self._is_deferred = False

    def handle(self, number: int, _: object) -> None:
        """Note a signal, and raise KeyboardInterrupt unless it is the first and is deferred."""
        again, self.asked = self.asked, True
        # A second Ctrl-C means "hurry". But one lost terminal can send SIGHUP twice, through the
        # shell and through the kernel, and that must not cut the clean-up short.
        if again and number == _HANG_UP:
            return
        if again or not self._is_deferred:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        """Let the first signal only set `asked`, for a loop that looks at it."""
        self._is_deferred = True
        try:
            yield
        finally:
            self._is_deferred = False


@contextlib.contextmanager
def interruptible() -> Iterator[Interruption]:
    """Handle SIGINT, SIGTERM and SIGHUP within the block. Under `nohup`, SIGHUP stays ignored."""
    interruption = Interruption()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if _HANG_UP is not None and signal.getsignal(_HANG_UP) != signal.SIG_IGN:
        numbers.append(_HANG_UP)
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, interruption.handle) for number in numbers if is_main}
    try:
        yield interruption
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
