"""`festo status` and `festo stop`, over the link and over DDS."""

import contextlib
import json
import os
import signal

import numpy as np
import pytest

from festo_driver.cli import status_and_stop
from festo_driver.cli.status_and_stop import describe, status_by_dds, status_by_link
from festo_driver.errors import MotionFailed
from support.imports import libraries_among, modules_loaded_by
from support.live import PATIENCE, children_of, festo, is_frozen, own_domain, wait_for


@contextlib.contextmanager
def frozen(*pids):
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        wait_for(lambda: all(map(is_frozen, pids)))
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


def start_moving(stack):
    far = stack.position + np.array([0.3, 0, 0, 0, 0, 0])
    motion = stack.robot.follow_trajectory([60.0], [far], wait=False)
    wait_for(lambda: stack.velocity[0] > 3e-3, "motion")
    return motion


def assert_stands(stack):
    assert stack.velocity == pytest.approx(np.zeros(6), abs=2e-3)
    assert stack.source == "hold"
    assert stack.powered.all()


@pytest.mark.parametrize("line", ["status", "status --json", "stop"])
def test_on_the_robot_pc_only_the_encoding_is_loaded(stack, line):
    assert libraries_among(modules_loaded_by(*line.split(), env=stack.env)) == {"msgspec"}


def without_measurements(report):
    """Of a robot that holds its place, they flicker."""
    flickering = dict.fromkeys(("position", "velocity", "statusword"))
    return {**report, "axes": [axis | flickering for axis in report["axes"]]}


def agreed_status():
    def agree():
        reports = status_by_link(""), status_by_dds("")
        return len({json.dumps(without_measurements(each)) for each in reports}) == 1 and reports

    return wait_for(agree, "the same status both ways")


def test_the_status_is_the_same_by_link_and_by_dds(stack):
    for report in agreed_status():
        assert describe(report).startswith("enabled (ready, source: hold, simulated)\n  joint_x ")
        places = [axis["position"] for axis in report["axes"]]
        assert places == pytest.approx(stack.position, abs=2e-4)


def test_a_drive_that_is_not_heard_leaves_no_position_either_way(stack):
    stack.sim.inject("silent", "joint_y")
    wait_for(lambda: not stack.robot.status().axes[1].online)
    by_link, by_dds = agreed_status()
    assert describe(by_link) == describe(by_dds)
    assert " ? " in describe(by_link) and "last fault: joint_y" in describe(by_link)
    stopping = stack.festo("stop", check=False)
    assert (stopping.returncode, stopping.stdout) == (1, "")
    assert "joint_y may still move" in stopping.stderr
    stack.sim.clear()
    stack.robot.ready()


def test_a_stop_needs_no_node(stack):
    motion = start_moving(stack)
    processes = children_of(stack.process.pid).items()
    with frozen(*(pid for pid, line in processes if " nodes." in line)):
        assert stack.festo("stop").stdout == "stopped\n"
        assert_stands(stack)
    with pytest.raises(MotionFailed):
        motion.wait()


def test_a_stop_goes_over_dds_where_there_is_no_link(stack, monkeypatch, capsys):
    monkeypatch.setattr(status_and_stop, "ask", lambda *_: None)
    monkeypatch.setattr(status_and_stop, "DISCOVERY_TIME", PATIENCE)
    motion = start_moving(stack)
    status_and_stop.stop("")
    assert_stands(stack)
    assert capsys.readouterr().out == "stopped\n"
    with pytest.raises(MotionFailed, match="stopped"):
        motion.wait()


def assert_not_confirmed(done):
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("error: the stop is not confirmed, so press the emergency stop")


def test_a_stop_that_the_cycle_does_not_answer_fails(stack):
    stack.robot.disable()
    with frozen(stack.pid_of("cycle.main")):
        assert_not_confirmed(stack.festo("stop", check=False))


def test_a_stop_without_a_stack_fails():
    with own_domain():
        done = festo("stop", check=False)
    assert_not_confirmed(done)
    assert "festo up" in done.stderr
