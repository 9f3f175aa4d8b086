"""When the types are built, when not, and what a failure says."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from festo_driver import rostypes
from festo_driver.rostypes.cache import CACHE_VARIABLE
from festo_driver.rostypes.definitions import find_packages

USE_PROBE = """
import pathlib, sys
from festo_driver import rostypes
rostypes.activate([pathlib.Path(sys.argv[1])])
from probe_msgs.msg import Probe
from rclpy.serialization import deserialize_message, serialize_message
print(deserialize_message(serialize_message(Probe(value=7)), Probe).value)
"""


def define(root: Path, package: str, text: str) -> None:
    (root / package / "msg").mkdir(parents=True, exist_ok=True)
    (root / package / "msg" / "Probe.msg").write_text(text)


def source(prefix: Path, package: str, monkeypatch: pytest.MonkeyPatch) -> None:
    """Leave the trace that sourcing a workspace with `package` leaves."""
    index = prefix / "share" / "ament_index" / "resource_index" / "packages"
    index.mkdir(parents=True)
    (index / package).touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix))


def start_using_probe(definitions: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", USE_PROBE, str(definitions)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


@pytest.fixture
def cache(tmp_path: Path, built_types: dict[str, Path], monkeypatch: pytest.MonkeyPatch) -> Path:
    """A cache of the test's own that holds the project's packages already."""
    folder = tmp_path / "cache"
    folder.mkdir()
    for prefix in built_types.values():
        (folder / prefix.name).symlink_to(prefix)
    monkeypatch.setenv(CACHE_VARIABLE, str(folder))
    return folder


@pytest.fixture
def definitions(tmp_path: Path) -> Path:
    define(tmp_path / "interfaces", "probe_msgs", "int32 value\n")
    return tmp_path / "interfaces"


def test_after_a_killed_build_two_starts_build_once(cache: Path, definitions: Path) -> None:
    # The log as a pipe tells us the moment the build is at work.
    log = cache / "probe_msgs.log"
    os.mkfifo(log)
    with start_using_probe(definitions) as killed, log.open() as output:
        assert output.readline()
        os.killpg(killed.pid, signal.SIGKILL)
    log.unlink()
    assert list(cache.glob("unfinished-*"))

    starts = [start_using_probe(definitions) for _ in range(2)]
    printed, progress = zip(*(start.communicate() for start in starts), strict=True)
    assert printed == ("7\n", "7\n"), progress
    assert "".join(progress).count("built in") == 1
    assert not list(cache.glob("unfinished-*"))
    assert start_using_probe(definitions).communicate() == ("7\n", "")


def test_a_change_renews_only_that_package_and_its_users(definitions: Path) -> None:
    define(definitions, "a_user_msgs", "probe_msgs/Probe probe\n")
    define(definitions, "other_msgs", "int32 value  # unlike probe_msgs/Probe\n")
    before = find_packages([definitions])
    define(definitions, "probe_msgs", "int64 value\n")
    renewed = [package.name for package in find_packages([definitions]) if package not in before]
    assert renewed == ["probe_msgs", "a_user_msgs"]


def test_a_bad_definition_points_to_the_log(cache: Path, definitions: Path) -> None:
    define(definitions, "probe_msgs", "int32 NotAFieldName\n")
    with pytest.raises(rostypes.TypesError, match=r"probe_msgs did not build.*\.log") as failure:
        rostypes.ensure_built([definitions])
    assert failure.value.log and "NotAFieldName" in failure.value.log.read_text()
    assert not list(cache.glob("probe_msgs-*"))


@pytest.mark.usefixtures("cache")
def test_a_compiler_is_needed_only_to_build(
    definitions: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CXX", raising=False)
    assert rostypes.ensure_built()
    with pytest.raises(rostypes.TypesError, match=r"C\+\+ compiler.*apt install g\+\+"):
        rostypes.ensure_built([definitions])


def test_an_unusable_cache_is_explained(cache: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    (cache / "file").touch()
    monkeypatch.setenv(CACHE_VARIABLE, str(cache / "file"))
    with pytest.raises(rostypes.TypesError, match=CACHE_VARIABLE):
        rostypes.ensure_built()


def test_a_sourced_workspace_is_left_alone(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    source(tmp_path, "festo_gantry", monkeypatch)
    assert rostypes.ensure_built() == []
    assert rostypes.environment() == dict(os.environ)


@pytest.mark.usefixtures("built_types")
def test_a_sourced_ros_is_not_mixed_with_the_wheels(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    source(tmp_path, "rclpy", monkeypatch)
    with pytest.raises(rostypes.TypesError, match="cannot be mixed"):
        rostypes.ensure_built()
