"""`festo teleop` and `festo jog`. The tests play the keyboard, the gamepad and RViz."""

import contextlib
import os
import pty
import subprocess
import termios
import threading

import numpy as np
import pytest
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from sensor_msgs.msg import Joy
from visualization_msgs.msg import InteractiveMarkerFeedback as Feedback
from visualization_msgs.msg import InteractiveMarkerUpdate
from visualization_msgs.srv import GetInteractiveMarkers

from festo_driver.keyboard.jog import PRESS_TIME, RELEASE_TIME
from festo_driver.messages.conversions import matrix_of, pose_message
from festo_kinematics import pose_from_xyz_rpy
from support import samples
from support.live import FESTO, PATIENCE, Ros, festo, wait_for
from support.streaming import (
    repeating,
    stays_at_rest,
    tool,
    unstopped_stack,  # noqa: F401
    wait_for_speed,
)

DEADMAN = 9


def started(stack, *arguments, **options):
    return subprocess.Popen([*FESTO, *arguments], env=stack.env, **options)


@pytest.fixture(scope="module")
def _teleop(shared_stack):
    with started(shared_stack, "teleop", stderr=subprocess.PIPE, text=True) as process:
        yield
        process.terminate()
        log = process.communicate(timeout=PATIENCE)[1]
    assert (process.returncode, "Traceback" in log) == (0, False), log


needs_teleop = pytest.mark.usefixtures("_teleop")


@needs_teleop
@pytest.mark.parametrize(("stamped", "sent", "speed"), [(False, 0.5, 0.05), (True, -7.0, -0.1)])
def test_cmd_vel_of_either_type_is_scaled_down(stack, stamped, sent, speed):
    message = Twist()
    message.linear.x = sent
    message = TwistStamped(twist=message) if stamped else message
    with contextlib.closing(Ros(stack.domain)) as keyboard:
        publisher = keyboard.publisher(type(message), "cmd_vel")
        publisher.publish(type(message)())
        with repeating(lambda: publisher.publish(message)):
            wait_for_speed(stack, (speed, 0, 0))
    stack.wait_for_rest()


class Pad:
    def __init__(self, stack):
        self._ros = stack.ros
        self._publisher, self._sent = stack.ros.publisher(Joy, "joy"), 0
        self.message = Joy(axes=[0.0] * 6, buttons=[0] * 21)

    def send(self):
        self._publisher.publish(self.message)
        self._sent += 1

    def set(self, *buttons, sticks=(0.0, 0.0, 0.0, 0.0)):
        self.message = Joy(axes=[*sticks, 0.0, 0.0], buttons=[int(i in buttons) for i in range(21)])
        # The node keeps only the newest message. By its answers, it has had its turn at this one.
        for _ in range(3):
            wait_for(lambda sent=self._sent: self._sent > sent + 1)
            self._ros.call(GetInteractiveMarkers, "teleop/marker/get_interactive_markers")


@needs_teleop
def test_the_gamepad_moves_the_robot_only_after_a_clean_press_of_the_dead_man_button(stack):
    pad, forward = Pad(stack), (0.0, 1.0, 0.0, 0.0)
    with repeating(pad.send):
        pad.set(sticks=forward)
        pad.set(DEADMAN, sticks=forward)
        wait_for(lambda: "centre the sticks" in stack.robot.status().last_refusal)
        assert stays_at_rest(stack, 0.2)
        pad.set()
        pad.set(DEADMAN)
        pad.set(DEADMAN, sticks=forward)
        wait_for_speed(stack, (0.1, 0, 0))
        pad.set(sticks=forward)
        stack.wait_for_rest()


@needs_teleop
def test_after_a_stop_the_dead_man_button_must_be_pressed_anew(stack):
    pad, turn = Pad(stack), (0.0, 0.0, 1.0, 0.0)
    with repeating(pad.send):
        pad.set()
        pad.set(DEADMAN)
        pad.set(DEADMAN, sticks=turn)
        wait_for_speed(stack, (0, 0, 0, 0, 0, 0.4), 0.01)
        stack.robot.stop()
        pad.set(DEADMAN)
        pad.set(DEADMAN, sticks=turn)
        assert stays_at_rest(stack)
        pad.set()
        pad.set(DEADMAN)
        stack.robot.stop()  # with the sticks at rest, too
        pad.set(DEADMAN, sticks=turn)
        assert stays_at_rest(stack)
        pad.set()
        pad.set(DEADMAN)
        pad.set(DEADMAN, sticks=turn)
        wait_for_speed(stack, (0, 0, 0, 0, 0, 0.4), 0.01)
        pad.set()


