"""One request over the link, for commands that must be done before NumPy would have loaded.

The classes of the messages need it, so here a message is the list that it is on the wire:
the name of its class, and then its fields.
"""

import os
import socket
from typing import Any, NamedTuple

from msgspec import msgpack

from festo_driver.cycle import sockets
from festo_driver.errors import NotConnected


class Answer(NamedTuple):
    """The first fields of an Outcome, after its ticket."""

    ending: str
    message: str
    data: bytes


def ask(link_name: str, sender: str, command: str) -> Answer | None:
    """Send a command that has no arguments, and wait for its outcome.

    None if no cycle on this PC talks to us. Raises NotConnected if one leaves it unanswered.
    """
    ticket = int.from_bytes(os.urandom(7)) + 1
    heard = False
    with sockets.new_socket() as peer:
        peer.settimeout(sockets.SILENCE_LIMIT)
        try:
            peer.connect(sockets.address(link_name))
            if not sockets.is_trusted(peer):
                return None
            peer.send(msgpack.encode([0, ["Hello", sender]]))
            peer.send(msgpack.encode([ticket, [command]]))
            while (report := _receive(peer))[:2] != ["Outcome", ticket]:
                heard = True
        except OSError as error:
            if heard or isinstance(error, TimeoutError):
                raise NotConnected("the cycle process does not answer") from None
            return None  # there is none, or it hung up on another user
    return Answer(*report[2:5])


def _receive(peer: socket.socket) -> list[Any]:
    if not (data := peer.recv(sockets.MAX_MESSAGE)):
        raise ConnectionResetError
    return msgpack.decode(data, type=list)
