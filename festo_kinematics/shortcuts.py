"""The C code for one pose, which an installation has if it found a compiler.

A shortcut returns None for whatever it leaves to the Python code. Without the C code that is all.
"""

__all__ = ["COMPILED", "inverse", "table_at"]


def decline(*_: object) -> None:
    return None


try:
    from ._compiled import inverse, table_at
except ImportError:
    inverse = table_at = decline

COMPILED = table_at is not decline
