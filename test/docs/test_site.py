"""The site builds without a broken link, and works from its folder without a network."""

import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import sync_playwright

from support import ROOT


def build(config, folder):
    command = [sys.executable, "-m", "mkdocs", "build", "-f", config, "-d", folder]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    done = build(ROOT / "mkdocs.yml", folder)
    assert done.returncode == 0, done.stderr
    return folder


def test_the_readme_is_the_first_page(site):
    assert 'src="images/gantry.gif"' in (site / "index.html").read_text()


def test_a_broken_anchor_fails_the_build(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "index.md").write_text("# Here\n\n[There](#there)\n")
    settings = f"INHERIT: {ROOT / 'mkdocs.yml'}\nhooks: []\nplugins: []\nnav: [index.md]\n"
    (tmp_path / "mkdocs.yml").write_text(settings)
    done = build(tmp_path / "mkdocs.yml", tmp_path / "site")
    assert done.returncode and "#there" in done.stderr


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_search_works_from_a_file_and_nothing_comes_from_the_web(site):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, asked = browser.new_page(offline=True), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((site / "how-to" / "install.html").as_uri())
        page.get_by_role("textbox", name="Search").press_sequentially("interlock")
        page.locator(".md-search-result a[href$='#the-restart-interlock']").click(timeout=60_000)
        page.wait_for_url("**/safety.html*")
    assert [url for url in asked if not url.startswith(("file:", "blob:"))] == []
