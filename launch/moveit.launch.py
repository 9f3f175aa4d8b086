"""Starts MoveIt beside a running driver: ros2 launch festo_gantry moveit.launch.py sim:=true"""

from festo_driver.launching import moveit, moveit_scene, ros_launch

ARGUMENTS = {
    "sim": ("false", "The driver is simulated: keep to this machine, as it does."),
    **ros_launch.ROBOT_ARGUMENTS,
    "rviz": ("true", "Start RViz with the MotionPlanning panel."),
    "servo": ("false", "Start MoveIt Servo."),
}
PLUGINS = (
    "moveit_kinematics",
    "moveit_planners_ompl",
    "moveit_simple_controller_manager",
    "pilz_industrial_motion_planner",
)


def generate_launch_description():
    return ros_launch.describe(__file__, ARGUMENTS, _start)


def _start(arguments):
    stack = arguments.stack()
    config = stack.load_config()
    model, planning = moveit.model_parameters(config), moveit.move_group_parameters(config)
    actions = [
        ros_launch.stock_node(
            stack, "moveit_ros_move_group", "move_group", parameters=[model, planning]
        )
    ]
    for package in PLUGINS:
        ros_launch.require(package)
    if moveit_scene.obstacles_of(config):
        loader = stack.optional_process("scene", "nodes.scene.node")
        actions.append(ros_launch.own_process(stack, loader, ends_launch=False))
    if arguments.flag("servo"):
        parameters = [model, moveit.servo_parameters(config)]
        actions.append(
            ros_launch.stock_node(stack, "moveit_servo", "servo_node", parameters=parameters)
        )
    if arguments.flag("rviz"):
        ros_launch.require("moveit_ros_visualization")
        actions.append(ros_launch.rviz(stack, "moveit", parameters=[model, planning]))
    return actions
