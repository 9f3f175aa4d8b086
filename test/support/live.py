"""A real stack over real DDS, on a domain id of its own, for end-to-end tests.

Any process, or the whole machine, may stand still for 0.15 s at any moment, and a robot in motion
then strays from its path. So these tests wait for conditions, and judge where the robot comes to
rest. Tracking, timeouts and durations are asserted in virtual time, with the shipped limits.
"""

import contextlib
import functools
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from unittest import mock

import numpy as np
import yaml

from festo_driver.cell.stack import Stack
from festo_driver.cycle.link import Link
from festo_driver.cycle.messages import Hello
from festo_driver.cycle.server import claim
from festo_driver.errors import GantryError
from festo_kinematics import pose_from_quaternion
from festo_sim.plugin import SimBus
from festo_sim.remote import Remote
from support.rig import SHIPPED, already_homed, make_config, merged, per_axis

FESTO = [sys.executable, "-m", "festo_driver.cli"]
STREAM_TIMEOUT = 1.0
# With the shipped watchdogs, a machine that stands still is rightly a fault. And a stack's load
# grows with its rate: at the shipped one, three of them would fill two cores.
PATIENT = {
    "cycle": {
        "period": 0.02,
        "guard_time": 1.0,
        "feedback_timeout": 0.5,
        "following_time": 5.0,
        "stall_room": SHIPPED.cycle.feedback_timeout,
        "stream_timeout": STREAM_TIMEOUT,
    },
    "trajectory_controller": {"goal_time": 10.0},
    "joints": {
        joint.name: {
            "overtravel": None,  # no gantry has room for the run-on of this guard time
            "gains": {"kp": 20.0, "ki": 64.0},
            "tolerance": {"following": joint.plausible["tolerance.following"]},
        }
        for joint in SHIPPED.axes
    },
}
# On a machine that keeps up, SHIPPED_CYCLE=1 leaves only the tests' own senders more time.
_PROMPT = {"cycle": {"period": SHIPPED.cycle.period, "stream_timeout": STREAM_TIMEOUT}}
LIVE = _PROMPT if os.environ.get("SHIPPED_CYCLE") else PATIENT
AT_SHIPPED_RATE = {
    "cycle": {"period": SHIPPED.cycle.period},
    "joints": {joint.name: {"gains": joint.gains.model_dump()} for joint in SHIPPED.axes},
}
PATIENCE = 60.0  # only a failing test waits this long
_GLANCE = 0.02


def for_large_messages():
    """An environment for processes that receive them, and that no test kills."""
    profiles = Path(__file__).with_name("fastdds_shared_memory.xml")
    return {**os.environ, "FASTRTPS_DEFAULT_PROFILES_FILE": str(profiles)}


def wait_for(condition, what="the condition", timeout=PATIENCE):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(_GLANCE)
    return value


def latched():
    """With a queue, so that one publisher's message does not push out another's."""
    from rclpy.qos import DurabilityPolicy, QoSProfile

    return QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def result_of(future):
    wait_for(future.done, "an answer")
    return future.result()


@contextlib.contextmanager
def own_domain():
    """Sets ROS_DOMAIN_ID to one that no other test on this machine is using."""
    for domain in range(20, 90):
        try:
            holder = claim(f"test-domain/{domain}", "taken")
        except GantryError:
            continue
        with holder, mock.patch.dict(os.environ, ROS_DOMAIN_ID=str(domain)):
            yield domain
        return
    raise AssertionError("no free ROS domain")


