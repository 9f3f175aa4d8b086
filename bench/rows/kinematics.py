"""The closed forms beside ikpy and Pinocchio, which both read our URDF."""

import tempfile
import warnings
from collections.abc import Callable
from xml.etree import ElementTree

import numpy as np
import pinocchio
from ikpy.chain import Chain

from bench.row import Effort, Row, show
from bench.stopwatch import best_times
from festo_driver.cell.model import gantry_of, urdf_of
from festo_driver.config import JOINT_NAMES, load_config
from festo_kinematics import Gantry
from festo_kinematics.inputs import Array

IK_POSES, POSES, BATCH, TURNS = 100, 1_000, 10_000, 25
SOLVED_WITHIN = 1e-4  # in every entry of the pose
IK_SPEED_UP, BATCH_SPEED_UP = 1_000, 10


def random_joints(gantry: Gantry, count: int) -> Array:
    return np.random.default_rng(0).uniform(gantry.lower, gantry.upper, (count, len(JOINT_NAMES)))


def ikpy_solver(urdf: str, seed: Array) -> Callable[[Array], Array]:
    above = {}  # each link's parent, and the joint between them
    for joint in ElementTree.fromstring(urdf).findall("joint"):
        links = {element.tag: element.get("link", "") for element in joint}
        above[links["child"]] = links["parent"], joint.attrib["name"]
    names = ["tool0"]
    while names[0] in above:
        names[:0] = above[names[0]]
    moving = np.array([False, *(name in JOINT_NAMES for name in names[1::2])])
    with tempfile.NamedTemporaryFile("w") as file, warnings.catch_warnings(action="ignore"):
        file.write(urdf)
        file.flush()
        chain = Chain.from_urdf_file(file.name, names, active_links_mask=moving)
    start = np.zeros(len(moving))
    start[moving] = seed
    return lambda pose: chain.inverse_kinematics_frame(pose, start, orientation_mode="all")[moving]


def inverse_row(gantry: Gantry, urdf: str) -> Row:
    seed = (gantry.lower + gantry.upper) / 2
    poses = [pose.copy() for pose in gantry.forward(random_joints(gantry, IK_POSES))]
    solvers = lambda pose: gantry.inverse(pose, seed)[0], ikpy_solver(urdf, seed)
    ours, theirs = best_times(solvers, poses, turns=3)
    solved, solved_by_ikpy = (
        sum(bool(abs(gantry.forward(solve(pose)) - pose).max() < SOLVED_WITHIN) for pose in poses)
        for solve in solvers
    )
    return Row(
        "IK, one pose",
        f"{IK_SPEED_UP:,} times ikpy, all solved",
        f"{show(ours)}: {theirs / ours:,.0f} times; {solved} of {IK_POSES}",
        f"ikpy: {show(theirs)}; {solved_by_ikpy} of {IK_POSES}",
        theirs / ours >= IK_SPEED_UP and solved == IK_POSES,
        {"driver": ours, "ikpy": theirs, "solved": solved, "solved_by_ikpy": solved_by_ikpy},
        of_goal=IK_SPEED_UP * ours / theirs,
    )


def forward_rows(
    what: str, gantry: Gantry, ours: Callable[[Array], Array], theirs: Callable[[Array], Array]
) -> list[Row]:
    joints = random_joints(gantry, BATCH)
    assert np.allclose(ours(joints[0]), theirs(joints[0]))
    one, reference = best_times((ours, theirs), list(joints[:POSES]), TURNS)
    batched = best_times((ours,), [joints], TURNS)[0] / BATCH
    return [
        Row(
            f"{what}, one pose",
            "no slower than Pinocchio",
            f"{show(one)}: {one / reference:.2f} times its time",
            f"Pinocchio from Python: {show(reference)}",
            one <= reference,
            {"driver": one, "pinocchio": reference},
            of_goal=one / reference,
        ),
        Row(
            f"{what}, each pose of a batch",
            f"{BATCH_SPEED_UP} times faster",
            f"{show(batched)}: {reference / batched:.1f} times",
            f"Pinocchio from Python: {show(reference)}",
            reference >= BATCH_SPEED_UP * batched,
            {"driver": batched, "pinocchio": reference},
            of_goal=BATCH_SPEED_UP * batched / reference,
        ),
    ]


def measure(_: Effort) -> list[Row]:
    config = load_config()
    gantry, urdf = gantry_of(config), urdf_of(config)
    model = pinocchio.buildModelFromXML(urdf)
    data, tool, axes = model.createData(), model.getFrameId("tool0"), pinocchio.LOCAL_WORLD_ALIGNED

    def pose(q: Array) -> Array:
        pinocchio.forwardKinematics(model, data, q)
        matrix: Array = pinocchio.updateFramePlacement(model, data, tool).homogeneous
        return matrix

    def jacobian(q: Array) -> Array:
        matrix: Array = pinocchio.computeFrameJacobian(model, data, q, tool, axes)
        return matrix

    # Ours are wrapped too, so that both sides pay for one more call.
    return [
        inverse_row(gantry, urdf),
        *forward_rows("FK", gantry, lambda q: gantry.forward(q), pose),
        *forward_rows("Jacobian", gantry, lambda q: gantry.jacobian(q), jacobian),
    ]
