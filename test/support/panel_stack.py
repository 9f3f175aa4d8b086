"""A live stack with its panel."""

import http.client
import re
from urllib.parse import urlsplit

from support.live import PATIENCE, LiveStack, wait_for

WEBSOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
_UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def with_panel(port=0, **options):
    return LiveStack(arguments=["--panel", f"--panel-port={port}"], **options)


def address_of(stack):
    return wait_for(lambda: re.findall(r"The panel is at (\S+)\n", stack.log), "the address")[-1]


def ask(url, path="/", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE)
    try:
        upgrade = _UPGRADE if path.startswith(WEBSOCKET) else {}
        connection.request("GET", path, headers={**upgrade, **headers})
        answer = connection.getresponse()
        answer.read()
        return answer
    finally:
        connection.close()