def festo(*arguments, check=True, **options):
    command = [*FESTO, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert not check or done.returncode == 0, done.stderr
    return done


def write_yaml(path, content):
    path.write_text(yaml.safe_dump(content))
    return path


def write_config(path, changes=None):
    """For a driver that runs in real time."""
    return write_yaml(path, make_config(merged(LIVE, changes or {})).model_dump(mode="json"))


def tf_pose(messages, prefix=""):
    """Of tool0 in base_link, by the newest transforms; NaN until the chain is whole."""
    parents = {t.child_frame_id: t for message in messages for t in message.transforms}
    pose, frame = np.eye(4), f"{prefix}tool0"
    while frame in parents:
        shift, turn = parents[frame].transform.translation, parents[frame].transform.rotation
        step = pose_from_quaternion((shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w))
        pose, frame = step @ pose, parents[frame].header.frame_id
    return pose if frame == f"{prefix}base_link" else pose * np.nan


def settles(read, wanted, tolerance):
    """Waits until `read()` is within `tolerance` of `wanted`."""
    deadline = time.monotonic() + PATIENCE
    while not (abs(np.subtract(found := read(), wanted)) < tolerance).all():
        assert time.monotonic() < deadline, f"{found} did not settle at {wanted}"
        time.sleep(_GLANCE)


def children_of(pid):
    """Command lines by process id."""
    children = {}
    for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
        with contextlib.suppress(OSError):
            children[int(child)] = Path(f"/proc/{child}/cmdline").read_text().replace("\0", " ")
    return children


def _state_of(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0]
    except OSError:
        return "Z"


def is_alive(pid):
    return _state_of(pid) != "Z"


def is_frozen(pid):
    return _state_of(pid) == "T"


class LiveStack:
    """`festo up --sim`. `config` and `sim` are changes to the shipped files."""

    def __init__(self, config=None, sim=None, homed=True, namespace="", arguments=(), env=None):
        self._config, self.namespace, self._arguments = config, namespace, list(arguments)
        self._sim = merged(already_homed() if homed else {}, {"version": 1, **(sim or {})})
        self._env = env
        self.expects_hard_stop = False

    def __enter__(self):
        with contextlib.ExitStack() as cleanup:
            self._cleanup = cleanup
            self.domain = cleanup.enter_context(own_domain())
            self.folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
            self.config_path = write_config(
                self.folder / "robot.yaml", {"data_dir": "data", **(self._config or {})}
            )
            self.sim = Remote(Stack(namespace=self.namespace).name, PATIENCE)
            self._link_name = Stack(namespace=self.namespace).link_name
            self._start()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *error):
        with self._cleanup:
            if self.process.poll() is None and not self.expects_hard_stop:
                assert self.sim.hard_stop_hits() == []
        assert "Traceback" not in self._final_log

    def _start(self):
        command = [*FESTO, "up", "--sim", "--config", self.config_path]
        command += ["--no-panel", *self._arguments]  # a later --panel wins
        command += ["--sim-config", write_yaml(self.folder / "sim.yaml", self._sim)]
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                [*command, f"--namespace={self.namespace}"],
                stdout=log,
                stderr=log,
                env=self.env,
                cwd=self.folder,
            )
        self._cleanup.callback(self._end)
        wait_for(lambda: "The stack is up" in self.log or self.process.poll() is not None, "start")
        assert self.process.poll() is None, self.log

    def _end(self):
        self.process.send_signal(signal.SIGTERM)
        self.process.wait(PATIENCE)
        self._final_log = self.log
        print(self._final_log)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @property
    def env(self):
        """For a process that belongs to this stack."""
        place = {"ROS_DOMAIN_ID": str(self.domain), "FESTO_NAMESPACE": self.namespace}
        return {**(self._env or os.environ), **place}

    def pid_of(self, name):
        (pid,) = (pid for pid, line in children_of(self.process.pid).items() if name in line)
        return pid

    def festo(self, *arguments, **options):
        return festo(*arguments, env=self.env, **options)

    def keeping_the_simulator(self):
        """It outlives the stack for a few seconds while any client is on its bus."""
        return SimBus(channel=Stack(namespace=self.namespace).name)

    def _truth(self, key):
        return np.array([joint[key] for joint in self.sim.state().values()])

    @property
    def position(self):
        return self._truth("position")

    @property
    def velocity(self):
        return self._truth("velocity")

    @property
    def powered(self):
        return self._truth("powered")

    def arrives(self, joints, tolerance=1e-4):
        settles(lambda: self.position, joints, tolerance)

    def _ask_the_cycle(self):
        """A ROS status may be out of date. This status and snapshot are not."""
        with Link(self._link_name, Hello("test", snapshot_rate=100.0)) as link:
            assert link.wait_for(lambda: link.snapshot, PATIENCE)
            return link.status, link.snapshot

    @property
    def cycle_status(self):
        return self._ask_the_cycle()[0]

    @property
    def source(self):
        """What moves the robot; "hold" if nothing does."""
        return self.cycle_status.source

    def wait_until_caught_up(self):
        """After a pause of the machine, the robot may have some way to go to its set-point."""

        def error():
            snapshot = self._ask_the_cycle()[1]
            return np.subtract(snapshot.reference, snapshot.position)

        settles(error, 0, per_axis(0.01, 0.002))

    def wait_for_rest(self):
        def has_ended():
            shown = self.robot.status().active_source
            return shown == "hold" == self.source

        wait_for(has_ended, "the motion's end")
        self.wait_until_caught_up()
        settles(lambda: self.velocity, 0, 1e-3)

    def stop(self):
        """Stop, and let the nodes see it: a busy one must assume that a goal was there before."""
        from rcl_interfaces.srv import ListParameters

        self.robot.stop()
        self.wait_until_caught_up()
        ours = "--no-controllers" not in self._arguments
        for node in ("motion", *["joint_trajectory_controller"] * ours):
            self.ros.call(ListParameters, f"{node}/list_parameters")

    def wait_for_tf(self, pose, prefix=""):
        from tf2_msgs.msg import TFMessage

        with (
            self.ros.listening(TFMessage, "/tf_static", latched()) as fixed,
            self.ros.listening(TFMessage, "/tf") as moving,
        ):
            settles(lambda: tf_pose(fixed + moving[-20:], prefix), pose, 2e-4)

    def trace(self):
        """True times and positions since `sim.start_trace()`."""
        rows = np.array(self.sim.take_trace())
        self.sim.stop_trace()
        return rows[:, 0], rows[:, 1:]

    @functools.cached_property
    def robot(self):
        from festo_driver.client import Robot

        with mock.patch.dict(os.environ, ROS_DOMAIN_ID=str(self.domain)):
            return self._cleanup.enter_context(Robot(self.namespace, PATIENCE))

    @functools.cached_property
    def ros(self):
        """A user's own node, in the robot's namespace."""
        return self._cleanup.enter_context(contextlib.closing(Ros(self.domain, self.namespace)))


