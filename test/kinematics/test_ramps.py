import pytest

from festo_kinematics.ramps import Ramps

VELOCITY, ACCELERATION, JERK = 0.5, 2.0, 40.0


@pytest.mark.parametrize(
    ("distance", "duration"),
    [(0.01, 0.2), (-0.01, 0.2), (0.15, 0.6)],
    ids=["acceleration", "acceleration, backwards", "velocity"],
)
def test_a_motion_that_just_touches_a_limit_is_found_from_any_start(distance, duration):
    ramps = Ramps([VELOCITY], [ACCELERATION], [JERK])
    for millimetres in range(0, 1000, 10):
        start = millimetres / 1000
        assert ramps.plan(([start], [0.0], [0.0]), [end := round(start + distance, 9)])
        assert ramps.duration == pytest.approx(duration, rel=1e-5)
        assert ramps.at(ramps.duration)[0] == pytest.approx([end], abs=1e-9)
