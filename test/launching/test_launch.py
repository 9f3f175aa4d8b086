"""The launch files and `ros2 control`, where ROS and a colcon build of this package are sourced."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from festo_driver.cell.stack import Stack
from festo_driver.client import MotionFailed, Robot
from festo_sim.plugin import SimBus
from festo_sim.remote import Remote
from support.live import (
    PATIENCE,
    children_of,
    is_alive,
    is_frozen,
    own_domain,
    wait_for,
    write_config,
)
from support.rig import SHIPPED

# Not plain `launch`: our folder of that name imports as an empty package.
pytest.importorskip("launch.actions", reason="needs ROS 2 launch, which the wheels lack")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")

LAUNCH = ["ros2", "launch", "--noninteractive", "festo_gantry"]
# Stands in for a C++ node: it writes down what ROS makes of its command line, and waits.
RECORDER = f"""#!{sys.executable}
import pathlib, signal, sys, rclpy, yaml
rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
me = pathlib.Path(sys.argv[0])
name = "controller_manager" if me.name == "ros2_control_node" else me.name
node = rclpy.create_node(name, automatically_declare_parameters_from_overrides=True)
parameters = {{key: each.value for key, each in node.get_parameters_by_prefix("").items()}}
record = dict(argv=sys.argv, namespace=node.get_namespace(), parameters=parameters)
me.with_suffix(".draft").write_text(yaml.safe_dump(record))
me.with_suffix(".draft").rename(me.parents[2] / me.name)
signal.signal(signal.SIGINT, signal.SIG_DFL)
signal.pause()
"""


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "logs"))
    with own_domain():
        yield


@pytest.fixture
def recorded(tmp_path, monkeypatch):
    """Puts recorders in the place of the outside nodes; returns a function that reads one."""
    programs = {
        "controller_manager": ["ros2_control_node", "spawner"],
        "joint_state_publisher_gui": ["joint_state_publisher_gui"],
        "joint_state_topic_hardware_interface": [],
        "joy": ["game_controller_node"],
        "moveit_kinematics": [],
        "moveit_planners_ompl": [],
        "moveit_ros_move_group": ["move_group"],
        "moveit_ros_visualization": [],
        "moveit_servo": ["servo_node"],
        "moveit_simple_controller_manager": [],
        "pilz_industrial_motion_planner": [],
        "robot_state_publisher": ["robot_state_publisher"],
        "rviz2": ["rviz2"],
    }
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for package, names in programs.items():
        (index / package).touch()
        (tmp_path / "lib" / package).mkdir(parents=True)
        for name in names:
            (tmp_path / "lib" / package / name).write_text(RECORDER)
            (tmp_path / "lib" / package / name).chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=os.pathsep)

    def read(name):
        wait_for((tmp_path / name).exists, name)
        return yaml.safe_load((tmp_path / name).read_text())

    return read


@contextlib.contextmanager
def launched(*arguments, **options):
    with subprocess.Popen([*LAUNCH, *arguments], stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            children = children_of(process.pid) if process.poll() is None else {}
            process.terminate()
            process.wait(PATIENCE)
    wait_for(lambda: not any(map(is_alive, children)), "all processes to end")


def ros2(*arguments):
    done = subprocess.run(["ros2", *arguments], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def quick_homing(folder):
    fast = {"homing": {"speed": 0.25, "creep_speed": 0.02}}
    joints = {joint.name: fast for joint in SHIPPED.axes}
    return f"config:={write_config(folder / 'robot.yaml', {'joints': joints})}"


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["sim:=ture"], "sim must be true or false, not 'ture'"),
        (["use_sim:=true"], "unknown argument 'use_sim'"),
        (["sim:=true", "config:=/no/robot.yaml"], "/no/robot.yaml: cannot be read"),
        (["sim:=true", "namespace:=a-b"], "is no ROS namespace"),
        (["sim:=true", "controllers_file:=x.yaml"], "needs ros2_control:=true"),
    ],
)
def test_a_mistake_gives_one_line_and_starts_nothing(arguments, reason, tmp_path):
    # Should a guard fail, what starts must still not be able to reach a real bus.
    nowhere = write_config(tmp_path / "robot.yaml", {"bus": {"interface": "virtual"}})
    command = [*LAUNCH, "robot.launch.py", f"config:={nowhere}", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    (line,) = (each for each in (done.stdout + done.stderr).splitlines() if "[INFO]" not in each)
    assert reason in line
    assert done.returncode == 1
    assert "process started" not in done.stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_brakes_then_switches_off_and_leaves_no_process(number, tmp_path):
    stack = Stack(sim=True, namespace="cell")
    arguments = ("robot.launch.py", "sim:=True", "namespace:=cell", quick_homing(tmp_path))
    with launched(*arguments, "panel:=false") as launch, Robot("cell", PATIENCE) as robot:
        sim = Remote(stack.name)
        robot.ready()
        children = children_of(launch.pid)
        assert len(children) == len(stack.processes())
        robot.follow_trajectory([4.0], [(1.0, 0.1, 0.1, 0, 0, 0)], wait=False)
        wait_for(lambda: sim.state()["joint_x"]["velocity"] > 0.2, "speed")
        with SimBus(channel=stack.name):  # keeps the simulator running
            launch.send_signal(number)
            wait_for(lambda: not sim.state()["joint_x"]["powered"], "the motors to go off")
            state = sim.state()["joint_x"]
        assert abs(state["velocity"]) < 1e-3
        assert state["position"] < 0.9
        assert state["errors"] == []
        launch.wait(PATIENCE)
        wait_for(lambda: not any(map(is_alive, children)), "all processes to end")


def test_ctrl_z_brakes_and_freezes_nothing(tmp_path, recorded, capfd):
    arguments = ("robot.launch.py", "sim:=true", "rviz:=true", quick_homing(tmp_path))
    with launched(*arguments, "panel:=false", process_group=0) as launch:
        with Robot(timeout=PATIENCE) as robot:
            sim = Remote(Stack().name)
            robot.ready()
            recorded("rviz2")
            motion = robot.follow_trajectory([4.0], [(1.0, 0.1, 0.1, 0, 0, 0)], wait=False)
            wait_for(lambda: sim.state()["joint_x"]["velocity"] > 0.2, "speed")
            os.killpg(launch.pid, signal.SIGTSTP)
            with pytest.raises(MotionFailed, match="Ctrl-Z"):
                motion.wait()
        everyone = {launch.pid: "launch", **children_of(launch.pid)}
        assert [line for pid, line in everyone.items() if is_frozen(pid)] == []
        wait_for(lambda: "Ctrl-Z" in capfd.readouterr().out, "the reason")
        state = sim.state()["joint_x"]
        assert (state["powered"], state["errors"], state["position"] < 0.9) == (True, [], True)


def test_a_dead_process_is_restarted_and_ros2_control_switches_controllers(tmp_path, request):
    pytest.importorskip("ros2controlcli")
    request.addfinalizer(lambda: ros2("daemon", "stop"))  # `ros2 control` starts one
    with (
        launched("robot.launch.py", "sim:=true", quick_homing(tmp_path)) as launch,
        Robot(timeout=PATIENCE) as robot,
    ):

        def controllers():
            return {pid for pid, line in children_of(launch.pid).items() if ".controllers" in line}

        (first,) = controllers()
        os.kill(first, signal.SIGKILL)
        wait_for(lambda: controllers() - {first}, "the restart")
        robot.ready()
        names = (
            "--activate=forward_velocity_controller",
            "--deactivate=joint_trajectory_controller",
        )
        ros2("control", "switch_controllers", "--strict", *names)
        lines = ros2("control", "list_hardware_interfaces").splitlines()
        claimed = [line for line in lines if "[claimed]" in line]
        assert len(claimed) == 6
        assert all("/velocity" in line for line in claimed)


def test_stock_nodes_get_the_namespace_the_description_and_the_controllers(recorded):
    where = ("namespace:=cell", "frame_prefix:=cell_")
    with launched("robot.launch.py", "sim:=true", "ros2_control:=true", "rviz:=true", *where):
        names = ("ros2_control_node", "spawner", "robot_state_publisher", "rviz2")
        manager, spawner, publisher, rviz = records = [recorded(name) for name in names]
    assert {record["namespace"] for record in records} == {"/cell"}
    assert manager["parameters"]["update_rate"] == round(1 / SHIPPED.cycle.period)
    assert spawner["argv"][1:3] == ["joint_trajectory_controller", "--inactive"]
    assert "<ros2_control" in publisher["parameters"]["robot_description"]
    assert rviz["argv"][3:5] == ["-f", "cell_base_link"]
    assert "Visualization Manager" in yaml.safe_load(Path(rviz["argv"][2]).read_text())


def test_moveit_gets_its_parameters_with_their_types(recorded):
    with launched("moveit.launch.py", "sim:=true", "servo:=true", "namespace:=cell"):
        group, servo, rviz = (recorded(name) for name in ("move_group", "servo_node", "rviz2"))
    limit = "robot_description_planning.joint_limits.joint_z.max_velocity"
    for record in (group, servo, rviz):
        assert record["namespace"] == "/cell"
        assert record["parameters"][limit] == SHIPPED.joints.joint_z.planning.velocity
        assert "<group_state" in record["parameters"]["robot_description_semantic"]
    assert group["parameters"]["ompl.totg.min_angle_change"] == 5e-5
    assert servo["parameters"]["moveit_servo.hard_stop_singularity_threshold"] == 2e30


def test_teleop_starts_with_a_joy_node_that_repeats_and_rviz_with_the_marker(recorded):
    with launched("teleop.launch.py", "sim:=true", "namespace:=cell", "speed:=0.05") as launch:
        joy, rviz = recorded("game_controller_node"), recorded("rviz2")
        (ours,) = (line for line in children_of(launch.pid).values() if "teleop.node" in line)
    assert {"--speed=0.05", "--namespace=cell"} <= set(ours.split())
    assert (joy["namespace"], joy["parameters"]["sticky_buttons"]) == ("/cell", False)
    assert joy["parameters"]["autorepeat_rate"] > 1 / SHIPPED.cycle.stream_timeout
    assert "teleop/marker" in Path(rviz["argv"][2]).read_text()


def test_the_display_keeps_clear_of_a_running_robot(recorded):
    with launched("display.launch.py"):
        names = ("robot_state_publisher", "rviz2", "joint_state_publisher_gui")
        records = [recorded(name) for name in names]
    assert {record["namespace"] for record in records} == {"/festo_display"}
    assert all("/tf:=tf" in record["argv"] for record in records[:2])
