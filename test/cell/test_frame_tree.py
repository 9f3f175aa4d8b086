"""The rules of tf2's BufferCore and TimeCache, each as its source has it."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from festo_driver.cell.frames.tree import KEPT, FrameError, FrameTree, Sample
from festo_kinematics import pose_from_quaternion

STATIC, UPRIGHT = math.inf, (0.0, 0.0, 0.0, 1.0)


def tree_of(*rows):
    tree = FrameTree()
    for frame, parent, time, x in rows:
        tree.add(frame, Sample(time, parent, (x, 0.0, 0.0), UPRIGHT))
    return tree


def x_of(tree, frame, into="root", time=math.inf):
    return pytest.approx(tree.lookup(frame, into, time)[0, 3])


def test_between_samples_it_goes_straight_and_turns_the_shorter_way():
    random = np.random.default_rng(0)
    for _ in range(200):
        places, turns, share = (
            random.normal(size=(2, 3)),
            random.normal(size=(2, 4)),
            random.random(),
        )
        turns[1] = turns[0] + turns[1] * random.choice([0, 1e-7, 1, 100])
        turns *= random.choice([-1, 1], (2, 1))  # and tf2 takes any length
        tree = FrameTree()
        for time in (1, 0):  # late samples are sorted in
            tree.add("a", Sample(time, "root", places[time], turns[time]))
        turn = Slerp([0, 1], Rotation.from_quat(turns))(share).as_quat()
        expected = pose_from_quaternion(places[0] + share * (places[1] - places[0]), turn)
        assert tree.lookup("a", "root", share) == pytest.approx(expected, abs=1e-9)
        assert tree.lookup("root", "a", share) == pytest.approx(np.linalg.inv(expected), abs=1e-9)


def test_the_newest_is_the_last_time_at_which_every_link_between_the_two_is_known():
    tree = tree_of(
        *[("root", "far", 0.0, 9.0)],  # above both, so it does not count
        *[("a", "root", 1.0, 0.0), ("a", "root", 3.0, 2.0)],
        *[("b", "a", 1.0, 10.0), ("b", "a", 2.0, 20.0)],
        *[("c", "root", STATIC, 100.0)],
    )
    assert x_of(tree, "b", "c") == 1 + 20 - 100
    assert x_of(tree, "a", "c") == 2 - 100


def test_nothing_is_made_up_before_the_first_sample_or_kept_beyond_ten_seconds():
    tree = tree_of(("a", "root", 1.0, 1.0), ("a", "root", 2.0, 2.0))
    assert x_of(tree, "a", time=1.0 - 1e-6) == 1
    with pytest.raises(FrameError, match="'a' that far back"):
        tree.lookup("a", "root", 0.99)
    for time in (1.5 + KEPT, 0.5):
        tree.add("a", Sample(time, "root", (0, 0, 0), UPRIGHT))
    with pytest.raises(FrameError, match="that far back"):
        tree.lookup("a", "root", 1.9)


def test_a_later_word_on_the_same_time_counts():
    assert x_of(tree_of(("a", "root", 1.0, 1.0), ("a", "root", 1.0 - 1e-6, 2.0)), "a") == 2
    assert x_of(tree_of(("a", "root", STATIC, 1.0), ("a", "root", STATIC, 2.0)), "a", time=0) == 2
    assert x_of(tree_of(("a", "root", STATIC, 1.0), ("a", "root", 5.0, 2.0)), "a") == 2
    assert x_of(tree_of(("a", "root", 5.0, 1.0), ("a", "root", STATIC, 2.0)), "a", time=0) == 2


def test_a_frame_stays_with_its_old_parent_until_the_sample_that_names_a_new_one():
    tree = tree_of(("hand", "root", STATIC, 10.0), ("a", "root", 1.0, 1.0), ("a", "hand", 2.0, 5.0))
    assert x_of(tree, "a", time=1.9) == 1
    assert x_of(tree, "a", time=2.0) == 15


@pytest.mark.parametrize(
    ("sample", "reason"),
    [
        (Sample(1.0, "a", (0, 0, 0), UPRIGHT), "the same"),
        (Sample(1.0, "", (0, 0, 0), UPRIGHT), "no name"),
        (Sample(1.0, "root", (math.nan, 0, 0), UPRIGHT), "NaN"),
        (Sample(STATIC, "root", (0, 0, 0), (0, 0, 0, 0)), "zero"),
        (Sample(1.0, "root", (0, 0, 0), (0, 0, math.nan, 1)), "NaN"),
    ],
)
def test_a_bad_transform_changes_nothing(sample, reason):
    tree = tree_of(("a", "root", 1.0, 1.0))
    with pytest.raises(ValueError, match=reason):
        tree.add("a", sample)
    assert x_of(tree, "a") == 1


def test_two_trees_and_a_loop_are_named():
    tree = tree_of(("a", "root", 1, 0), ("b", "map", 1, 0), ("c", "d", 1, 0), ("d", "c", 1, 0))
    with pytest.raises(FrameError, match="end at 'root' and 'map'"):
        tree.lookup("a", "b")
    with pytest.raises(FrameError, match="loop through frame 'c'"):
        tree.lookup("c", "a")
