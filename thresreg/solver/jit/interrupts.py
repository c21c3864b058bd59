"""Ctrl-C while the compiler is at work.

LLVM calls back into Python, and Python discards what such a callback raises. A signal's handler
that ran there would stop nothing, so signals wait for the compiler's next pass.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

STOPPING = (signal.SIGINT, signal.SIGTERM)


class _HeldSignals(event.Listener):
    def __init__(self) -> None:
        handlers = {number: signal.getsignal(number) for number in STOPPING}
        self.handlers: dict[int, Any] = {n: own for n, own in handlers.items() if callable(own)}
        self.waiting: list[tuple[int, Any]] = []

    def hold(self, number: int, frame: Any) -> None:
        self.waiting.append((number, frame))

    def deliver(self) -> None:
        while self.waiting:
            number, frame = self.waiting.pop(0)
            self.handlers[number](number, frame)

    def on_start(self, _event: Any) -> None:
        self.deliver()

    def on_end(self, _event: Any) -> None:
        self.deliver()


@contextmanager
def signals_between_passes() -> Iterator[None]:
    """Within the block, handle Ctrl-C and termination only between passes, and at the end."""
    if threading.current_thread() is not threading.main_thread():  # no handler runs here
        yield
        return
    held = _HeldSignals()
    try:
        for number in held.handlers:
            signal.signal(number, held.hold)
        with event.install_listener("numba:run_pass", held):
            yield
    finally:
        for number, handler in held.handlers.items():
            signal.signal(number, handler)
        held.deliver()
