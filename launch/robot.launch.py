"""Starts the driver: ros2 launch festo_gantry robot.launch.py sim:=true rviz:=true"""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown

from festo_driver.stack import Restarts, Stack
from launch import LaunchDescription

ARGUMENTS = {
    "sim": ("false", "Use simulated drives."),
    "config": ("", "A robot.yaml other than the shipped one."),
    "namespace": ("", "The robot's ROS namespace."),
    "rviz": ("false", "Start RViz."),
    "frame_prefix": ("", "Put before every TF frame's name; overrides the configuration's."),
}


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_start)])


def _start(context):
    given = context.launch_configurations
    stack = Stack(
        config=Path(given["config"]) if given["config"] else None,
        sim=given["sim"].lower() == "true",
        namespace=given["namespace"],
        frame_prefix=given["frame_prefix"],
    )
    stack.load_config()
    restarts = Restarts()

    def action(process):
        def on_exit(event, context):
            if context.is_shutdown:
                return None
            again = restarts.allow(process, event.returncode)
            return action(process) if again else Shutdown(reason=f"{process.name} ended")

        return ExecuteProcess(
            cmd=process.argv,
            name=process.name,
            additional_env=stack.environment(),
            output="screen",
            on_exit=on_exit,
        )

    return [action(process) for process in stack.processes()]