class Ros:
    """A plain rclpy node that spins on a thread."""

    def __init__(self, domain, namespace=""):
        from rclpy.context import Context
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.node import Node

        self._context = Context()
        self._context.init(args=[], domain_id=domain, initialize_logging=False)
        self.node = Node("test", namespace=f"/{namespace}", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._endpoints, self._closing = {}, False
        self._thread = threading.Thread(target=self._spin)
        self._thread.start()

    def _spin(self):
        while not self._closing:
            self._executor.spin_once(timeout_sec=1.0)

    def close(self):
        self._closing = True
        self._executor.create_task(lambda: None)
        self._thread.join()
        for action in list(self.node.waitables):
            action.destroy()
        self.node.destroy_node()
        self._context.shutdown()

    def _endpoint(self, name, create):
        if name not in self._endpoints:
            self._endpoints[name] = create()
        return self._endpoints[name]

    @contextlib.contextmanager
    def listening(self, kind, topic, qos=1000, callback=None):
        """Yields the growing list of messages, unless a callback takes them."""
        messages = []
        subscription = self.node.create_subscription(kind, topic, callback or messages.append, qos)
        try:
            yield messages
        finally:
            result_of(self._executor.create_task(self.node.destroy_subscription, subscription))

    def publisher(self, kind, topic, qos=10):
        publisher = self._endpoint(topic, lambda: self.node.create_publisher(kind, topic, qos))
        wait_for(publisher.get_subscription_count, f"a subscriber to {topic}")
        return publisher

    def call(self, kind, name, /, **fields):
        client = self._endpoint(name, lambda: self.node.create_client(kind, name))
        wait_for(client.service_is_ready, name)
        return result_of(client.call_async(kind.Request(**fields)))

    def send_goal(self, kind, name, goal, on_feedback=None):
        """Returns the goal's handle; `result_of(handle.get_result_async())` waits for its end."""
        from festo_driver.client.action_client import LockedActionClient

        client = self._endpoint(name, lambda: LockedActionClient(self.node, kind, name))
        wait_for(client.server_is_ready, name)
        return result_of(client.send_goal_async(goal, feedback_callback=on_feedback))
