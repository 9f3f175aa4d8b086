"""Where the panel listens. The launchers import this, so it stays light."""

import ipaddress
import os
import re
import socket
from dataclasses import dataclass
from typing import Self

from festo_driver.errors import GantryError

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8402
TOKEN_VARIABLE = "FESTO_PANEL_TOKEN"


@dataclass(frozen=True)
class Address:
    host: str = DEFAULT_HOST
    port: int = DEFAULT_PORT  # 0 for any free one

    @classmethod
    def checked(cls, host: str, port: str | int) -> Self:
        try:
            host = str(ipaddress.ip_address(DEFAULT_HOST if host == "localhost" else host))
        except ValueError:
            raise GantryError(
                f"the panel's address must be an IP address of this PC, such as {DEFAULT_HOST}, "
                f"or 0.0.0.0 for all; not {host[:60]!r}"
            ) from None
        if not (re.fullmatch(r"[0-9]{1,5}", str(port)) and int(port) < 2**16):
            raise GantryError(f"the panel's port must be 0 to 65535, not {str(port)[:60]!r}")
        chosen_token()
        return cls(host, int(port))

    @classmethod
    def parse(cls, text: str) -> Self:
        """The reverse of str()."""
        host, _, port = text.rpartition(":")
        return cls.checked(host.strip("[]"), port)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        return ipaddress.ip_address(self.host).is_loopback

    @property
    def url(self) -> str:
        everywhere = ipaddress.ip_address(self.host).is_unspecified
        return f"http://{socket.gethostname()}:{self.port}" if everywhere else f"http://{self}"


def chosen_token() -> str:
    """From the environment, because anyone on this PC can read a command line."""
    token = os.environ.get(TOKEN_VARIABLE, "")
    if token and not re.fullmatch(r"[\w-]{16,200}", token, re.ASCII):
        raise GantryError(f"{TOKEN_VARIABLE} must be 16 to 200 letters, digits, - or _")
    return token
