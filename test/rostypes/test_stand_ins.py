"""A stand-in is right when its type hash is upstream's."""

import json
from pathlib import Path

import pytest

from festo_driver import rostypes

UPSTREAM_HASHES = dict(
    line.split()
    for line in Path(__file__).with_name("upstream_hashes.txt").read_text().splitlines()
    if not line.startswith("#")
)


@pytest.mark.parametrize("name", UPSTREAM_HASHES)
def test_hash_is_upstreams(name: str, built_types: dict[str, Path]) -> None:
    prefix = built_types[name.partition("/")[0]]
    description = json.loads((prefix / "share" / f"{name}.json").read_text())
    hashes = {entry["type_name"]: entry["hash_string"] for entry in description["type_hashes"]}
    assert hashes[name] == UPSTREAM_HASHES[name]


def test_constants_which_no_hash_covers_are_upstreams() -> None:
    rostypes.activate()
    from control_msgs.action import FollowJointTrajectory
    from controller_manager_msgs.srv import SwitchController

    result, switch = FollowJointTrajectory.Result, SwitchController.Request
    assert [
        result.SUCCESSFUL,
        result.INVALID_GOAL,
        result.INVALID_JOINTS,
        result.OLD_HEADER_TIMESTAMP,
        result.PATH_TOLERANCE_VIOLATED,
        result.GOAL_TOLERANCE_VIOLATED,
    ] == [0, -1, -2, -3, -4, -5]
    assert [switch.BEST_EFFORT, switch.STRICT, switch.AUTO, switch.FORCE_AUTO] == [1, 2, 3, 4]
