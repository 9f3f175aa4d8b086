"""Headless Chromium on the panel of a live stack."""

import contextlib
import re
import shutil

from playwright.sync_api import expect, sync_playwright

from live import PATIENCE, LiveStack, wait_for

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
LAPTOP = {"width": 1366, "height": 768}
TABLET = {"width": 820, "height": 1180}
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

expect.set_options(timeout=PATIENCE * 1e3)


def with_panel(port=0, **options):
    return LiveStack(arguments=["--panel", f"--panel-port={port}"], **options)


def address_of(stack):
    return wait_for(lambda: re.findall(r"The panel is at (\S+)\n", stack.log), "the address")[-1]


@contextlib.contextmanager
def chromium(webgl=False):
    """Without a graphics card, drawing the 3D view takes most of a core."""
    drawing = "--enable-unsafe-swiftshader" if webgl else "--disable-3d-apis"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=[*_QUIET, drawing])
        with contextlib.closing(browser):
            yield browser


def open_panel(browser, url, size=LAPTOP, prepare=lambda page: None):
    page = browser.new_page(viewport=size)
    page.set_default_timeout(PATIENCE * 1e3)
    prepare(page)
    page.goto(url)
    expect(page.locator(".headline")).to_have_text(re.compile("^(?!The driver does not)."))
    return page


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def show_tab(page, name):
    page.get_by_role("tab", name=name).click()
