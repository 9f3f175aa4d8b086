"""How an axis runs before `festo tune` has measured its drive."""

from festo_driver.config import Gains, Joint, RobotConfig

# Stable on a drive that lags by 60 ms, and on a belt that rings at 5 Hz.
_KP = 1.5
# Such a drive overshoots a step of the velocity by nearly as much again.
_SPEED_SHARE = 0.5
# It may be this many seconds' travel from its set-point, so ends and boxes are neared as slowly.
_ROOM = 0.3


def cautious(joint: Joint) -> Joint:
    lag, drive_kp = joint.gains.lag, joint.gains.drive_kp
    gains = Gains(lag=lag, kp=_KP, ki=0.0, kd=0.0, drive_kp=drive_kp, tuned=False)
    return joint.model_copy(update={"gains": gains})


def in_force(config: RobotConfig) -> RobotConfig:
    """To lift the speed cap is to vouch for the gains. The interpolated law uses none of ours."""
    cycle = config.cycle
    if all(joint.gains.tuned for joint in config.axes):
        return config
    if config.speed_cap == 1 or cycle.tracking_law != "velocity":
        return config.with_joints([_trusted(joint) for joint in config.axes])
    cycle = cycle.model_copy(update={"stall_room": max(cycle.planned_stall, _ROOM)})
    joints = [joint if joint.gains.tuned else _slowed(joint) for joint in config.axes]
    return config.with_joints(joints).model_copy(update={"cycle": cycle})


def _trusted(joint: Joint) -> Joint:
    return joint.model_copy(update={"gains": joint.gains.model_copy(update={"tuned": True})})


def _slowed(joint: Joint) -> Joint:
    velocity = _SPEED_SHARE * joint.planning.velocity
    planning = joint.planning.model_copy(update={"velocity": velocity})
    return cautious(joint).model_copy(update={"planning": planning})
