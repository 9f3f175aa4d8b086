"""Real ROS messages, read as the controller reads them and run on the simulator in virtual time."""

import functools

import numpy as np
import toppra
from control_msgs.action import FollowJointTrajectory
from scipy.spatial import KDTree
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from festo_driver.config import JOINT_NAMES
from festo_driver.errors import Refused
from festo_driver.messages import trajectories as messages
from festo_driver.messages.conversions import duration_message, floats
from support.rig import MIDDLE, PLANNING, SHIPPED, Rig, peak_acceleration, per_axis, tolerances

HERE = np.array(MIDDLE)
X = np.eye(6)[0]
REST = np.zeros(6)
THERE = HERE + np.array([0.2, -0.1, 0.1, 0.5, -0.4, 0.3])
ARRIVED = per_axis(0.02, 0.01)
ON_PATH = per_axis(0.25, 0.05)
PATH = per_axis(1, 0.2)
HARD_ACCELERATION = np.array([joint.hard.acceleration for joint in SHIPPED.axes])
Result = FollowJointTrajectory.Result


def trajectory(times, positions=None, velocities=None, accelerations=None, names=JOINT_NAMES):
    points = [JointTrajectoryPoint(time_from_start=duration_message(time)) for time in times]
    given = {"positions": positions, "velocities": velocities, "accelerations": accelerations}
    for field, rows in given.items():
        if rows is not None:
            for point, row in zip(points, rows, strict=True):
                setattr(point, field, floats(row))
    return JointTrajectory(joint_names=list(names), points=points)


def near(actual, wanted, tolerance=ARRIVED):
    return bool((abs(np.subtract(actual, wanted)) <= tolerance).all())


def distance_from(path, positions):
    """The greatest, in multiples of PATH. `path` must be finely sampled."""
    return KDTree(path / PATH).query(positions / PATH, p=np.inf)[0].max()


@functools.cache
def _time_optimal(corners):
    path = toppra.SplineInterpolator(np.linspace(0, 1, len(corners)), corners, bc_type="natural")
    limits = [
        toppra.constraint.JointVelocityConstraint(PLANNING["velocity"]),
        toppra.constraint.JointAccelerationConstraint(PLANNING["acceleration"]),
    ]
    grid = np.linspace(0, 1, 400)
    timing = toppra.algorithm.TOPPRA(limits, path, grid, parametrizer="ParametrizeConstAccel")
    return timing.compute_trajectory(0, 0)


def time_optimal(corners, derivatives=1, step=0.1):
    """Times, positions and that many derivatives of a bang-bang motion at the planning limits."""
    motion = _time_optimal(tuple(map(tuple, corners)))
    times = np.append(np.arange(0, motion.duration, step), motion.duration)
    return [times, *(motion(times, order) for order in range(derivatives + 1))]


class Controller(Rig):
    """`setpoints` holds each cycle's demanded position, and `trimmed` what the guard cut off."""

    @classmethod
    def at(cls, position=HERE, seed=0, config=None, **settings):
        config = {"trajectory_controller": settings, **(config or {})}
        rig = cls.ready(config, at=position, seed=seed)
        rig.run(0.05)
        rig.sim.start_trace()
        rig.setpoints, rig.trimmed = [rig.commanded], 0.0
        rig.on_tick.append(lambda: rig.setpoints.append(rig.commanded))
        for axis in rig.supervisor.axes:
            axis.demand = functools.partial(rig._watch_demand, axis, axis.demand)
        return rig

    def _watch_demand(self, axis, demand, position, *derivatives):
        demand(position, *derivatives)
        self.trimmed = max(self.trimmed, abs(axis.position - position) / axis.joint.tolerance.goal)

    def read(self, message, stamp=None, topic=False, **goal_fields):
        limits = tolerances(self.config)
        if goal_fields:
            limits = messages.read_tolerances(FollowJointTrajectory.Goal(**goal_fields), limits)
        config, here = self.config, self.engine.snapshot().reference
        return messages.read_path(
            message, config.axes, here, config.trajectory_controller, limits, stamp, topic
        )

    def start(self, message, **options):
        """The ticket of an accepted goal; or Refused, whether the node or the cycle objects."""
        ticket = self.send(self.read(message, **options))
        if ticket in self.outcomes:
            raise Refused(self.outcomes[ticket].message)
        return ticket

    def result(self, ticket):
        return messages.result_of(self.wait(ticket))

    def follow(self, message, **options):
        outcome = self.wait(self.start(message, **options))
        assert outcome.succeeded, outcome

    def assert_smooth(self, share=1.0):
        """The guard had next to nothing to do, and the true robot kept that share of its limits."""
        assert self.trimmed <= 1.0
        times, positions = self.trace()
        assert (peak_acceleration(times, positions, 0.04) <= share * HARD_ACCELERATION).all()
        assert not self.sim.hard_stop_hits
        return times, positions