@needs_teleop
def test_the_tool_follows_a_dragged_marker_until_the_mouse_is_released(stack):
    ros, name = stack.ros, "teleop/marker"
    feedback = ros.publisher(Feedback, f"{name}/feedback")
    with ros.listening(InteractiveMarkerUpdate, f"{name}/update") as updates:
        answer = ros.call(GetInteractiveMarkers, f"{name}/get_interactive_markers")
        (marker,), start = answer.markers, tool(stack)
        assert matrix_of(marker.pose) == pytest.approx(start, abs=1e-4)
        assert len({control.name for control in marker.controls}) == 6

        def mouse(event, pose):
            message = Feedback(header=marker.header, client_id="rviz", marker_name=marker.name)
            message.pose = pose_message(pose)
            for message.event_type in (Feedback.POSE_UPDATE, event):  # as RViz does
                feedback.publish(message)

        target = pose_from_xyz_rpy((0, 0, 0), (0, 0, 0.1)) @ start
        target[:3, 3] = start[:3, 3] + (-0.02, 0.01, 0.01)
        mouse(Feedback.POSE_UPDATE, target)
        # Until the node has discovered us, the press would be lost or arrive stale.
        assert feedback.wait_for_all_acked(Duration(seconds=PATIENCE))
        assert stays_at_rest(stack, 0.2)
        mouse(Feedback.MOUSE_DOWN, start)
        with repeating(lambda: mouse(Feedback.POSE_UPDATE, target), 0.2):
            wait_for(lambda: abs(tool(stack) - target).max() < 5e-4, "the tool to arrive")
        target[1, 3] += 0.4
        mouse(Feedback.POSE_UPDATE, target)
        wait_for_speed(stack, (0, 0.1, 0))
        mouse(Feedback.MOUSE_UP, target)
        stack.wait_for_rest()
        assert tool(stack)[1, 3] < start[1, 3] + 0.25  # where the target would have expired
        wait_for(lambda: abs(matrix_of(updates[-1].poses[0].pose) - tool(stack)).max() < 2e-4)
    assert set(np.diff([update.seq_num for update in updates])) == {1}
    assert {update.type for update in updates} == {InteractiveMarkerUpdate.UPDATE}


@needs_teleop
def test_a_drag_that_rviz_2_sent_moves_the_tool_by_as_much(stack):
    *drag, last, release = (sample.message for sample in samples.load("rviz", Feedback))
    target = tool(stack)
    target[:3, 3] += (matrix_of(last.pose) - matrix_of(drag[0].pose))[:3, 3]
    feedback = stack.ros.publisher(Feedback, "teleop/marker/feedback")
    feedback.publish(drag[0])
    assert feedback.wait_for_all_acked(Duration(seconds=PATIENCE))
    for message in drag[1:]:
        feedback.publish(message)
    with repeating(lambda: feedback.publish(last)):
        wait_for(lambda: abs(tool(stack) - target).max() < 5e-4, "the tool to arrive")
    feedback.publish(release)
    stack.wait_for_rest()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["teleop", "--speed", "0.5"], "at most 0.25 m/s"),
        (["teleop", "--namespace", "nobody"], "no driver runs"),
        (["jog"], "needs a terminal"),
    ],
)
def test_a_mistake_gives_one_line(arguments, reason):
    done = festo(*arguments, check=False)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, reason in line) == (1, True)


def test_the_keyboard_jogs_while_a_key_repeats_and_leaves_the_terminal_as_it_was(stack):
    keyboard, terminal = pty.openpty()
    settings, screen = termios.tcgetattr(terminal), bytearray()

    def watch():
        with contextlib.suppress(OSError):
            while True:
                screen.extend(os.read(keyboard, 4096))

    threading.Thread(target=watch, daemon=True).start()
    with started(stack, "jog", stdin=terminal, stdout=terminal, stderr=terminal) as jog:
        try:
            wait_for(lambda: b"base_link, 20 mm/s" in screen, "the prompt")
            os.write(keyboard, b"pasted-words")
            assert stays_at_rest(stack)
            with repeating(lambda: os.write(keyboard, b"\x1b[A"), 0.03):
                wait_for_speed(stack, (0.02, 0, 0))
            stack.wait_for_rest()
            for key, shown in [(b"+", b"50 mm/s"), *((b"\t", m) for m in (b"tool0", b"camera"))]:
                os.write(keyboard, key)
                wait_for(lambda shown=shown: shown in screen, shown)
            os.write(keyboard, b"\t")
            wait_for(lambda: b"joints, 50" in screen)
            with repeating(lambda: os.write(keyboard, b"f"), 0.03):
                wait_for(lambda: abs(stack.velocity[2] + 0.05) < 1e-3, "joint_z to move")
                stack.robot.stop()
                wait_for(lambda: b"began before" in screen)
                assert stays_at_rest(stack)
            # The wait for a first repeat is no release of the key. A longer one is.
            with repeating(lambda: os.write(keyboard, b"f"), 2 * PRESS_TIME):
                assert stays_at_rest(stack, 0.7)
            with repeating(lambda: os.write(keyboard, b"f"), RELEASE_TIME + 0.25):
                wait_for(lambda: stack.velocity[2] < -0.01, "a new press to move joint_z")
            os.write(keyboard, b"q")
            assert jog.wait(PATIENCE) == 0, screen
        finally:
            jog.kill()
    assert termios.tcgetattr(terminal) == settings
    os.close(terminal)
    os.close(keyboard)
