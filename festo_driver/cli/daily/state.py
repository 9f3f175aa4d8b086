"""Commands for a running robot."""

import dataclasses
import json
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.formats import quantities

if TYPE_CHECKING:
    from festo_driver.client import JointState, Motion, Robot, RobotStatus

app = typer.Typer()
Assignments = Annotated[list[str], typer.Argument(metavar="JOINT=VALUE...")]
_LOCAL_STOP_TIME = 0.5


def connect(namespace: str) -> "Robot":
    from festo_driver.client import Robot

    return Robot(namespace)


def warn_if_paused(robot: "Robot") -> None:
    if robot.motion_status().paused:
        print("the robot is paused, and waits for `festo resume`", file=sys.stderr)


def watch(motion: "Motion", description: str | Callable[[], str]) -> None:
    """Wait for a motion, with a progress bar on a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    console = Console(stderr=True)
    # A program's names are the user's text, not markup.
    columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bars:
        task = bars.add_task("", total=1.0)
        while not motion.wait(0.1):
            words = description if isinstance(description, str) else description()
            bars.update(task, completed=motion.progress, description=words)


@app.command()
def ready(namespace: options.Namespace = "") -> None:
    """From any state: reset, enable, and home where needed. This moves the robot."""
    with connect(namespace) as robot:
        robot.ready()
    print("ready")


@app.command()
def status(as_json: options.Json = False, namespace: options.Namespace = "") -> None:
    """Show the state of the robot and of each axis."""
    with connect(namespace) as robot:
        now = robot.status()
        joints = robot.joints() if all(axis.online for axis in now.axes) else None
    if not as_json:
        print(_describe(now, joints))
        return
    report = dataclasses.asdict(now)
    for index, axis in enumerate(report["axes"]):
        axis["position"] = joints and joints.positions[index]
        axis["velocity"] = joints and joints.velocities[index]
    print(json.dumps(report, indent=2))


def _describe(now: "RobotStatus", joints: "JointState | None") -> str:
    notes = [
        "ready" if now.ready else "not ready",
        f"source: {now.active_source or 'none'}",
        "simulated" * now.simulated,
        f"not commissioned, so at {now.speed_cap:.0%} speed" * (now.speed_cap < 1),
    ]
    lines = [f"{now.state} ({', '.join(filter(None, notes))})"]
    for index, axis in enumerate(now.axes):
        linear = quantities.is_linear(axis.name)
        place = quantities.show(joints.positions[index], linear) if joints else "?"
        homed = "homed" if axis.homed else "not homed"
        line = f"  {axis.name:<11}{place:>15}  {homed:<10} {axis.drive_state}  {axis.error}"
        lines.append(line.rstrip())
    for label, text in (("last fault", now.last_fault), ("last refusal", now.last_refusal)):
        lines += [f"{label}: {text}"] * bool(text)
    return "\n".join(lines)


@app.command()
def stop(namespace: options.Namespace = "") -> None:
    """Brake whatever moves. The motors stay on."""
    from festo_driver.control.commands import Stop
    from festo_driver.cycle.link import Link, is_claimed
    from festo_driver.cycle.messages import Hello

    # On the robot PC, skip the second that ROS takes to start and to discover.
    if is_claimed(name := Stack(namespace=namespace).link_name):
        with Link(name, Hello("festo stop")) as link:
            if link.wait_for(lambda: link.status, _LOCAL_STOP_TIME):
                print(link.call(Stop()).message)
                return
    with connect(namespace) as robot:
        robot.stop()
    print("stopped")


@app.command()
def enable(namespace: options.Namespace = "") -> None:
    """Switch the motors on, without homing."""
    with connect(namespace) as robot:
        robot.enable()


@app.command()
def disable(namespace: options.Namespace = "") -> None:
    """Brake, then switch the motors off."""
    with connect(namespace) as robot:
        robot.disable()


@app.command()
def reset(namespace: options.Namespace = "") -> None:
    """Acknowledge a fault. The motors stay off."""
    with connect(namespace) as robot:
        robot.reset()


@app.command()
def home(
    joints: Annotated[list[str] | None, typer.Argument(help="All, if none is named.")] = None,
    namespace: options.Namespace = "",
) -> None:
    """Find the reference switches, Z first, and park. Ctrl-C cancels."""
    names = [options.joint_named(joint) for joint in joints or ()]
    with connect(namespace) as robot:
        robot.home(names)


@app.command()
def profile(
    targets: Assignments,
    relative: Annotated[bool, typer.Option("--relative", help="Values are distances.")] = False,
    speed: options.Speed = 1.0,
    namespace: options.Namespace = "",
) -> None:
    """Move in the drives' profile position mode, as in `festo profile x=250mm rotz=30deg`."""
    values = options.joint_values(targets)
    with connect(namespace) as robot:
        watch(robot.profile_move(values, relative, speed, wait=False), "moving")


@app.command()
def velocity(
    velocities: Assignments,
    seconds: Annotated[float, typer.Option(min=0.05, max=600, help="For how long.")] = 1.0,
    namespace: options.Namespace = "",
) -> None:
    """Run joints at velocities, as in `festo velocity x=20mm/s`. They brake if this dies."""
    values = options.joint_values(velocities, "/s")
    with connect(namespace) as robot:
        robot.jog(values, seconds)
