"""`make` names a missing prerequisite before it installs anything."""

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
