"""The local sockets of a running simulator, and the packet that carries a frame over them."""

import hashlib
import os
import socket
import struct
from typing import Literal

# "bus" carries frames, "adapter" the errno that a send would give, "control" Remote's requests.
Service = Literal["bus", "adapter", "control"]

# Monotonic time, identifier with flags, and up to eight bytes behind their length.
FRAME_PACKET = struct.Struct("<dI9p")

_CREDENTIALS = struct.Struct("iII")
# The kernel doubles this, or its own limit if that is lower.
_SEND_BUFFER = 1 << 20


def address(channel: str, service: Service) -> bytes:
    # Abstract, so that a killed simulator leaves nothing behind; hashed, so that any name fits.
    digest = hashlib.sha256(os.fsencode(channel)).hexdigest()[:24]
    return f"\0festo_sim/{os.geteuid()}/{digest}/{service}".encode()


def _new_socket(service: Service) -> socket.socket:
    kind = socket.SOCK_STREAM if service == "control" else socket.SOCK_SEQPACKET
    return socket.socket(socket.AF_UNIX, kind)


def _prepare(connection: socket.socket) -> None:
    """An abstract socket has no file permissions, so both ends check the other's user."""
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    if _CREDENTIALS.unpack(credentials)[1] != os.geteuid():
        raise PermissionError("it belongs to another user")
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)


def listen(channel: str, service: Service) -> socket.socket:
    listener = _new_socket(service)
    try:
        listener.bind(address(channel, service))
        listener.listen()
    except OSError:
        listener.close()
        raise
    listener.setblocking(False)
    return listener


def accept(listener: socket.socket) -> socket.socket | None:
    try:
        connection, _ = listener.accept()
    except OSError:
        return None
    try:
        _prepare(connection)
    except OSError:
        connection.close()
        return None
    connection.setblocking(False)
    return connection


def connect(channel: str, service: Service, timeout: float) -> socket.socket:
    connection = _new_socket(service)
    try:
        connection.settimeout(timeout)
        connection.connect(address(channel, service))
        _prepare(connection)
    except OSError:
        connection.close()
        raise
    return connection


def describe_failure(channel: str, error: OSError) -> str:
    if isinstance(error, ConnectionRefusedError):
        return f"no simulator runs on channel {channel!r}; start one with 'festo up --sim'"
    return f"the simulator on channel {channel!r} does not answer: {error.strerror or error}"
