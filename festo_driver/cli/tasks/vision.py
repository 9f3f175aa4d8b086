"""`festo vision`: the camera on the flange."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.cli.listing import Listing
from festo_driver.cli.terminal import connect
from festo_driver.errors import GantryError
from festo_driver.formats import quantities

if TYPE_CHECKING:
    from festo_driver.client import Robot
    from festo_driver.config import RobotConfig
    from festo_driver.vision.marker import Marker
    from festo_driver.vision.views import Views

app = typer.Typer(
    cls=Listing, help="Servo to a marker, and calibrate the camera.", no_args_is_help=True
)

Name = Annotated[str, typer.Argument(help="The view's name.")]
Size = Annotated[str, typer.Option(help="The side of the marker's black square, such as 100mm.")]
Id = Annotated[int, typer.Option("--id", help="The marker's number.")]
Dictionary = Annotated[str, typer.Option(help="OpenCV's name of the ArUco dictionary.")]
ImageTopic = Annotated[str, typer.Option("--image", help="The sensor_msgs/Image topic.")]
InfoTopic = Annotated[str, typer.Option("--info", help="Its sensor_msgs/CameraInfo topic.")]
_IMAGE, _INFO = "camera/image_raw", "camera/camera_info"


def _marker(size: str, number: int, dictionary: str) -> "Marker":
    from festo_driver.vision.marker import Marker

    return Marker.checked(quantities.parse(size, linear=True), number, dictionary)


def _config_of(robot: "Robot", config: Path | None, namespace: str) -> "RobotConfig":
    """The driver says whether it is simulated, so that the two never share a data folder."""
    return Stack(config, robot.status().simulated, namespace).load_config()


def _views(config: Path | None, namespace: str) -> "Views":
    from festo_driver.cell.storage import data_file
    from festo_driver.vision.views import FILE_NAME, Views

    with connect(namespace) as robot:
        settings = _config_of(robot, config, namespace)
    return Views(data_file(settings, FILE_NAME, create_folder=True))


def _require_topics(*names: str) -> None:
    from rclpy.exceptions import InvalidTopicNameException
    from rclpy.validate_topic_name import validate_topic_name

    for name in names:
        try:
            validate_topic_name(name)
        except InvalidTopicNameException:
            raise GantryError(f"{name!r} is no topic name; use letters, digits, _ and /") from None


@app.command()
def serve(
    image: ImageTopic = _IMAGE,
    info: InfoTopic = _INFO,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Run the vision node until Ctrl-C, beside a running driver and camera."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from festo_driver.cell.process import StopRequest
    from festo_driver.vision.serving import serve

    _require_topics(image, info)
    views, stop = _views(config, namespace), StopRequest()
    serve(namespace.strip("/"), views, image, info, until=lambda: stop.requested)


@app.command()
def teach(
    size: Size,
    name: Name = "default",
    number: Id = 0,
    dictionary: Dictionary = "4X4_50",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that view.")] = False,
    namespace: options.Namespace = "",
) -> None:
    """Store how the camera sees the marker now."""
    from festo_driver.vision.eye import Eye

    marker = _marker(size, number, dictionary)
    with Eye(namespace) as eye:
        print(eye.teach(name, marker, overwrite))


@app.command()
def servo(
    name: Name = "default",
    method: Annotated[str, typer.Option(help="position or image.")] = "position",
    follow: Annotated[bool, typer.Option("--follow", help="Go on until Ctrl-C.")] = False,
    tolerance: Annotated[str, typer.Option(help="Of the camera's position.")] = "0.2mm",
    angle_tolerance: Annotated[str, typer.Option(help="Of its orientation.")] = "0.1deg",
    speed: options.Speed = 0.7,
    gain: Annotated[float, typer.Option(help="In 1/s; lower it for a noisy camera.")] = 4.0,
    timeout: Annotated[float, typer.Option(help="Seconds until it gives up.")] = 20.0,
    lost_after: Annotated[float, typer.Option(help="Seconds without the marker.")] = 0.3,
    namespace: options.Namespace = "",
) -> None:
    """Steer to a taught view. This moves the robot."""
    from festo_driver.vision.eye import Eye

    with Eye(namespace) as eye:
        arrived = eye.servo(
            name,
            method=method,
            follow=follow,
            tolerance=quantities.parse(tolerance, linear=True),
            angle_tolerance=quantities.parse(angle_tolerance, linear=False),
            speed=speed,
            gain=gain,
            timeout=timeout,
            lost_after=lost_after,
        )
    print(f"arrived {arrived}")


@app.command()
def views(config: options.Config = None, namespace: options.Namespace = "") -> None:
    """List the taught views."""
    for name, view in _views(config, namespace).all().items():
        marker, distance = view.marker, math.hypot(*view.sighting.pose[:3, 3])
        size = quantities.show(marker.size, linear=True)
        print(f"{name}: {distance * 1e3:.1f} mm from {marker.dictionary} {marker.id} of {size}")


@app.command()
def forget(name: Name, config: options.Config = None, namespace: options.Namespace = "") -> None:
    """Delete a taught view."""
    _views(config, namespace).forget(name)


@app.command()
def calibrate(
    size: Size,
    number: Id = 0,
    dictionary: Dictionary = "4X4_50",
    tilt: Annotated[str, typer.Option(help="How far the views lean, 10 to 40 degrees.")] = "20deg",
    speed: options.Speed = 0.3,
    save: Annotated[bool, typer.Option(help="Store the camera frame.")] = True,
    image: ImageTopic = _IMAGE,
    info: InfoTopic = _INFO,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Find the camera's pose on the flange. This moves the robot round the marker in view."""

    from festo_driver.cell import calibration_file
    from festo_driver.cell.rigid import as_setting
    from festo_driver.vision.eye import Eye
    from festo_driver.vision.instrument import find_mount

    marker, lean = _marker(size, number, dictionary), quantities.parse(tilt, linear=False)
    if not 10 <= round(math.degrees(lean), 6) <= 40:
        raise GantryError(f"--tilt must be 10deg to 40deg, not {quantities.show(lean, False)}")
    _require_topics(image, info)
    with connect(namespace) as robot, Eye(namespace, image_topic=image, info_topic=info) as eye:
        settings = _config_of(robot, config, namespace)

        found = find_mount(robot, eye, settings, marker, lean, speed, print)
    print(found.report())
    if save:
        path = calibration_file.update_calibration(settings, camera=as_setting(found.camera))
        print(f"Stored in {path}. The driver uses it from its next start.")
