"""Who may reach the panel. Every request passes here first, the websocket's too.

The Host must be the IP address that was reached, the PC's name (also with .local), or localhost on
loopback, and an Origin must match it. No other site may frame the page.
"""

import hmac
import ipaddress
import socket
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# No other site may frame the buttons, and the page can load nothing from elsewhere.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class Gate:
    """An empty token asks for none."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._cookie = f"festo_panel_{port}"  # browsers share cookies between ports

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app if scope["type"] == "lifespan" else self._route(HTTPConnection(scope))
        await app(scope, receive, send_with_headers)

    def _route(self, request: HTTPConnection) -> ASGIApp:
        host = request.headers.get("host", "")
        if not _is_ours(host, request.scope["server"][0]):
            return _refusal(request, "Unknown host name. Use the address that the driver printed.")
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return _refusal(request, "Other sites may not use the panel.")
        if not self._token:
            return self._app
        if request.scope["type"] == "http" and self._fits(request.query_params.get("token", "")):
            welcome = RedirectResponse("/", 303)  # takes the token out of the address bar
            welcome.set_cookie(self._cookie, self._token, httponly=True, samesite="lax")
            return welcome
        if self._fits(request.cookies.get(self._cookie, "")):
            return self._app
        return _refusal(request, "Open the address that the driver printed, with its token.")

    def _fits(self, token: str) -> bool:
        return hmac.compare_digest(token.encode(errors="replace"), self._token.encode())


def _is_ours(host: str, reached_at: str) -> bool:
    """Any site can point a name of its own at this PC, so only our own names count.

    The port does not: a tunnel changes it.
    """
    try:
        name = urlsplit(f"//{host}").hostname
    except ValueError:
        return False
    if ipaddress.ip_address(reached_at).is_loopback and name in ("localhost", "127.0.0.1", "::1"):
        return True
    own = socket.gethostname().lower()
    return name in (reached_at, own, f"{own}.local")


def _refusal(request: HTTPConnection, reason: str) -> ASGIApp:
    async def close(scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "websocket.close"})  # before the handshake, this is a 403

    return close if request.scope["type"] == "websocket" else PlainTextResponse(reason, 403)
