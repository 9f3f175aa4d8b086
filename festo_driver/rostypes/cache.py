"""Keep one finished build of each interface package.

A build appears in the cache by a single rename and never changes, so a folder that exists is
complete, and reading needs no lock.
"""

import fcntl
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path

from festo_driver.rostypes.compiler import check_tools, compile_package
from festo_driver.rostypes.definitions import InterfacePackage, find_packages
from festo_driver.rostypes.errors import TypesError
from festo_driver.rostypes.installation import uses_wheels
from festo_driver.support.resources import share_dir

CACHE_VARIABLE = "FESTO_TYPES_CACHE"
_SCRATCH_PREFIX = "unfinished-"


def ensure_built(extra: Sequence[Path] = ()) -> list[Path]:
    """Build what is missing, and return every package's prefix, each after those it needs.

    `extra` names further folders laid out like interfaces/. In a sourced workspace nothing is
    built and the list is empty.
    """
    if not uses_wheels():
        return []
    try:
        packages = find_packages([share_dir() / "interfaces", *extra])
        if not all(map(_find_build, packages)):
            _build_missing(packages)
    except OSError as error:
        raise TypesError(
            f"cannot build the ROS types: {error}; correct that, or set {CACHE_VARIABLE} to a "
            "writable folder"
        ) from error
    return _builds_of(packages)


def _cache_folders() -> list[Path]:
    if chosen := os.environ.get(CACHE_VARIABLE):
        return [Path(chosen).absolute()]
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
    return [base / "festo_gantry" / "types" for base in (Path(sys.prefix, "var"), user_cache)]


def _writable_cache() -> Path:
    *preferred, last = _cache_folders()
    for folder in preferred:
        if os.access(next(path for path in (folder, *folder.parents) if path.exists()), os.W_OK):
            return folder
    return last


def _find_build(package: InterfacePackage) -> Path | None:
    candidates = (cache / package.build_name for cache in _cache_folders())
    return next(filter(Path.is_dir, candidates), None)


def _builds_of(packages: Sequence[InterfacePackage]) -> list[Path]:
    return [prefix for package in packages if (prefix := _find_build(package))]


def _build_missing(packages: Sequence[InterfacePackage]) -> None:
    check_tools()
    cache = _writable_cache()
    cache.mkdir(parents=True, exist_ok=True)
    with _locked(cache), ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for leftover in cache.glob(f"{_SCRATCH_PREFIX}*"):
            shutil.rmtree(leftover, ignore_errors=True)
        while missing := [package for package in packages if not _find_build(package)]:
            ready = [package for package in missing if all(map(_find_build, package.needs))]
            # A package keeps one core busy, so the largest must not be the last to start.
            ready.sort(key=lambda package: -len(list(package.folder.glob("*/*"))))
            _report(f"Building ROS types, once: {', '.join(package.name for package in ready)}")
            builds = {pool.submit(_build, package, cache): package.name for package in ready}
            for count, build in enumerate(as_completed(builds), 1):
                _report(f"  [{count}/{len(ready)}] {builds[build]} built in {build.result():.0f} s")


def _build(package: InterfacePackage, cache: Path) -> float:
    """Returns the seconds that it took."""
    started = time.monotonic()
    # A fresh folder each time, since the compilers of a killed build may still be writing.
    with tempfile.TemporaryDirectory(
        prefix=_SCRATCH_PREFIX, dir=cache, ignore_cleanup_errors=True
    ) as scratch:
        log = cache / f"{package.name}.log"
        prefix = compile_package(package, _builds_of(package.needs), Path(scratch), log)
        prefix.rename(cache / package.build_name)
    return time.monotonic() - started


@contextmanager
def _locked(cache: Path) -> Iterator[None]:
    with (cache / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            _report("Waiting for another process that is building the ROS types")
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _report(line: str) -> None:
    # Standard output may be some command's JSON.
    print(line, file=sys.stderr, flush=True)
