"""What pip installs works away from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import Distribution
from pathlib import Path

import pytest

from festo_driver.support.resources import share_dir
from support import ROOT

pytestmark = pytest.mark.usefixtures("built_types")


def files_below(folder: Path) -> set[Path]:
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in found if "__pycache__" not in path.parts and path.suffix != ".so"}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory: pytest.TempPathFactory) -> Path:
    # From a copy, because setuptools leaves files behind and packs stale ones next time.
    folder = tmp_path_factory.mktemp("wheel")
    leftovers = shutil.ignore_patterns(
        ".*", "build", "install", "log", "*.egg-info", "__pycache__", "*.so"
    )
    shutil.copytree(ROOT, folder / "source", ignore=leftovers)
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, "--prefix", "prefix", "./source"],
        cwd=folder,
        check=True,
    )
    return folder / "prefix"


@pytest.fixture(scope="module")
def site_packages(prefix: Path) -> Path:
    return Path(sysconfig.get_path("purelib", vars={"base": prefix}))


@pytest.mark.parametrize("folder", ["config", "interfaces", "launch", "urdf"])
def test_shared_files_are_installed(folder: str, prefix: Path) -> None:
    assert files_below(prefix / "share/festo_gantry" / folder) == files_below(ROOT / folder)


@pytest.mark.parametrize("package", ["festo_driver", "festo_kinematics", "festo_sim"])
def test_packages_are_complete(package: str, site_packages: Path) -> None:
    assert files_below(site_packages / package) == files_below(ROOT / package)


def test_the_c_code_is_compiled(site_packages: Path) -> None:
    assert (site_packages / "festo_kinematics" / "_compiled.abi3.so").is_file()


def test_without_a_compiler_the_c_code_is_left_out(tmp_path: Path) -> None:
    subprocess.run(
        [sys.executable, "setup.py", "build_ext", "-b", tmp_path, "-t", tmp_path],
        cwd=ROOT,
        env=os.environ | {"CC": "absent"},
        check=True,
    )
    assert not list(tmp_path.rglob("*.so"))


def test_entry_points_resolve(site_packages: Path) -> None:
    entry_points = Distribution.at(next(site_packages.glob("*.dist-info"))).entry_points
    assert {(entry.group, entry.name) for entry in entry_points} == {
        ("console_scripts", "festo"),
        ("can.interface", "festo_sim"),
    }
    assert all(callable(entry.load()) for entry in entry_points)


def test_share_dir_follows_the_package(prefix: Path, site_packages: Path) -> None:
    assert share_dir() == ROOT
    printed = subprocess.check_output(
        [
            sys.executable,
            "-c",
            "from festo_driver.support.resources import share_dir; print(share_dir())",
        ],
        cwd=prefix,
        env=os.environ | {"PYTHONPATH": str(site_packages)},
        text=True,
    )
    assert Path(printed.strip()) == prefix / "share" / "festo_gantry"
