"""The visual servo on the real driver and really rendered images, in virtual time."""

import functools
import math

import cv2
import numpy as np

from festo_driver.cell.model import gantry_of, urdf_of
from festo_driver.cell.rigid import inverse, moved, pose_of, turn_of
from festo_driver.control import commands as cmd
from festo_driver.errors import MotionFailed, NotSeen
from festo_driver.programs.cell import Cell
from festo_driver.programs.command import command_of
from festo_driver.programs.paths import PathPlanner
from festo_driver.programs.segments import Options, PointToPoint
from festo_driver.vision.arm import Arm, JointHistory
from festo_driver.vision.marker import Lens, Marker, Sighting, find
from festo_driver.vision.scans.taking import Exposure
from festo_driver.vision.servo import COMMAND_PERIOD, Request, Servo
from festo_kinematics import Unreachable
from festo_sim import load_settings
from festo_sim.camera import Camera
from festo_sim.geometry import Geometry
from support.rig import MIDDLE, SHIPPED, Rig

cv2.setNumThreads(1)
MARKER = Marker(size=0.1)
GANTRY, ARM = gantry_of(SHIPPED), Arm(urdf_of(SHIPPED))
SETTINGS = load_settings()
GOALS = {
    "down": MIDDLE,
    "tilted": (0.5, 0.5, 0.3, 0.4, math.radians(30), -0.3),
}
true_flange = Geometry(SETTINGS).flange_pose


def lens_of(camera):
    return Lens(camera.matrix, camera.distortion)


def look(camera, q, frames=1):
    images = (camera.render(true_flange(q)) for _ in range(frames))
    return Sighting.mean(MARKER, [find(image, lens_of(camera), MARKER) for image in images])


def facing_the_marker(q, seed=0):
    """A camera whose marker lies 0.25 m ahead of the flange's idea of it, square to the flange."""
    camera = Camera(SETTINGS.camera, seed)
    camera.marker_pose = true_flange(q) @ pose_of((0.04, 0, 0.28), (math.pi, 0, 0))
    return camera


@functools.cache
def taught(goal):
    return look(facing_the_marker(goal, seed=999), goal, 30)


def seeded_start(goal, seed):
    """Up to 100 mm and 20 degrees off, with the marker in view. Every fifth is at both bounds."""
    random, camera = np.random.default_rng(seed), facing_the_marker(goal)
    shares = (1, 1) if seed % 5 == 0 else random.uniform(0.2, 1, 2)
    while True:
        shift, turn = (each / np.linalg.norm(each) for each in random.normal(size=(2, 3)))
        offset = pose_of(0.1 * shares[0] * shift, math.radians(20) * shares[1] * turn)
        pose = true_flange(goal) @ camera.mount @ offset
        corners = moved(inverse(pose) @ camera.marker_pose, MARKER.corners)
        pixels = lens_of(camera).pixels(corners[:, :2] / corners[:, 2:])
        if (pixels > 15).all() and (pixels < np.array(SETTINGS.camera.size) - 15).all():
            try:
                return GANTRY.inverse(pose @ inverse(camera.mount), goal, "flange")[0]
            except Unreachable:
                continue


