"""What the simulator asks of Linux for its process."""

import contextlib
import ctypes
import gc
import os
import signal
import socket
from collections.abc import Iterator

_PR_SET_PDEATHSIG = 1
_MCL_CURRENT, _MCL_ONFAULT = 1, 4
_PRIORITY = 70


@contextlib.contextmanager
def stop_signals() -> Iterator[socket.socket]:
    """Gives a socket that becomes readable on SIGINT or SIGTERM, which do nothing else."""
    receiver, sender = socket.socketpair()
    with receiver, sender:
        sender.setblocking(False)
        signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: None)
        try:
            yield receiver
        finally:
            # Python restores the default action as it exits, and a second signal would kill it.
            signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM))
            signal.set_wakeup_fd(-1)


def end_with_parent() -> None:
    parent = os.getppid()
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGTERM))
    if os.getppid() != parent:
        signal.raise_signal(signal.SIGTERM)


def prepare_for_real_time() -> None:
    # Without the priority, replies may come late on a busy machine; the physics stays right.
    with contextlib.suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
    gc.collect()
    gc.freeze()
    # Where allowed, so that no reply waits for the disk. Not BLAS's buffers, which are never used.
    ctypes.CDLL(None).mlockall(_MCL_CURRENT | _MCL_ONFAULT)
