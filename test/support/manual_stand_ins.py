"""What the manual expects its reader to bring or to do, by the command that needs it."""

import math
from pathlib import Path

import numpy as np
from geometry_msgs.msg import WrenchStamped

from bench.accuracy import Subject
from festo_driver.calibration import files
from festo_driver.cell.stack import Stack
from festo_driver.formats import userfiles
from festo_driver.programs.cell import Cell
from festo_kinematics import pose_from_xyz_rpy
from support.live import wait_for
from support.manual import ROOT
from support.streaming import repeating, tool

_TILTS = ((0.0, 0.0), (-0.6, 0.0), (0.0, 0.6), (0.6, -0.4))
_EDS = """\
[6099]
ParameterName=Homing speeds
ObjectType=0x8
[6099sub1]
ParameterName=Speed during search for switch
DataType=0x0007
"""


def _cell(reader):
    return Cell(Stack(reader.stack.config_path, sim=True).load_config())


def _touching(cell, point, tilt=(0.0, 0.0)):
    """Joint values with the tip of a 0.1 m pen on the point."""
    tip = pose_from_xyz_rpy(point, [math.pi + tilt[0], tilt[1], 0])
    return cell.gantry.inverse(tip @ pose_from_xyz_rpy([0, 0, -0.1], [0, 0, 0]))[0]


def teach_touches(reader):
    cell = _cell(reader)
    for name, tilt in zip("abc", _TILTS, strict=False):
        cell.teach_pose(name, _touching(cell, [0, 0, 0.4], tilt).tolist())
    for name, point in {"o": [0, 0, 0.4], "x": [0.1, 0, 0.4], "y": [0, 0.1, 0.4]}.items():
        cell.teach_pose(name, _touching(cell, point).tolist())


def note_earlier_touches(reader):
    """Of the point that the tip touches now."""
    cell = _cell(reader)
    flange = cell.gantry.forward(files.joints_of(cell.config, reader.stack.position))
    point = (flange @ [0, 0, 0.1, 1])[:3]
    for tilt in _TILTS[1:]:
        readings = files.readings_of(cell.config, _touching(cell, point, tilt))
        files.append_reading(cell.config, Path("touches.csv"), readings)


def tracked(poses, visited):
    """In place of a tour that takes minutes: the robot's file, and the tracker's."""

    def measure(reader):
        subject = Subject(userfiles.read_yaml(Path("bent.yaml"))["imperfections"]["seed"], Path())
        readings, forces = files.read_poses(_cell(reader).config, Path(poses))
        files.write_poses(Path(visited), readings, forces)
        _write_table(
            "tracker.csv", "x [m],y [m],z [m]", subject.tracked(readings, forces).positions
        )

    return measure


def record_a_swing(_):
    times = np.arange(0, 2, 0.002)
    swing = np.exp(-1.5 * times) * np.cos(2 * np.pi * 12 * times)
    _write_table("swing.csv", "time [s],ax", np.column_stack([times, swing]))


def _write_table(name, header, rows):
    np.savetxt(name, rows, "%.7f", ",", header=header, comments="")


def put_a_surface_below_the_tool(reader):
    stack = reader.stack
    surface = tool(stack)[2, 3] - 0.005
    publisher = stack.ros.node.create_publisher(WrenchStamped, "wrench", 10)

    def sense():
        message = WrenchStamped()
        message.wrench.force.z = -1e4 * float(max(surface - tool(stack)[2, 3], 0))
        publisher.publish(message)

    reader.cleanup.enter_context(repeating(sense))


def see_the_fault(reader):
    wait_for(lambda: reader.stack.robot.status().state == "fault", "the fault")


BEFORE = {
    "festo sim clear": see_the_fault,
    "festo teach tool pen": teach_touches,
    "festo calibrate geometry": tracked("poses.csv", "visited.csv"),
    "festo calibrate stiffness": tracked("loads.csv", "loaded.csv"),
    "festo calibrate note": note_earlier_touches,
    "festo calibrate vibration": record_a_swing,
    "guarded_move(": put_a_surface_below_the_tool,
    "FESTO_EDS=": lambda _: Path("cmmp.eds").write_text(_EDS),
    "xacro urdf/": lambda _: [Path(name).symlink_to(ROOT / name) for name in ("urdf", "config")],
}
