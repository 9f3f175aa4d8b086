"""`festo commission`, answered by an operator who reads the simulator's truth."""

import numpy as np
import pytest

from festo_driver.commissioning.guide import commission
from festo_driver.errors import GantryError
from support.live import festo, own_domain, write_config
from support.rig import ALL_AXES, SHIPPED, Rig, per_axis
from support.virtual_driver import VirtualDriver


class Watcher:
    def __init__(self, rig, moves_allowed=100):
        self._rig, self._moves_allowed = rig, moves_allowed
        self.said = []

    def say(self, text):
        self.said.append(text.strip())
        if text.startswith("\n"):
            self._axis = [joint.name for joint in SHIPPED.axes].index(text.split()[0])

    def agrees(self, question):
        if question.endswith("Go?"):
            self._mark = self._rig.position
            self._moves_allowed -= 1
            return self._moves_allowed >= 0
        if "Did this axis" in question:
            moved = self._rig.position - self._mark
            return moved[self._axis] > 1e-3 and abs(np.delete(moved, self._axis)).max() < 1e-4
        return True

    def answer(self, question):
        moved = (self._rig.position - self._mark)[self._axis] / per_axis(1, 1)[self._axis]
        return f"{moved:.1f}".replace(".", ",")


def run(config=None, sim=None, **watching):
    rig = Rig.started({"commissioned": False, **(config or {})}, sim)
    watcher, speeds = Watcher(rig, **watching), []
    rig.on_tick.append(lambda: speeds.append(abs(rig.velocity)))
    try:
        commission(VirtualDriver(rig), rig.config, watcher, ALL_AXES)
    finally:
        assert not any(rig.powered)
        assert rig.sim.hard_stop_hits == []
        assert (np.max(speeds or [0.0], axis=0) < [0.065] * 3 + [0.2] * 3).all()
    return rig, watcher.said


@pytest.mark.parametrize("law", ["velocity", "interpolated"])
def test_a_sound_robot_passes_every_check_z_first_and_ends_homed(law):
    rig, said = run({"cycle": {"tracking_law": law}})
    assert said[0].startswith("joint_z")
    assert sum(": ok" in line for line in said) == 24
    assert all(axis.homed for axis in rig.supervisor.axes)


@pytest.mark.parametrize(
    ("config", "sim", "finding"),
    [
        ({}, {"motor_reversed": True}, "joint_y: .*set drive.direction to -1"),
        ({}, {"guarding_reaction": "warn"}, "joint_y: it ran on .* error 12-4"),
        (
            {},
            {"feed": 0.1875, "position_counts": 1e6 / 1.5, "velocity_counts": 1e6 / 1.5},
            "joint_y: it moved 1.5 times as far .* feed is 0.1875",
        ),
        (
            {"joint_x": {"drive": {"node_id": 2}}, "joint_y": {"drive": {"node_id": 1}}},
            {},
            "joint_x: if another axis moved, correct joints.joint_x.drive.node_id",
        ),
    ],
)
def test_a_mistake_is_found_before_the_axis_is_homed(config, sim, finding):
    with pytest.raises(GantryError, match=finding):
        run({"joints": config}, {"joints": {"joint_y": sim}})


def test_a_no_stops_the_guide():
    with pytest.raises(GantryError, match="stopped before joint_z"):
        run(moves_allowed=1)


def test_the_command_walks_through_an_axis_on_the_simulator(tmp_path):
    config, answers = write_config(tmp_path / "robot.yaml"), "y\ny\ny\ny\ntwenty\n20 mm\ny\ny\ny\n"
    with own_domain():
        done = festo("commission", "z", "--sim", "--config", config, input=answers)
    assert done.stdout.count(": ok") == 4
    assert "Type a number" in done.stdout


def test_the_command_moves_nothing_without_an_answer():
    with own_domain():
        done = festo("commission", "--sim", input="", check=False)
    assert done.returncode != 0
    assert "joint_z" not in done.stdout
