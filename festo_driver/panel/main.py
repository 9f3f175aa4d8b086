"""The panel's process. Until a browser calls, it only holds the port."""

import errno
import os
import secrets
import select
import socket
import sys

from festo_driver.cell.panel_address import TOKEN_VARIABLE, Address, chosen_token
from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.errors import GantryError

_POLL = 0.2


def main(stack: Stack, stop: StopRequest) -> None:
    wanted = stack.panel or Address()
    try:
        listener = _listen(wanted)
    except OSError as error:
        option = "address" if error.errno == errno.EADDRNOTAVAIL else "port"
        print(
            f"note: no panel, as it cannot listen on {wanted} ({os.strerror(error.errno or 0)}); "
            f"choose another {option} with --panel-{option} or panel_{option}:=",
            file=sys.stderr,
        )
        return
    with listener:
        address = Address(wanted.host, listener.getsockname()[1])
        token, query = chosen_token(), ""
        if token:
            query = f"/?token=${TOKEN_VARIABLE}"
        elif not address.is_loopback:
            token = secrets.token_urlsafe(18)
            query = f"/?token={token}"
        print(f"The panel is at {address.url}{query}", flush=True)
        while not stop.requested:
            if select.select([listener], [], [], _POLL)[0]:
                _serve(stack, listener, token, stop)
                return


def _listen(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    listener = socket.create_server((address.host, address.port), family=family)
    # Connections inherit this. A jog's small messages must not wait for each other.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _serve(stack: Stack, listener: socket.socket, token: str, stop: StopRequest) -> None:
    try:
        from festo_driver.panel.server import serve
    except ModuleNotFoundError as error:
        raise GantryError(
            f"the panel needs {error.name}, which {sys.executable} lacks; "
            "see docs/how-to/install.md"
        ) from None
    serve(stack, listener, token, stop)
