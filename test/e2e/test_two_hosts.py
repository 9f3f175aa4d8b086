"""A client on another host: two network namespaces, joined by a cable that can be pulled."""

import os
import shutil
import subprocess
import sys

import pytest

from festo_driver.nodes.shared.leases import GONE
from support import ROOT
from support.live import LiveStack, wait_for

INSIDE = "FESTO_TEST_OWN_NETWORK"
NETWORK = {
    INSIDE: "1",
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # shared memory would go round the cable
}


def unshare():
    """The command that gives a program a network of its own."""
    if shutil.which("unshare") and shutil.which("ip"):
        for command in (["unshare", "--net"], ["unshare", "--net", "--map-root-user"]):
            probe = [*command, "ip", "link", "add", "type", "veth"]
            if subprocess.run(probe, capture_output=True).returncode == 0:
                return command
    pytest.skip("needs unshare, ip and the right to make network namespaces")


def ip(*commands, beside=None):
    enter = ["nsenter", f"--net=/proc/{beside}/ns/net"] if beside else []
    subprocess.run([*enter, "ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


def test_only_a_plain_goal_outlives_a_cut_link(monkeypatch):
    if INSIDE not in os.environ:
        again = [*unshare(), sys.executable, "-m", "pytest", "-q", __file__]
        assert subprocess.run(again, env={**os.environ, **NETWORK}).returncode == 0
        return
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SYSTEM_DEFAULT")
    # The far end waits here, up, because Fast DDS ignores a link that is dead when it starts.
    ip("link set lo up", "link add robot type veth peer name remote", "link set remote up")
    ip("address add 10.0.0.1/24 dev robot", "link set robot up", "route add default dev robot")
    wait_for(lambda: b"state UP" in subprocess.check_output(["ip", "link", "show", "robot"]))
    with LiveStack() as stack:
        program = ["unshare", "--net", sys.executable, ROOT / "test/support/remote_client.py"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(program, **pipes) as client:
            try:
                run_with_cuts(stack, client)
            finally:
                client.kill()


def run_with_cuts(stack, client):
    def cable(state):
        ip(f"link set remote {state}", beside=client.pid)
        if state == "up":
            ip("route replace default dev remote", beside=client.pid)

    def next_step():
        print(file=client.stdin, flush=True)
        return client.stdout.readline().strip()

    assert client.stdout.readline() == "started\n"
    ip(f"link set remote netns {client.pid}")
    ip("link set lo up", "address add 10.0.0.2/24 dev remote", beside=client.pid)
    cable("up")
    assert next_step() == "accepted"
    wait_for(lambda: stack.velocity[0] > 0.02, "motion")
    cable("down")
    assert stack.position[0] < 0.79
    wait_for(lambda: abs(stack.position[0] - 0.8) < 1e-4, "the goal's end")
    assert stack.powered.all()
    cable("up")
    assert next_step() == "succeeded"

    assert next_step() == "accepted"
    wait_for(lambda: stack.velocity[0] > 0.005, "the motion of a client that may not be lost")
    cable("down")
    stack.wait_for_rest()
    assert stack.position[0] < 1.0  # it was on its way to 1.1
    cable("up")
    assert GONE in next_step()

    assert next_step() == "jogging"
    wait_for(lambda: stack.velocity[0] < -0.04, "the jog")
    cable("down")
    stack.wait_for_rest()
    assert stack.position[0] > 0.4  # the jog would have gone on to the end of the range
    stack.robot.profile_move({"joint_x": 0.7})
    assert stack.position[0] == pytest.approx(0.7, abs=1e-4)
