"""Conversations with a drive, written as generators so that they read in order but never block.

A procedure yields a request and is sent the answer; yielding None waits for one cycle. The cycle
runs procedures a step at a time, and the command line runs the same ones to their end.
"""

from collections.abc import Generator
from enum import IntEnum
from typing import NamedTuple, TypeVar

from canopen import SdoAbortedError

from festo_driver.drive.objects import Entry
from festo_driver.errors import GantryError


class Read(NamedTuple):
    entry: Entry


class Write(NamedTuple):
    entry: Entry
    value: int


class Nmt(IntEnum):
    START = 0x01
    STOP = 0x02
    PRE_OPERATIONAL = 0x80
    RESET = 0x81
    RESET_COMMUNICATION = 0x82


Result = TypeVar("Result")
Request = Read | Write | Nmt | None
Procedure = Generator[Request, int, Result]


class DriveError(GantryError):
    """The text follows the axis's name."""


class NoAnswer(DriveError):
    def __init__(self, node_id: int) -> None:
        super().__init__(
            f"no answer from node {node_id}; check the drive's power, CAN cable, node id and "
            "bit rate, or run `festo drive scan`"
        )


class Aborted(DriveError):
    def __init__(self, request: Read | Write, code: int) -> None:
        action = f"write {request.value} to" if isinstance(request, Write) else "read"
        super().__init__(
            f"the drive refused to {action} {request.entry}: {explain_abort(code)}; "
            "check that it is set to the CiA 402 profile, and run `festo doctor`"
        )
        self.code = code

    @property
    def missing(self) -> bool:
        return self.code in (0x06020000, 0x06090011)


def explain_abort(code: int) -> str:
    return f"{SdoAbortedError.CODES.get(code, 'unknown reason')} (abort 0x{code:08X})"


def optional(request: Read | Write) -> Procedure[int | None]:
    """The answer, or None if the drive has no such object."""
    try:
        return (yield request)
    except Aborted as abort:
        if abort.missing:
            return None
        raise
