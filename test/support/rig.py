"""The real driver code against the simulator, in virtual time."""

import itertools
import math

import numpy as np
from msgspec.structs import replace

from festo_driver.config import JOINT_NAMES, RobotConfig, load_config
from festo_driver.control import commands as cmd
from festo_driver.control.paths.waypoints import Waypoints, build_spline
from festo_driver.control.power import State
from festo_driver.programs.command import tolerances_of
from festo_driver.virtual.link import VirtualLink
from festo_sim import Simulator, load_settings

SHIPPED = load_config()
ALL_AXES = tuple(range(6))
MIDDLE = (0.5, 0.5, 0.3, 0.0, 0.0, 0.0)
LOWER, UPPER = np.array([joint.range for joint in SHIPPED.axes]).T
PLANNING = {
    key: np.array([getattr(joint.planning, key) for joint in SHIPPED.axes])
    for key in ("velocity", "acceleration", "jerk")
}
# For a PC that never stalls: only then do paths reach an end of travel at full deceleration.
PUNCTUAL = {"cycle": {"stall_room": 0.0}}
# A drive on which the shipped gains are unstable.
UNDERDAMPED = {"joints": {"joint_x": {"lag_frequency": 6.82, "lag_damping": 0.3}}}


def per_axis(millimetres, degrees):
    return np.array([millimetres / 1e3] * 3 + [math.radians(degrees)] * 3)


def merged(base, changes):
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both else value
    return result


def every_joint(**changes):
    return {"joints": dict.fromkeys(JOINT_NAMES, changes)}


ONLY_TUNED = {"commissioned": False, **every_joint(gains={"tuned": True})}


def make_config(changes=None):
    return RobotConfig.model_validate(merged(SHIPPED.model_dump(), changes or {}))


def already_homed(at=MIDDLE):
    places = {n: {"start_position": float(q)} for n, q in zip(JOINT_NAMES, at, strict=True)}
    return {"drives": {"start_referenced": True}, "joints": places}


def tolerances(config=SHIPPED, **changes):
    return replace(tolerances_of(config), **changes)


def waypoints(times, positions, velocities=None, accelerations=None, names=JOINT_NAMES):
    positions = np.array(positions, float)
    derivatives = [
        np.full_like(positions, np.nan) if each is None else np.array(each, float)
        for each in (velocities, accelerations)
    ]
    return Waypoints(names, np.array(times, float), positions, *derivatives)


class Rig:
    def __init__(self, config=None, sim=None, seed=0, simulator=None):
        # The simulator stands in for a commissioned robot unless a test says otherwise.
        self.config = make_config(merged({"commissioned": True}, config or {}))
        self.sim = simulator or Simulator(load_settings(overrides=sim), seed)
        self.link = VirtualLink(self.config, self.sim)
        self.outcomes = {}
        self.link.on_outcome.append(self._keep)
        self.on_tick, self.tick = self.link.on_tick, self.link.tick

    @classmethod
    def started(cls, *arguments, **options):
        rig = cls(*arguments, **options)
        rig.run_until(lambda: rig.state is not State.STARTING)
        return rig

    @classmethod
    def ready(cls, config=None, sim=None, at=MIDDLE, seed=0):
        rig = cls.started(config, merged(already_homed(at), sim or {}), seed)
        rig.succeed(cmd.Enable())
        assert rig.supervisor.ready
        return rig

    @property
    def engine(self):
        return self.link.engine

    @property
    def supervisor(self):
        return self.engine.supervisor

    @property
    def state(self):
        return self.supervisor.power.state

    @property
    def fault(self):
        return self.supervisor.power.last_fault

    @property
    def position(self):
        return np.array(self.sim.positions())

    @property
    def velocity(self):
        return np.array(self.sim.velocities())

    @property
    def powered(self):
        return [joint["powered"] for joint in self.sim.state().values()]

    @property
    def commanded(self):
        return [axis.position for axis in self.supervisor.axes]

    def _keep(self, outcome):
        assert outcome.ticket == 0 or outcome.ticket not in self.outcomes, "ended twice"
        self.outcomes[outcome.ticket] = outcome

    def run(self, seconds):
        end = self.sim.time + seconds
        while self.sim.time < end:
            self.tick()

    def run_until(self, condition, timeout=120.0):
        end = self.sim.time + timeout
        while not condition():
            assert self.sim.time < end, f"timed out in {self.state}; last fault: {self.fault}"
            self.tick()

    def send(self, command):
        return self.link.send(command).number

    def wait(self, ticket, timeout=120.0):
        self.run_until(lambda: ticket in self.outcomes, timeout)
        return self.outcomes[ticket]

    def do(self, command):
        return self.wait(self.send(command))

    def succeed(self, command):
        outcome = self.do(command)
        assert outcome.succeeded, outcome
        return outcome

    def make_ready(self):
        """What `festo ready` does."""
        self.succeed(cmd.Reset())
        self.succeed(cmd.Enable())
        unhomed = {index for index, axis in enumerate(self.supervisor.axes) if not axis.homed}
        if unhomed:
            self.succeed(cmd.Home(tuple(unhomed | {2})))
        assert self.supervisor.ready

    def goal(self, points, may_end_moving=False, limits=None, **options):
        spline = build_spline(points, self.config.axes, self.commanded, may_end_moving)
        options.update(held_axes=points.held_axes, quintic_start=points.quintic_start)
        limits = limits or tolerances(self.config)
        return cmd.FollowPath(spline, limits, **options)

    def move_to(self, target, duration, **options):
        return self.goal(waypoints([duration], [target]), **options)

    def trace(self):
        """True times and positions since `sim.start_trace()`."""
        rows = np.array([(row[0], *np.ravel(row[1:])) for row in self.sim.take_trace()])
        return rows[:, 0], rows[:, 1:]

    def tracking_error(self, points):
        """Run a trajectory from a stated time; the worst true distance from it, for each axis."""
        start = self.sim.time + 0.1
        goal = self.goal(points, start_time=start)
        self.sim.start_trace()
        self.succeed(goal)
        times, positions = self.trace()
        return abs(goal.spline.sample_many(times - start)[0] - positions).max(axis=0)


def at_planning_limits(corners, step=0.02, config=SHIPPED):
    """Stop-and-go through `corners`, every axis as fast as its planning limits allow."""
    import ruckig

    request, motion = ruckig.InputParameter(6), ruckig.Trajectory(6)
    for key in PLANNING:
        setattr(request, f"max_{key}", [getattr(joint.planning, key) for joint in config.axes])
    request.synchronization = ruckig.Synchronization.No
    times, states, elapsed = [], [], 0.0
    for start, end in itertools.pairwise(corners):
        request.current_position, request.target_position = list(start), list(end)
        ruckig.Ruckig(6).calculate(request, motion)
        moments = np.linspace(0, motion.duration, math.ceil(motion.duration / step) + 1)
        times.extend(elapsed + moments)
        states.extend(motion.at_time(moment) for moment in moments)
        states[-1] = (list(end), [0.0] * 6, [0.0] * 6)
        elapsed = times[-1]
    return waypoints(times, *np.array(states).transpose(1, 0, 2))


def peak_acceleration(times, positions, window=0.02):
    """Of true positions, averaged over `window` seconds."""
    grid = np.arange(times[0], times[-1], window)
    sampled = np.array([np.interp(grid, times, column) for column in positions.T]).T
    return abs(np.diff(sampled, 2, axis=0)).max(axis=0) / window**2
