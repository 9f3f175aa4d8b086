"""Asking Linux for punctuality."""

import ctypes
import gc
import os
import re
import resource
import time
from collections.abc import Callable
from pathlib import Path

REMEDY = (
    "add `@realtime - rtprio 90` and `@realtime - memlock unlimited` to "
    "/etc/security/limits.conf, join that group, and log in again"
)
# Waking from sleep is less exact than this, so the last stretch is spent spinning.
SPIN = 0.0003
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4


def ask_priority(priority: int) -> bool:
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
    except OSError:
        return False
    return True


def drop_priority() -> None:
    os.sched_setscheduler(0, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))


def lock_memory() -> bool:
    gc.collect()
    gc.freeze()  # later collections then look only at what is new
    unlimited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
    # Under a finite limit, locking future pages would one day make an allocation fail.
    lock_future = unlimited or os.geteuid() == 0
    libc = ctypes.CDLL(None)
    # Only as they are touched: BLAS reserves 32 MB that we never use, and taking over a large
    # trajectory would map all of it at once.
    if libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT | _MCL_FUTURE * lock_future) != 0:
        return False
    # This reads every library in now; later, the first use of a page would wait for the disk.
    return all(
        libc.mlock(ctypes.c_void_p(start), ctypes.c_size_t(end - start)) == 0
        for start, end in _mapped_files()
    )


def _mapped_files() -> list[tuple[int, int]]:
    """The readable stretches of our memory that a file backs."""
    maps = Path("/proc/self/maps").read_bytes()
    found = re.findall(rb"^(\w+)-(\w+) r\S+ \S+ \S+ \d+ +/", maps, re.MULTILINE)
    return [(int(start, 16), int(end, 16)) for start, end in found]


def sleep_until(deadline: float, on_waking: Callable[[], None] = lambda: None) -> None:
    if (nap := deadline - SPIN - time.monotonic()) > 0:
        time.sleep(nap)
        on_waking()
    while time.monotonic() < deadline:
        pass
