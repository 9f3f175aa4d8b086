"""Our launch files with the real outside programs, and the shipped configuration."""

import contextlib
import shutil
import subprocess

import numpy as np
import pytest
from ament_index_python import get_packages_with_prefixes

from festo_driver.cell.model import urdf_of
from festo_driver.messages.conversions import seconds_of
from festo_driver.nodes.state.node import Transforms
from festo_kinematics import pose_from_quaternion
from support.live import PATIENCE, LiveStack, children_of, is_alive, wait_for, write_yaml
from support.rig import MIDDLE, SHIPPED, make_config
from support.samples import Sample


def require(*packages):
    """Skips the calling file unless these are installed beside a colcon build of ours."""
    if not shutil.which("ros2"):
        pytest.skip("needs a sourced ROS 2 installation", allow_module_level=True)
    if missing := {"festo_gantry", *packages} - get_packages_with_prefixes().keys():
        pytest.skip(f"needs {', '.join(sorted(missing))}", allow_module_level=True)


class LaunchedStack(LiveStack):
    """robot.launch.py, homed and in the middle. `config` changes the shipped file."""

    def _start(self):
        self._launches = []
        self._cleanup.callback(self._end)
        write_yaml(self.config_path, make_config(self._config).model_dump(mode="json"))
        self.process = self.launch("robot.launch.py", "panel:=false", *self._arguments)
        self.robot.ready()
        self.robot.move_joints(MIDDLE)

    def launch(self, file, *arguments):
        command = ["ros2", "launch", "--noninteractive", "festo_gantry", file, "sim:=true"]
        command += [f"config:={self.config_path}"] * bool(self._config)
        env = {**self.env, "ROS_LOG_DIR": str(self.folder / "logs")}
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen([*command, *arguments], stdout=log, stderr=log, env=env)
        self._launches.append(process)
        return process

    def _end(self):
        for process in reversed(self._launches):
            children = children_of(process.pid) if process.poll() is None else {}
            process.terminate()
            process.wait(PATIENCE)
            wait_for(lambda pids=children: not any(map(is_alive, pids)), "all processes to end")
        self._final_log = self.log
        print(self._final_log[-5000:])

    @contextlib.contextmanager
    def recording(self, kind, topic, label):
        samples = []

        def take(message, info):
            samples.append(Sample(label, info["received_timestamp"] / 1e9, message))

        with self.ros.listening(kind, topic, callback=take):
            yield samples


def points_of(message):
    """A trajectory's times and positions."""
    times = [seconds_of(point.time_from_start) for point in message.points]
    return np.array(times), np.array([point.positions for point in message.points])


def polyline(message):
    """Finely sampled."""
    times, positions = points_of(message)
    moments = np.linspace(0, times[-1], 20_000)
    return np.column_stack([np.interp(moments, times, column) for column in positions.T])


def distance_from_our_tf(fixed, states_and_transforms):
    """The greatest difference in any element of any frame's pose in its parent."""

    def poses(message):
        for each in message.transforms:
            shift, turn = each.transform.translation, each.transform.rotation
            pose = pose_from_quaternion(
                (shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w)
            )
            yield (each.header.frame_id, each.child_frame_id), pose

    def distance(*messages):
        first, second = (dict(poses(message)) for message in messages)
        assert first.keys() == second.keys()
        return max(abs(first[link] - second[link]).max() for link in first)

    ours = Transforms(urdf_of(SHIPPED))
    moving = [
        distance(ours.moving(s.position, s.header.stamp), tf) for s, tf in states_and_transforms
    ]
    return max(distance(ours.fixed, fixed), *moving)
