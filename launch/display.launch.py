"""Shows the model with sliders and no driver: ros2 launch festo_gantry display.launch.py"""

from launch.actions import Shutdown

from festo_driver.cell.model import urdf_of
from festo_driver.cell.stack import Stack
from festo_driver.launching import ros_launch

ARGUMENTS = {"config": ros_launch.ROBOT_ARGUMENTS["config"]}
# The sliders' joint states and frames must never be taken for those of a running robot.
NAMESPACE = "festo_display"
OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def generate_launch_description():
    return ros_launch.describe(__file__, ARGUMENTS, _start)


def _start(arguments):
    stack = Stack(config=arguments.path("config"), namespace=NAMESPACE)
    description = {"robot_description": urdf_of(stack.load_config())}
    publisher, sliders = "robot_state_publisher", "joint_state_publisher_gui"
    return [
        ros_launch.stock_node(
            stack, publisher, publisher, parameters=[description], remappings=OWN_TF
        ),
        ros_launch.stock_node(stack, sliders, sliders),
        ros_launch.rviz(stack, "gantry", remappings=OWN_TF, on_exit=Shutdown()),
    ]
