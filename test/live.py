"""A real stack over real DDS, on a domain id of its own, for end-to-end tests."""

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

from festo_driver.cycle.server import claim
from festo_driver.errors import GantryError
from festo_driver.stack import Stack
from festo_sim.plugin import SimBus
from festo_sim.remote import Remote
from rig import already_homed, make_config, merged

FESTO = [sys.executable, "-m", "festo_driver.cli"]
# A shared virtual machine can stand still for 0.1 s, which with the shipped timeouts is rightly a
# fault. Those are tested in virtual time, and run in real time in the demos.
_LIVE_CONFIG = {"data_dir": "data", "cycle": {"guard_time": 0.3, "feedback_timeout": 0.2}}
PATIENCE = 60.0  # only a failing test waits this long


def wait_for(condition, what="the condition", timeout=PATIENCE):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.005)
    return value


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
    return write_yaml(path, make_config(changes).model_dump(mode="json"))


def children_of(pid):
    """Command lines by process id."""
    children = {}
    for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
        with contextlib.suppress(OSError):
            children[int(child)] = Path(f"/proc/{child}/cmdline").read_text().replace("\0", " ")
    return children


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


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
                self.folder / "robot.yaml", merged(_LIVE_CONFIG, self._config or {})
            )
            self.sim = Remote(Stack(namespace=self.namespace).name)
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
        env = {**(self._env or os.environ), "ROS_DOMAIN_ID": str(self.domain)}
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                [*command, f"--namespace={self.namespace}"],
                stdout=log,
                stderr=log,
                env=env,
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

    def pid_of(self, name):
        (pid,) = (pid for pid, line in children_of(self.process.pid).items() if name in line)
        return pid

    def festo(self, *arguments, **options):
        env = {**os.environ, "ROS_DOMAIN_ID": str(self.domain), "FESTO_NAMESPACE": self.namespace}
        return festo(*arguments, env=env, **options)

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
        self._executor.wake()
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
    def listening(self, kind, topic, qos=1000):
        """Yields the growing list of messages."""
        messages = []
        subscription = self.node.create_subscription(kind, topic, messages.append, qos)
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
