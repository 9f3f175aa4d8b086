"""Keeps the module paths of earlier releases importable, with a DeprecationWarning."""

import importlib
import importlib.util
import sys
import warnings
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ROOT = "festo_driver."
# Each old path below festo_driver, and the modules that have its names now.
MOVED: dict[str, tuple[str, ...]] = {
    "cli.calibrate": ("cli.setup.calibrate", "cli.setup.calibrate.fitting"),
    "cli.calibration_access": (
        "cli.setup.calibrate.shared",
        "cli.options",
        "calibration.fitting",
        "cycle.running_config",
        "formats.userfiles",
    ),
    "cli.calibration_demo": ("demos.calibration", "cli.development.demo"),
    "cli.commission": ("cli.setup.commission", "cli.terminal", "launching.for_tools"),
    "cli.demo": ("cli.development.demo", "demos.stack"),
    "cli.doctor": ("cli.setup.doctor",),
    "cli.drive": ("cli.setup.drive", "cli.setup.drive.objects"),
    "cli.drive_access": ("cli.setup.drive.naming", "launching.for_tools"),
    "cli.drive_backup": ("cli.setup.drive.backup",),
    "cli.drive_listings": ("cli.setup.drive.listings",),
    "cli.keyboard_jog": ("keyboard.jog",),
    "cli.keys": ("keyboard.keys",),
    "cli.measuring": ("cli.setup.calibrate.measuring",),
    "cli.moving": ("cli.daily.moving", "cli.tasks.override", "cli.options", "cli.terminal"),
    "cli.operate": ("cli.daily.state", "cli.axes.power", "cli.axes.motion", "cli.terminal"),
    "cli.programs": ("cli.tasks.programs",),
    "cli.recordings": ("cli.setup.recordings",),
    "cli.running": ("cli.daily.up", "cli.development.environment", "launching.launcher"),
    "cli.sim_loads": ("demos.force_sensor", "cli.development.simulator"),
    "cli.simulator": ("cli.development.simulator", "virtual.remote"),
    "cli.surveying": (
        "client.mover",
        "cli.setup.calibrate.measuring",
        "cli.terminal",
        "virtual.remote",
    ),
    "cli.teach": ("cli.tasks.teach",),
    "cli.teleop": ("cli.daily.teleop",),
    "cli.trajectory_demo": ("demos.trajectory",),
    "cli.vision": ("cli.tasks.vision",),
    "cli.vision_demo": ("demos.vision",),
    "control.envelope": ("control.paths.envelope",),
    "control.guard": ("control.safety.guard",),
    "control.interlock": ("control.safety.interlock",),
    "control.obstacles": ("control.safety.obstacles",),
    "control.spline": ("control.paths.spline",),
    "control.waypoints": ("control.paths.waypoints",),
    "conversions": ("messages.conversions",),
    "figures": ("formats.figures",),
    "model": ("cell.model",),
    "nodes.controller": ("nodes.controllers.controller",),
    "nodes.controller_manager": ("nodes.controllers.manager",),
    "nodes.controllers": ("nodes.controllers.node",),
    "nodes.correction": ("nodes.servo.correction",),
    "nodes.diagnostics": ("nodes.hardware.diagnostics",),
    "nodes.forward_controller": ("nodes.controllers.forward",),
    "nodes.guarded_move": ("nodes.servo.guarded_move",),
    "nodes.hardware": ("nodes.hardware.node",),
    "nodes.kinematics": ("nodes.kinematics.node",),
    "nodes.live_input": ("nodes.shared.live_input", "services.commands"),
    "nodes.markers": ("nodes.shared.markers",),
    "nodes.motion": ("nodes.motion.node",),
    "nodes.motion_action": ("nodes.shared.motion_action",),
    "nodes.motion_outputs": ("nodes.motion.outputs",),
    "nodes.motion_runner": ("services.runner", "services.job"),
    "nodes.motion_teaching": ("nodes.motion.teaching",),
    "nodes.moveit_kinematics": ("nodes.kinematics.moveit",),
    "nodes.runtime": ("nodes.shared.runtime",),
    "nodes.servo": ("nodes.servo.node",),
    "nodes.solver": ("nodes.shared.solver", "services.kinematics"),
    "nodes.state_publisher": ("nodes.state.node",),
    "nodes.stiffness": ("nodes.stiffness.node",),
    "nodes.switching": ("nodes.controllers.switching",),
    "nodes.teleop.main": ("nodes.teleop.node",),
    "nodes.trajectory_controller": ("nodes.controllers.trajectory",),
    "nodes.trajectory_messages": ("messages.trajectories", "services.trajectories"),
    "panel.address": ("cell.panel_address",),
    "process": ("cell.process",),
    "quantities": ("formats.quantities",),
    "resources": ("support.resources",),
    "segment_messages": ("messages.segments",),
    "stack": ("cell.stack",),
    "storage": ("cell.calibration_file", "cell.storage", "formats.userfiles"),
    "tables": ("formats.tables",),
    "threads": ("support.threads",),
    "urdf": ("cell.urdf",),
    "userfiles": ("formats.userfiles",),
    "virtual_robot": ("virtual.robot",),
    "vision.hand_eye": ("calibration.hand_eye",),
    "vision.rigid": ("cell.rigid",),
}


def _homes(old: str) -> list[str]:
    return [_ROOT + new for new in MOVED[old.removeprefix(_ROOT)]]


def _replacement(old: str) -> ModuleType:
    homes = _homes(old)
    # The level skips our caller, and Python its own import machinery.
    warnings.warn(f"{old} has moved to {', '.join(homes)}", DeprecationWarning, stacklevel=3)
    if len(homes) == 1:
        return importlib.import_module(homes[0])
    joined = ModuleType(old)
    for home in map(importlib.import_module, reversed(homes)):
        vars(joined).update((k, v) for k, v in vars(home).items() if not k.startswith("__"))
    return joined


class Finder:
    """It comes first on sys.meta_path, so that a file left by an older install does not win."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        old = name.removeprefix(_ROOT)
        if old == name or old not in MOVED or MOVED[old][0].startswith(f"{old}."):
            return None
        loader: Any = self  # deriving from importlib.abc would slow every start
        return ModuleSpec(name, loader, origin=name)

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = _replacement(module.__name__)

    def get_code(self, name: str) -> Any:
        """For `python -m`."""
        spec: Any = importlib.util.find_spec(_homes(name)[0])
        return spec.loader.get_code(spec.name)


def former_names(package: str) -> Callable[[str], Any]:
    """The `__getattr__` of a package that has the path of a moved module."""

    def find(name: str) -> Any:
        if name.startswith("__") or importlib.util.find_spec(f"{package}.{name}"):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(_replacement(package), name)

    return find
