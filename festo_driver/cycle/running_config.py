"""The configuration that the cycle runs with, which a newer file has not changed."""

from festo_driver.config import RobotConfig
from festo_driver.cycle.link import Link
from festo_driver.cycle.messages import ReadConfig
from festo_driver.errors import Refused

CONNECT_TIME = 10.0


def config_of(link: Link, sim: bool = False) -> RobotConfig:
    """With `sim` the user has asked for the simulator, and must not reach real drives."""
    link.wait_for(lambda: link.status, CONNECT_TIME)  # if it never connects, the call says so
    config = RobotConfig.model_validate_json(link.call(ReadConfig()).data)
    if sim and not config.simulated:
        raise Refused("the simulator was asked for, but the running driver has real drives")
    return config
