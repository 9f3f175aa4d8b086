"""Single key presses from the terminal."""

import contextlib
import os
import re
import select
import sys
import termios
import tty
from collections.abc import Iterator

_KEY = re.compile(r"\x1b[\[O][0-9;]*[A-Za-z~]|.", re.DOTALL)
_NAMES = {"A": "up", "B": "down", "C": "right", "D": "left", "5~": "page up", "6~": "page down"}
END_OF_INPUT = "\x04"


@contextlib.contextmanager
def single_keys() -> Iterator[None]:
    """What was typed before is dropped, and so is what has not been read at the end."""
    before = termios.tcgetattr(sys.stdin)
    try:
        tty.setcbreak(sys.stdin, termios.TCSAFLUSH)
        mode = termios.tcgetattr(sys.stdin)
        # Ctrl-S and Ctrl-Z would freeze the program while keys pile up.
        mode[tty.IFLAG] &= ~termios.IXON
        mode[tty.CC][termios.VSUSP] = b"\0"
        termios.tcsetattr(sys.stdin, termios.TCSANOW, mode)
        yield
    finally:
        with contextlib.suppress(termios.error):  # the terminal has gone
            termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, before)


def read_keys(timeout: float) -> list[str]:
    """All that are waiting, or the next to come within `timeout`."""
    if not select.select([sys.stdin], [], [], timeout)[0]:
        return []
    try:
        text = os.read(sys.stdin.fileno(), 65536).decode(errors="replace")
    except OSError:
        text = ""
    keys = _KEY.findall(text or END_OF_INPUT)
    return [_NAMES.get(key[2:], key) if len(key) > 1 else key.lower() for key in keys]
