"""One goal of the planner, from its arrival to its result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from festo_driver.errors import GantryError, ProgramError

if TYPE_CHECKING:  # it loads SciPy
    from festo_kinematics.planning import Stretch

_LONGEST_NAME = 100


class Canceled(GantryError):
    pass


@dataclass
class Job:
    """Its thread writes how far it is, and whoever took the goal reports that."""

    asked_at: float
    moves: bool
    program: str = ""
    routes: bool = False
    canceled: str = ""  # why
    started: bool = False
    stepping: bool = False
    progress: float = 0.0
    duration: float = 0.0
    length: float = 0.0
    summary: str = ""  # of a program
    limiting: "Sequence[Stretch]" = ()
    stretch: "Stretch | None" = None
    segment: int = 0
    label: tuple[int, str] = (0, "")  # the line, and the step in words

    @classmethod
    def of_program(cls, asked_at: float, name: str, check_only: bool) -> "Job":
        return cls(asked_at, not check_only, program=name[:_LONGEST_NAME] or "path")

    def cancel(self, reason: str) -> None:
        self.canceled = self.canceled or reason

    @property
    def refused(self) -> bool:
        """Of a job that has failed: whether it was turned down, and so moved nothing."""
        return not (self.started or self.canceled)

    def line_of(self, error: BaseException) -> int:
        return error.line if isinstance(error, ProgramError) else self.label[0]
