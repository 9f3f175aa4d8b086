"""Starts teleop beside a running driver: ros2 launch festo_gantry teleop.launch.py sim:=true"""

from festo_driver.launching import ros_launch
from festo_driver.launching.teleop import Teleop

ARGUMENTS = {
    "sim": ("false", "The driver is simulated: keep to this machine, as it does."),
    **ros_launch.ROBOT_ARGUMENTS,
    "speed": (str(Teleop.speed), "The tool's speed at full deflection, in m/s."),
    "frame": (Teleop.frame, "The TF frame whose axes the gamepad and cmd_vel use."),
    "deadman_button": (str(Teleop.deadman_button), "The button that must be held."),
    "joy": ("true", "Start game_controller_node for a gamepad on this PC."),
    "rviz": ("true", "Start RViz with the marker."),
}
# Without repeats a held stick looks like a lost gamepad; sticky buttons defeat the dead-man.
JOY_PARAMETERS = {"autorepeat_rate": 50.0, "sticky_buttons": False}


def generate_launch_description():
    return ros_launch.describe(__file__, ARGUMENTS, _start)


def _start(arguments):
    stack = arguments.stack()
    settings = Teleop(
        arguments.number("speed", float),
        arguments.text("frame"),
        arguments.number("deadman_button", int),
    )
    actions = [ros_launch.own_process(stack, settings.process(stack), ends_launch=True)]
    if arguments.flag("joy"):
        actions.append(
            ros_launch.stock_node(stack, "joy", "game_controller_node", parameters=[JOY_PARAMETERS])
        )
    if arguments.flag("rviz"):
        actions.append(ros_launch.rviz(stack, "gantry"))
    ros_launch.ignore_ctrl_z()
    return actions
