"""The web server around the page."""

import asyncio
import gc
import logging
import socket
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from nicegui import app, ui

from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.panel.gate import Gate
from festo_driver.panel.page import Page
from festo_driver.panel.station import Station

_POLL = 0.2
_ICON = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" fill="none" stroke-width="2">
<path d="M2 15V3h12v12" stroke="#56657a"/><path d="M8 0v11" stroke="#0a78c2"/></svg>"""


def serve(stack: Stack, listener: socket.socket, token: str, stop: StopRequest) -> None:
    station = Station(stack)
    here = Path(__file__).parent
    ui.add_css((here / "panel.css").read_text(), shared=True)
    ui.add_head_html(f"<script>{(here / 'panel.js').read_text()}</script>", shared=True)
    app.colors(primary="#0a6fb5", negative="#c62828", positive="#1b7f4b", dark="#1d2733")
    ui.button.default_props("unelevated no-caps")
    ui.toggle.default_props("unelevated no-caps")
    for field in (ui.input, ui.number, ui.select):
        field.default_props("outlined dense")

    @ui.page("/", response_timeout=30)
    def page() -> None:
        Page(station)

    site = FastAPI(openapi_url=None)
    ui.run_with(
        site,
        title="Festo gantry",
        favicon=_ICON,
        reconnect_timeout=15.0,  # a page outlives a short gap; its jog does not
        binding_refresh_interval=None,
        gzip_middleware_factory=None,  # compressing the libraries would hold up a stop
        tailwind=False,
        show_welcome_message=False,
    )
    settings = uvicorn.Config(
        Gate(site, token, listener.getsockname()[1]),
        log_level=logging.ERROR,
        proxy_headers=False,
        timeout_graceful_shutdown=1,
    )
    # NiceGUI inspects every object that is not frozen, and one of canopen's raises when it does.
    gc.freeze()
    try:
        asyncio.run(_run(uvicorn.Server(settings), listener, stop))
    finally:
        station.close()


async def _run(server: uvicorn.Server, listener: socket.socket, stop: StopRequest) -> None:
    serving = asyncio.create_task(server.serve([listener]))
    while not (serving.done() or stop.requested):
        await asyncio.wait([serving], timeout=_POLL)
    server.should_exit = True
    await serving
