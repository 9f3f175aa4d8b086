"""Headless Chromium at the panel, as an operator would use it. The panel's tests share this."""

import contextlib
import re
import select
import shutil
import socket
import threading
import time
from collections.abc import Callable, Iterator
from urllib.parse import urlsplit

from playwright.sync_api import (
    Browser,
    BrowserType,
    Locator,
    Page,
    ViewportSize,
    expect,
    sync_playwright,
)

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
LAPTOP: ViewportSize = {"width": 1366, "height": 768}
TABLET: ViewportSize = {"width": 820, "height": 1180}
PATIENCE = 60.0
_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def launch(kind: BrowserType, webgl: bool) -> Browser:
    """Without a graphics card, drawing the 3D view takes most of a core."""
    drawing = "--enable-unsafe-swiftshader" if webgl else "--disable-3d-apis"
    return kind.launch(executable_path=CHROMIUM, args=[*_QUIET, drawing])


@contextlib.contextmanager
def chromium(webgl: bool = False) -> Iterator[Browser]:
    expect.set_options(timeout=PATIENCE * 1e3)
    with sync_playwright() as playwright, launch(playwright.chromium, webgl) as browser:
        yield browser


def open_panel(page: Page, url: str) -> Page:
    page.set_default_timeout(PATIENCE * 1e3)
    page.goto(url)
    expect(page.locator(".headline")).to_have_text(re.compile("^(?!The driver does not)."))
    return page


def button(page: Page, name: str) -> Locator:
    return page.get_by_role("button", name=name, exact=True)


def show_tab(page: Page, name: str) -> None:
    page.get_by_role("tab", name=name).click()


def hold(page: Page, name: str, until: Callable[[], bool]) -> None:
    """Press a jog button and keep it down. A busy PC may interrupt a jog; then press again."""
    deadline = time.monotonic() + PATIENCE
    while not until():
        if time.monotonic() > deadline:
            raise TimeoutError(f"holding {name} had no effect")
        if not page.locator("[data-held]").count():
            page.mouse.up()
            expect(button(page, name)).to_be_enabled()
            button(page, name).hover()
            page.mouse.down()
        page.wait_for_timeout(30)


class Cable:
    """A way to the panel that can go dead without a word, and later deliver all that it held."""

    def __init__(self, url: str) -> None:
        self._port = urlsplit(url).port or 80
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self.is_cut = self._closing = False
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._thread.join()

    def _carry(self) -> None:
        peers: dict[socket.socket, socket.socket] = {}
        while not self._closing:
            ends = [] if self.is_cut else [self._listener, *peers]
            for end in select.select(ends, [], [], 0.02)[0]:
                with contextlib.suppress(OSError):
                    if end is self._listener:
                        near = end.accept()[0]
                        far = socket.create_connection(("127.0.0.1", self._port))
                        for one, other in ((near, far), (far, near)):
                            one.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                            peers[one] = other
                    elif end in peers and not self.is_cut:
                        self._pass_on(end, peers)
        for end in (self._listener, *peers):
            end.close()

    @staticmethod
    def _pass_on(end: socket.socket, peers: dict[socket.socket, socket.socket]) -> None:
        with contextlib.suppress(OSError):
            if data := end.recv(2**16):
                return peers[end].sendall(data)
        for each in (end, peers[end]):
            del peers[each]
            each.close()
        return None
