"""The signals that ask a run to stop."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

# Ctrl-C, a batch scheduler's warning, and a terminal that has gone.
_STOPPING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


@contextlib.contextmanager
def handled(handler: Callable[[int], None]) -> Iterator[None]:
    """Pass the signals to `handler`, but for those that are ignored, as under ``nohup``."""
    previous = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in _STOPPING:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    previous[number] = signal.signal(number, lambda got, _: handler(got))
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)


@contextlib.contextmanager
def deferred() -> Iterator[list[int]]:
    """Collect the signals in a list, and deliver them when the block ends."""
    caught: list[int] = []
    try:
        with handled(caught.append):
            yield caught
    finally:
        for number in dict.fromkeys(caught):
            signal.raise_signal(number)


@contextlib.contextmanager
def preceded_by(action: Callable[[], None]) -> Iterator[None]:
    """Carry out an action before each signal has its usual effect."""
    usual = {number: signal.getsignal(number) for number in _STOPPING}

    def act_and_pass_on(number: int) -> None:
        action()
        ours = signal.signal(number, usual[number])
        try:
            signal.raise_signal(number)
        finally:
            signal.signal(number, ours)

    with handled(act_and_pass_on):
        yield
