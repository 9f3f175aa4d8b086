"""Starts the driver: ros2 launch festo_gantry robot.launch.py sim:=true rviz:=true"""

from launch.actions import ExecuteProcess, Shutdown

from festo_driver.cell.panel_address import DEFAULT_HOST, DEFAULT_PORT
from festo_driver.cell.stack import Restarts
from festo_driver.errors import GantryError
from festo_driver.launching import ros_launch
from festo_driver.launching.launcher import SHUTDOWN_TIME, require_vacant
from festo_driver.launching.stock_control import controllers_in
from festo_driver.support.resources import share_dir

ARGUMENTS = {
    "sim": ("false", "Use simulated drives."),
    **ros_launch.ROBOT_ARGUMENTS,
    "rviz": ("false", "Start RViz."),
    "panel": ("true", "Serve the operator panel."),
    "panel_address": (DEFAULT_HOST, "Any but loopback asks browsers for a token."),
    "panel_port": (str(DEFAULT_PORT), "0 for any free one."),
    "ros2_control": ("false", "Run stock ros2_control in place of our manager and controllers."),
    "controllers_file": ("", "For ros2_control: a file other than config/ros2_controllers.yaml."),
}


def generate_launch_description():
    return ros_launch.describe(__file__, ARGUMENTS, _start)


def _start(arguments):
    stack = arguments.stack(not arguments.flag("ros2_control"), arguments.panel())
    stack.load_config()
    restarts = Restarts()
    actions = [_supervised(stack, process, restarts) for process in stack.processes()]
    file = arguments.path("controllers_file")
    if not stack.controllers:
        actions += _stock_control(stack, file or share_dir() / "config" / "ros2_controllers.yaml")
    elif file:
        raise GantryError("controllers_file needs ros2_control:=true")
    if arguments.flag("rviz"):
        actions.append(ros_launch.rviz(stack, "gantry"))
    require_vacant(stack)
    ros_launch.ignore_ctrl_z()
    return actions


def _supervised(stack, process, restarts):
    def on_exit(event, context):
        if context.is_shutdown:
            return None
        if restarts.allow(process, event.returncode):
            return _supervised(stack, process, restarts)
        if process.optional:
            return None
        if event.returncode:  # only an exception makes launch exit with a failure
            raise GantryError(f"the stack cannot run without its {process.name} process")
        return Shutdown(reason=f"{process.name} ended")

    return ExecuteProcess(
        cmd=process.argv,
        name=process.name,
        additional_env=stack.environment(),
        output="screen",
        sigterm_timeout=str(SHUTDOWN_TIME),
        on_exit=on_exit,
    )


def _stock_control(stack, file):
    """The controllers start inactive: an active one would hold a position from before homing."""
    names = controllers_in(file)
    manager = ros_launch.stock_node(
        stack, "controller_manager", "ros2_control_node", parameters=[file], on_exit=Shutdown()
    )
    spawner = ros_launch.stock_node(
        stack,
        "controller_manager",
        "spawner",
        arguments=[*names, "--inactive", "--param-file", str(file)],
    )
    ros_launch.require("joint_state_topic_hardware_interface")
    return [manager, spawner]
