"""What the files in launch/ share. Only they import it: the ROS wheels have no launch."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from festo_driver.cell.panel_address import Address
from festo_driver.cell.stack import Process, Stack
from festo_driver.errors import GantryError
from festo_driver.support.resources import share_dir

ROBOT_ARGUMENTS = {
    "config": ("", "A robot.yaml other than the shipped one."),
    "namespace": ("", "The robot's ROS namespace."),
    "frame_prefix": ("", "Put before every TF frame's name; overrides the configuration's."),
}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_READ_BY_LAUNCH = {
    "emulate_tty",
    "launch-prefix",
    "launch-prefix-filter",
    "sigkill_timeout",
    "sigterm_timeout",
}


class Arguments:
    """The values that a launch file was given. A bad one raises GantryError."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = dict(given)

    def flag(self, name: str) -> bool:
        text = self._given[name]
        if text.lower() not in _BOOLEANS:
            raise GantryError(f"{name} must be true or false, not {text[:60]!r}")
        return _BOOLEANS[text.lower()]

    def text(self, name: str) -> str:
        return self._given[name]

    def number(self, name: str, kind: Callable[[str], float]) -> Any:
        try:
            return kind(self._given[name])
        except ValueError:
            what = "a whole number" if kind is int else "a number"
            raise GantryError(f"{name} must be {what}, not {self._given[name][:60]!r}") from None

    def path(self, name: str) -> Path | None:
        # No shell expands the ~ in name:=~/file.
        return Path(self._given[name]).expanduser() if self._given[name] else None

    def panel(self) -> Address | None:
        host, port = self._given["panel_address"], self._given["panel_port"]
        return Address.checked(host, port) if self.flag("panel") else None

    def stack(self, controllers: bool = True, panel: Address | None = None) -> Stack:
        pushed = self._given.get("ros_namespace", "")  # by PushRosNamespace in an including file
        own = self._given["namespace"]
        return Stack(
            config=self.path("config"),
            sim=self.flag("sim"),
            namespace=own if own.startswith("/") else f"{pushed}/{own}",
            frame_prefix=self._given["frame_prefix"],
            controllers=controllers,
            panel=panel,
        )


def describe(
    file: str, declared: Mapping[str, tuple[str, str]], start: Callable[[Arguments], list[Any]]
) -> Any:
    """`declared` has each argument's default and description. If `start` raises, nothing starts."""

    def checked_start(context: Any) -> list[Any]:
        if _was_typed(Path(file)):
            _refuse_unknown(context.argv, declared)
        return start(Arguments(context.launch_configurations))

    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in declared.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=checked_start)])


def _was_typed(file: Path) -> bool:
    """If the file is only included, the command line's arguments are another file's."""
    by_package = {"festo_gantry", file.name} <= set(sys.argv)
    return by_package or os.path.realpath(file) in map(os.path.realpath, sys.argv)


def _refuse_unknown(argv: list[str], declared: Mapping[str, object]) -> None:
    """Launch ignores a name that it does not know, so use_sim:=true would mean the real drives."""
    for name in (argument.partition(":=")[0] for argument in argv):
        if name not in declared and name not in _READ_BY_LAUNCH:
            raise GantryError(f"unknown argument {name[:60]!r}; use {', '.join(declared)}")


def ignore_ctrl_z() -> None:
    """Launch must go on reading our output, and other nodes inherit this. Ours brake the robot."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTSTP, signal.SIG_IGN)


def require(package: str) -> None:
    try:
        get_package_prefix(package)
    except PackageNotFoundError:
        remedy = f"sudo apt install ros-jazzy-{package.replace('_', '-')}"
        raise GantryError(f"{package} is not installed; run `{remedy}`") from None


def own_process(stack: Stack, process: Process, ends_launch: bool) -> Any:
    """One of ours that is not restarted. If it fails, the launch does."""

    def on_exit(event: Any, context: Any) -> Any:
        if context.is_shutdown:
            return None
        if event.returncode:  # only an exception makes launch exit with a failure
            raise GantryError(f"the {process.name} process failed")
        return Shutdown(reason=f"{process.name} ended") if ends_launch else None

    return ExecuteProcess(
        cmd=process.argv,
        name=process.name,
        additional_env=stack.environment(),
        output="screen",
        on_exit=on_exit,
    )


def stock_node(stack: Stack, package: str, executable: str, **options: Any) -> Any:
    """Somebody else's node, in the robot's namespace and with its discovery range."""
    require(package)
    return Node(
        package=package,
        executable=executable,
        exec_name=executable,  # or the log would name the prefix
        namespace=f"/{stack.namespace}",
        additional_env=stack.environment(),
        output="screen",
        # SIGTERM ends launch at once, and would leave the node running. Ours do this themselves.
        prefix="setpriv --pdeathsig TERM",
        **options,
    )


def rviz(stack: Stack, layout: str, **options: Any) -> Any:
    file = share_dir() / "config" / "rviz" / f"{layout}.rviz"
    frame = f"{stack.load_config().frame_prefix}base_link"
    return stock_node(stack, "rviz2", "rviz2", arguments=["-d", str(file), "-f", frame], **options)
