"""Bring .venv up to date: `make_venv.py runtime` or `make_venv.py dev`.

Needs only the standard library, and runs on older Pythons too, to say which one it wants.
"""

from __future__ import annotations

import fcntl
import hashlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
PIP_INSTALL = (PYTHON, "-m", "pip", "install", "--disable-pip-version-check")
VERSIONS_WITH_ROS_WHEELS = ((3, 11), (3, 12), (3, 13))


def missing_prerequisites() -> list[str]:
    """Everything that is missing, so that one trip to the package manager is enough."""
    version = sys.version_info[:2]
    if version not in VERSIONS_WITH_ROS_WHEELS:
        return [
            f"Python 3.11, 3.12 or 3.13 (this is {version[0]}.{version[1]}): "
            "choose one with `make PYTHON=python3.12 ...`"
        ]
    python = f"python{version[0]}.{version[1]}"
    missing = []
    if importlib.util.find_spec("ensurepip") is None:
        missing.append(f"Python's venv module: sudo apt install {python}-venv")
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        missing.append(f"Python's headers: sudo apt install {python}-dev")
    compiler = os.environ.get("CXX", "").split()[:1] or ["c++", "g++", "clang++"]
    if not any(map(shutil.which, compiler)):
        missing.append("a C++ compiler: sudo apt install g++")
    return missing


def create_venv() -> None:
    missing = missing_prerequisites()
    if missing:
        sys.exit("\n".join(f"Missing {item}" for item in missing))
    run(sys.executable, "-m", "venv", "--clear", str(VENV))


def succeeds(*command: str | Path) -> bool:
    return subprocess.run(command, cwd=ROOT, stdout=sys.stderr).returncode == 0


def run(*command: str | Path) -> None:
    if not succeeds(*command):
        sys.exit("Set-up failed for the reason above. It goes on from here when run again.")


def install(*arguments: str | Path) -> None:
    """With uv, which is several times quicker, unless only pip can reach the packages."""
    arguments = ("--no-deps", *arguments)  # the locks are complete
    if not install_with_uv(*arguments):
        print("==> Installing with pip, since uv cannot", file=sys.stderr, flush=True)
        run(*PIP_INSTALL, "--no-compile", *arguments)


def install_with_uv(*arguments: str | Path) -> bool:
    # uv does not read pip's settings, and must not go round a mirror or a proxy that they name.
    settings = settings_of_pip()
    if settings.keys() & {"no-index", "proxy"}:
        return False
    if "index-url" in settings:
        os.environ.setdefault("UV_DEFAULT_INDEX", settings["index-url"])
    locked = (ROOT / "requirements" / "dev.txt").read_text().splitlines()
    pin = next(line for line in locked if line.startswith("uv=="))
    return succeeds(*PIP_INSTALL, "--quiet", pin) and succeeds(
        VENV / "bin" / "uv", "pip", "install", "--system-certs", "--python", PYTHON, *arguments
    )


def settings_of_pip() -> dict[str, str]:
    listed = subprocess.run([PYTHON, "-m", "pip", "config", "list"], capture_output=True, text=True)
    return {
        key: value
        for section in ("global", "install", ":env:")  # a later one overrides an earlier one
        for key, value in re.findall(rf"^{section}\.(\S+)='(.*)'$", listed.stdout, re.MULTILINE)
    }


def compile_modules(*folders: Path) -> None:
    """On every core, and without the libraries' own tests, which are half of their code."""
    options = ("-qq", "-j0", "-x", "/site-packages/.*/tests/")
    succeeds(PYTHON, "-W", "ignore", "-m", "compileall", *options, *folders)


def step(name: str, title: str, inputs: str, action: Callable[[], None]) -> None:
    """Do `action` unless it last succeeded with the same inputs."""
    stamp = VENV / f".{name}.stamp"
    digest = hashlib.sha256(inputs.encode()).hexdigest()
    if PYTHON.exists() and stamp.is_file() and stamp.read_text() == digest:
        return
    print(f"==> {title}", file=sys.stderr, flush=True)
    stamp.unlink(missing_ok=True)
    action()
    stamp.write_text(digest)


def install_lock(name: str, title: str) -> None:
    lock = ROOT / "requirements" / f"{name}.txt"

    def action() -> None:
        install("--requirement", lock)
        print("==> Compiling their Python modules", file=sys.stderr, flush=True)
        compile_modules(*VENV.glob("lib/python*/site-packages"))

    step(name, title, lock.read_text(), action)


def install_project() -> None:
    sources = ("pyproject.toml", "setup.py", "package.xml", "festo_kinematics/_compiled.c")
    packages = sorted(path.parent for path in ROOT.glob("festo_*/__init__.py"))

    def action() -> None:
        run(*PIP_INSTALL, "--quiet", "--no-deps", "--no-build-isolation", "--editable", ".")
        compile_modules(*packages)

    inputs = [*((ROOT / name).read_text() for name in sources), *map(str, packages)]
    step("project", "Linking the checkout into .venv", "\n".join(inputs), action)


def main(group: str) -> None:
    # The lock is on the checkout's folder, since .venv itself may be replaced.
    folder = os.open(ROOT, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print("==> Waiting for another set-up of this checkout", file=sys.stderr, flush=True)
        fcntl.flock(folder, fcntl.LOCK_EX)

    # A venv holds absolute paths, so a moved checkout needs a new one.
    step("venv", "Creating .venv", str(ROOT), create_venv)
    install_lock("runtime", "Installing ROS 2 Jazzy and the libraries")
    if group == "dev":
        install_lock("dev", "Installing the test and lint tools")
    install_project()


if __name__ == "__main__":
    try:
        main(sys.argv[1])
    except KeyboardInterrupt:
        sys.exit(130)
