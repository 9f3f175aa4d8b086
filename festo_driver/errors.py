"""Errors whose text is meant for the user."""


class GantryError(Exception):
    """Something went wrong, and the message says what and what to do. Shown without a traceback."""


class Refused(GantryError):
    """A command was turned down before it changed anything."""


class MotionFailed(GantryError):
    """A motion began, but was stopped or did not arrive."""


class NotConnected(GantryError):
    """The driver is not running, or cannot be reached."""


class ProgramError(Refused):
    """A program failed its check. `line` counts from 1, and is 0 if no line is to blame."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


class NotSeen(GantryError):
    """The marker cannot be measured, and the message says why."""


class StackEnded(Exception):
    """A process ended the stack, and has already said why."""

    def __init__(self, exit_code: int) -> None:
        self.exit_code = exit_code
