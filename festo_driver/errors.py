"""Errors whose text is meant for the user."""


class GantryError(Exception):
    """Something went wrong, and the message says what and what to do. Shown without a traceback."""


class Refused(GantryError):
    """A command was turned down before it changed anything."""


class MotionFailed(GantryError):
    """A motion began, but was stopped or did not arrive."""


class NotConnected(GantryError):
    """The driver is not running, or cannot be reached."""
