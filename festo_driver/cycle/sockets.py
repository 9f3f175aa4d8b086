"""The kind of socket that the link is, and who may use it."""

import os
import socket
import struct

MAX_MESSAGE = 2**16
# Statistics come once a second, so even a client that wants no snapshots hears this often.
SILENCE_LIMIT = 2.0
_CREDENTIALS = struct.Struct("3i")


def address(name: str) -> str:
    """An abstract address leaves no file behind, and binding it doubles as a lock."""
    return f"\0festo_gantry/{name}"


def new_socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)


def is_trusted(peer: socket.socket) -> bool:
    """Abstract sockets have no file permissions, so only our own user and root may talk to us."""
    credentials = peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    return _CREDENTIALS.unpack(credentials)[1] in (0, os.getuid())
