"""The configuration that the cycle runs with, which a newer file has not changed."""

from pathlib import Path

from festo_driver.cell.calibration_file import calibrated
from festo_driver.cell.stack import Stack
from festo_driver.config import RobotConfig
from festo_driver.cycle.link import OFFLINE, Link, is_claimed
from festo_driver.cycle.messages import Hello, ReadConfig
from festo_driver.errors import GantryError, Refused

CONNECT_TIME = 10.0


def config_of(link: Link, sim: bool = False) -> RobotConfig:
    """With `sim` the user has asked for the simulator, and must not reach real drives."""
    link.wait_for(lambda: link.status, CONNECT_TIME)  # if it never connects, the call says so
    config = RobotConfig.model_validate_json(link.call(ReadConfig()).data)
    if sim and not config.simulated:
        raise Refused("the simulator was asked for, but the running driver has real drives")
    return config


def config_in_use(path: Path | None, sim: bool, namespace: str) -> RobotConfig:
    """That of the running stack, unless a file is named or nothing runs."""
    stack = Stack(path, sim, namespace)
    if not is_claimed(stack.link_name):
        return stack.load_config()
    running = running_config(namespace, sim and path is None)
    if path is None:
        return calibrated(running)
    return Stack(path, sim or running.simulated, namespace).load_config()


def running_config(namespace: str, sim: bool = False) -> RobotConfig:
    """With the scales that the drives' counts have now, which a newer file has not changed."""
    if not is_claimed(name := Stack(namespace=namespace).link_name):
        raise GantryError(OFFLINE)
    with Link(name, Hello("calibration")) as link:
        return config_of(link, sim)
