"""What the package raises, and what it warns with."""

import sys
import warnings
from collections.abc import Hashable
from pathlib import Path
from types import FrameType


class RopfError(Exception):
    """The base of every error here."""


class InputError(RopfError, ValueError):
    """The case or an option is wrong, or holds what ropf cannot model."""

    def __init__(self, message: str, element: Hashable | None = None) -> None:
        super().__init__(message)
        self.element = element
        """The caller's id of what is at fault, if the message names one."""


class NoSolutionError(RopfError):
    """A part of the solution was asked of a result that has none."""


class ServiceError(RopfError):
    """A coordinator refused a call, or could not be reached."""

    def __init__(self, code: str, details: str) -> None:
        super().__init__(code, details)
        self.code = code
        """The name of the gRPC status, such as `NOT_FOUND`."""
        self.details = details

    def __str__(self) -> str:
        return f"{self.code}: {self.details}"


class RopfWarning(UserWarning):
    """The problem that is solved may differ from the one that was meant."""


def warn(message: str) -> None:
    """Blames the caller's line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and Path(frame.f_code.co_filename).is_relative_to(Path(__file__).parent):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RopfWarning, stacklevel=level)
