"""Mends the shared-memory ports of Fast DDS that a killed process has left behind.

A process listens on a port, which is a file that its peers map and write to. Whoever starts next
gets the dead one's port number, and replaces the file. The peers go on writing to the old one until
it is marked as broken, and Fast DDS does that only if the listener died while it waited for a
message or handled one. If it died in between, its successor is deaf for good. So we set the mark.
"""

import contextlib
import fcntl
import mmap
import os
import re
import struct
from pathlib import Path

FOLDER = Path("/dev/shm")
_FIRST_PORT, _PORTS_PER_DOMAIN = 7400, 250
# Fast DDS names the layout of a port's header. This one is that of version 2, and so of Jazzy.
_LAYOUT = b"port_node_abi5"
# From its `port_id` on: that, `num_listeners`, the health check's time and a third of it, the
# capacity and `waiting_count`. The bit `is_port_ok` follows.
_FIELDS = struct.Struct("6I")
_IS_OK = 1


def retire_dead_ports(domain: int) -> None:
    """Call it before a context's first node. It touches no port whose listener lives."""
    for lock in FOLDER.glob("fastrtps_port*_el"):
        found = re.fullmatch(r"(fastrtps_port(\d+))_el", lock.name)
        if found and _may_become_ours(int(found[2]), domain):
            # It is still locked, or gone by now, or empty, or another user's.
            with contextlib.suppress(OSError, ValueError), lock.open("rb") as held:
                fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.fstat(held.fileno()).st_nlink:  # or a successor has the port by now
                    _mark_as_broken(FOLDER / found[1], int(found[2]))


def _may_become_ours(port: int, domain: int) -> bool:
    """The ports below the first are for the ROS graph, in any domain."""
    return port < _FIRST_PORT or (port - _FIRST_PORT) // _PORTS_PER_DOMAIN == domain


def _mark_as_broken(file: Path, port: int) -> None:
    with file.open("r+b") as opened, mmap.mmap(opened.fileno(), 0) as memory:
        if memory.find(_LAYOUT) < 0:
            return
        for match in list(re.finditer(re.escape(struct.pack("I", port)), memory[:4096])):
            _, _, check_time, third, _, _ = _FIELDS.unpack_from(memory, match.start())
            if third == check_time // 3 > 0:
                memory[match.start() + _FIELDS.size] &= ~_IS_OK
                return
