"""`make` names a missing prerequisite before it installs anything, and heeds pip's settings."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT


@pytest.mark.parametrize(
    ("setting", "message"),
    [("PYTHON=absent-python", "Missing absent-python"), ("CXX=absent", "Missing a C++ compiler")],
)
def test_a_missing_tool_is_named(setting: str, message: str, tmp_path: Path) -> None:
    shutil.copy(ROOT / "Makefile", tmp_path)
    shutil.copytree(ROOT / "tools", tmp_path / "tools")
    finished = subprocess.run(
        ["make", "demo", f"PYTHON={sys.executable}", setting],
        cwd=tmp_path,
        env={"PATH": os.environ["PATH"]},
        capture_output=True,
        text=True,
    )
    assert finished.returncode != 0
    assert message in finished.stderr
    assert not (tmp_path / ".venv").exists()


@pytest.mark.skipif(sys.prefix == sys.base_prefix, reason="needs a virtual environment")
def test_where_pip_may_use_no_index_uv_uses_none(tmp_path: Path) -> None:
    shutil.copytree(ROOT / "tools", tmp_path / "tools")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    finished = subprocess.run(
        [sys.executable, "-c", "import make_venv; make_venv.install('--dry-run', 'numpy')"],
        cwd=tmp_path / "tools",
        env=os.environ | {"PIP_NO_INDEX": "1"},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0
    assert "with pip" in finished.stderr and "already satisfied: numpy" in finished.stderr
