"""A process that is killed at the wrong moment must not leave its successor deaf."""

import contextlib
import fcntl
import os
import re
import signal
import struct
import subprocess
import sys
import time

import psutil
import pytest

from festo_driver.support import dead_ports
from festo_driver.support.dead_ports import FOLDER
from support.live import PATIENCE, for_large_messages, own_domain, wait_for

TALKER = """
import time, rclpy, rclpy.qos
from std_msgs.msg import Empty
rclpy.init()
qos = rclpy.qos.qos_profile_sensor_data
publisher = rclpy.create_node("talker").create_publisher(Empty, "chatter", qos)
while True:
    publisher.publish(Empty())
    time.sleep(0.0002)
"""
LISTENER = """
import sys, rclpy.qos
from std_msgs.msg import Empty
from festo_driver.cell.stack import Stack
from festo_driver.cycle.messages import Hello
from festo_driver.nodes.shared.runtime import Runtime
runtime, heard = Runtime(Stack(), Hello("test")), []
qos = rclpy.qos.qos_profile_sensor_data
runtime.node("listener").create_subscription(Empty, "chatter", heard.append, qos)
while not heard:
    runtime.executor.spin_once()
open(sys.argv[1], "w")
sys.stdin.read()
"""
# A port has 1024 listeners' records before the name of the library. A record starts with three
# bits: in use, waiting, and handling a message.
RECORDS, ONLY_IN_USE = 1024 * 20, 0b001


@contextlib.contextmanager
def python(script, *arguments):
    command = [sys.executable, "-c", script, *arguments]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=for_large_messages()) as process:
        try:
            yield process
        finally:
            process.kill()


def port_of(process):
    """The one for topics; a lower one is for the graph."""
    opened = " ".join(file.path for file in psutil.Process(process.pid).open_files())
    return FOLDER / f"fastrtps_port{max(map(int, re.findall(r'fastrtps_port([0-9]+)_el', opened)))}"


def is_between_messages(port):
    content = port.read_bytes()
    return content[content.index(b"fastrtps\0") - RECORDS] & 0b111 == ONLY_IN_USE


def freeze_between_messages(process):
    port, deadline = port_of(process), time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
        if is_between_messages(port):
            return
        process.send_signal(signal.SIGCONT)
        time.sleep(0.001)
    pytest.fail("the listener was never caught between two messages")


def test_a_node_that_takes_over_a_dead_ones_port_hears(tmp_path):
    with own_domain(), python(TALKER):
        with python(LISTENER, tmp_path / "first") as first:
            wait_for((tmp_path / "first").exists, "the first listener")
            port = port_of(first)
            freeze_between_messages(first)
        with python(LISTENER, tmp_path / "second") as second:
            wait_for((tmp_path / "second").exists, "its successor to hear")
            assert port_of(second) == port


@pytest.mark.parametrize("taken_over", [False, True])
def test_a_port_that_is_taken_over_at_the_last_moment_is_left_alone(
    tmp_path, monkeypatch, taken_over
):
    port, lock = tmp_path / "fastrtps_port7411", tmp_path / "fastrtps_port7411_el"
    healthy = b"port_node_abi5\0\0" + struct.pack("7I", 7411, 1, 1000, 333, 512, 0, 1)
    port.write_bytes(healthy)
    lock.touch()
    flock = fcntl.flock

    def after_a_stall(*arguments):
        if taken_over:
            lock.unlink()
            flock(successor.enter_context(lock.open("wb")), fcntl.LOCK_EX)
        flock(*arguments)

    monkeypatch.setattr(dead_ports, "FOLDER", tmp_path)
    monkeypatch.setattr(fcntl, "flock", after_a_stall)
    with contextlib.ExitStack() as successor:
        dead_ports.retire_dead_ports(0)
    assert (port.read_bytes() == healthy) == taken_over
