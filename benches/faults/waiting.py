"""Waiting, always with a limit."""

import sys
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
POLL_SECONDS = 0.5


class Failure(Exception):
    """The run cannot go on."""


def until(what: str, look: Callable[[], T | None], seconds: float = 120) -> T:
    """The first true value of `look`."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        if time.monotonic() > deadline:
            raise Failure(f"gave up after {seconds:.0f} s of waiting until {what}")
        time.sleep(POLL_SECONDS)
    return found


def say(text: str) -> None:
    print(time.strftime("%H:%M:%S"), text, file=sys.stderr, flush=True)
