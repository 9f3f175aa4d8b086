"""Files that have no name, live in memory, and are gone with their last descriptor."""

import ctypes
import os

_CLOSE_ON_EXEC = 1
# Not os.memfd_create: conda's Python is built without it.
_create = ctypes.CDLL(None, use_errno=True).memfd_create


def memory_file(content: bytes | memoryview) -> int:
    """The descriptor of one that holds `content`."""
    descriptor: int = _create(b"festo_gantry", _CLOSE_ON_EXEC)
    if descriptor < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    with open(descriptor, "wb", closefd=False) as file:
        file.write(content)
    return descriptor
