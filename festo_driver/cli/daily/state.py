"""`festo ready`, `status` and `stop`."""

import dataclasses
import json
from typing import TYPE_CHECKING

import typer

from festo_driver.cli import options
from festo_driver.cli.terminal import connect
from festo_driver.formats import quantities

if TYPE_CHECKING:
    from festo_driver.client import JointState, RobotStatus

app = typer.Typer()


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
    from festo_driver.cycle.local_stop import stop_locally

    if (answer := stop_locally(namespace)) is None:
        with connect(namespace) as robot:
            robot.stop()
    print("stopped" if answer is None else answer)
