"""The lists of dependencies agree with each other and with the definitions."""

import re
import tomllib
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from support import ROOT


def read_lock(name: str) -> list[Requirement]:
    lines = (ROOT / "requirements" / f"{name}.txt").read_text().splitlines()
    return [Requirement(line) for line in lines if not line.startswith("#")]


@pytest.mark.parametrize("lock", ["runtime", "dev"])
def test_the_lock_satisfies_pyproject(lock: str) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + project["optional-dependencies"].get(lock, [])
    pins = read_lock(lock)
    for requirement in map(Requirement, wanted):
        name = canonicalize_name(requirement.name)
        versions = [next(iter(pin.specifier)).version for pin in pins if pin.name == name]
        assert versions, f"{name} is not locked: run `make lock`"
        assert all(version in requirement.specifier for version in versions), "run `make lock`"


def test_the_tests_run_on_the_versions_that_the_demo_gets() -> None:
    """A test tool may need everywhere what the demo needs on one platform only."""
    tested = set(read_lock("dev"))
    for pin in read_lock("runtime"):
        assert tested & {pin, Requirement(f"{pin.name}{pin.specifier}")}, pin


def test_package_xml_names_what_the_definitions_use() -> None:
    declared = {tag.text for tag in ElementTree.parse(ROOT / "package.xml").findall("depend")}
    for definition in (ROOT / "interfaces" / "festo_gantry").glob("*/*"):
        used = set(re.findall(r"^\s*(\w+)/", definition.read_text(), re.MULTILINE))
        assert used <= declared | {"festo_gantry"}, definition.name