class VisionRig:
    """What the node does, with the rig's time. The driver knows only the nominal camera mount."""

    def __init__(self, goal, start, seed=0, camera=None, known_offset=0.0, **request):
        self.camera = facing_the_marker(goal, seed)
        self.camera.settings = SETTINGS.camera.model_copy(update=camera)
        self._view = inverse(self.camera.marker_pose) @ true_flange(goal) @ self.camera.mount
        self.rig, self.joints = Rig.ready(at=start, seed=seed), JointHistory()
        self.started = self._exposure = self._command = self.rig.sim.time
        request = Request(**request)
        self.servo = Servo(ARM, self.joints, taught(goal), request, self.started, known_offset)
        self.errors = []  # time, distance and angle, by the truth
        self._note_joints()

    @property
    def time(self):
        return self.rig.sim.time - self.started

    @property
    def offset(self):
        """The true camera in the frame of where it should be."""
        wanted = self.camera.marker_pose @ self._view
        return inverse(wanted) @ self.rig.sim.flange_pose() @ self.camera.mount

    @property
    def error(self):
        offset = self.offset
        return np.linalg.norm(offset[:3, 3]), np.linalg.norm(turn_of(offset))

    def tick(self, marker_at=None):
        sim, camera = self.rig.sim, self.camera
        if self._exposure <= self.rig.engine.pacer.due:
            sim.advance_to(self._exposure)
            if marker_at:
                camera.marker_pose = marker_at(self.time)
            camera.expose(sim.time, sim.flange_pose())
            self.errors.append((self.time, *self.error))
            self._exposure += 1 / camera.settings.rate
        self.rig.tick()
        self._note_joints()
        for stamp, image in camera.arrivals(sim.time):
            try:
                self.servo.see(stamp, find(image, lens_of(camera), MARKER))
            except NotSeen as reason:
                self.servo.miss(str(reason))
        if self._command <= sim.time:
            self._command += COMMAND_PERIOD
            if (velocities := self.servo.step(sim.time)) is not None:
                self.command(velocities)

    def command(self, velocities):
        self.rig.send(cmd.Stream("vision", {}, dict(enumerate(map(float, velocities)))))

    def converge(self):
        """Until the servo says so; then the time, and the true error at rest."""
        while not self.servo.arrived:
            self.tick()
        took = self.time
        self.command(np.zeros(6))
        self.rig.run(0.1)
        assert self.rig.sim.hard_stop_hits == []
        return took, *self.error

    def _note_joints(self):
        snapshot = self.rig.engine.snapshot()
        self.joints.add(snapshot.time, snapshot.position, snapshot.velocity)


class VirtualArm:
    """A scan's Carrier: the real driver and planner, and a camera that renders only on demand."""

    def __init__(self, camera, config=None, at=MIDDLE):
        self.camera, self.rig = camera, Rig.ready(config, at=at)
        self.measured, self._flanges, self._ticket = [], [], None
        self.true_flanges = {}  # by the time of exposure
        self._exposure = self.rig.sim.time
        self._tick()

    def _tick(self):
        sim = self.rig.sim
        if self._exposure <= self.rig.engine.pacer.due:
            sim.advance_to(self._exposure)
            self._flanges = [*self._flanges[-7:], (sim.time, sim.flange_pose())]
            self._exposure += 1 / self.camera.settings.rate
        self.rig.tick()
        snapshot = self.rig.engine.snapshot()
        self.measured.append((snapshot.measured_at, snapshot.measured))

    def start(self, way, speed, blends=None):
        blends = [0.0] * len(way) if blends is None else blends
        moves = [PointToPoint(joints=q, blend=b) for q, b in zip(way, blends, strict=True)]
        planner = PathPlanner(Cell(self.rig.config))
        plan = planner.plan(self.rig.commanded, moves, Options("camera", speed))
        self._ticket = self.rig.send(command_of(plan.trajectory, self.rig.config))

    def moving(self):
        if (outcome := self.rig.outcomes.get(self._ticket)) and not outcome.succeeded:
            raise MotionFailed(outcome.message)
        return outcome is None

    def next_image(self):
        """Its time of exposure, and a function that renders it."""
        latency = self.camera.settings.latency
        while not self._flanges or self._flanges[0][0] + latency > self.rig.sim.time:
            self._tick()
        time, flange = self._flanges.pop(0)
        self.true_flanges[time] = flange
        return time, lambda: self.camera.render(flange)

    def now(self):
        return self.rig.sim.time

    def joints(self):
        return np.array(self.measured[-1][1])

    def arrive(self):
        while self.moving():
            self._tick()

    def flange_at(self, time):
        times, joints = map(np.array, zip(*self.measured[-100:], strict=True))
        return GANTRY.forward([np.interp(time, times, each) for each in joints.T], "flange")

    def next_exposure(self):
        time, render = self.next_image()
        return Exposure(
            time, lambda: (render(), np.nan_to_num(self.camera.depth(self.true_flanges[time])))
        )

    def exposure_at_rest(self, after):
        while (exposure := self.next_exposure()).time <= after:
            pass
        return exposure


def following(goal, method, velocity=(0.05, 0.0, 0.0), seconds=2.5):
    """The marker sets off at once. Returns the greatest true distance, and the mean at the end."""
    vision = VisionRig(goal, goal, method=method, follow=True)
    first = vision.camera.marker_pose
    while vision.time < seconds:
        vision.tick(lambda time: pose_of(np.multiply(velocity, time), (0, 0, 0)) @ first)
    assert not vision.servo.arrived
    times, distances, _ = np.array(vision.errors).T
    return distances.max(), distances[times > seconds - 0.5].mean()
