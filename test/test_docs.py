"""The manual says what the product does."""

import re
import runpy
from pathlib import Path

import pytest

from live import wait_for

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_configuration_page_matches_the_schema():
    page = runpy.run_path(str(ROOT / "tools" / "configuration_page.py"))["page"]()
    assert (ROOT / "docs" / "configuration.md").read_text() == page
    assert "| None |" not in page


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_stack_has_every_ros_name_and_type_that_the_manual_promises(stack):
    promised = {
        (f"/{name.lstrip('/')}", kind)
        for names, kind in re.findall(
            r"(?m)^\| (`.*?`) \| `(\w+/\w+)` \|", (ROOT / "docs" / "interface.md").read_text()
        )
        for name in re.findall(r"`(.*?)`", names)
    }
    assert len(promised) > 40
    node = stack.ros.node

    def missing():
        found = node.get_topic_names_and_types() + node.get_service_names_and_types()
        return promised - {
            (
                name.removesuffix("/_action/send_goal"),
                re.sub(r"/\w+/|_SendGoal", "/", kind).strip("/"),
            )
            for name, kinds in found
            for kind in kinds
        }

    try:
        wait_for(lambda: not missing())
    finally:
        assert missing() == set()
