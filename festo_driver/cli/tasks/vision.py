"""`festo vision`: the camera on the flange."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.cli.listing import Listing
from festo_driver.cli.terminal import connect, say
from festo_driver.errors import GantryError, NotSeen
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
ImageTopic = Annotated[str, typer.Option("--image", help="The Image or CompressedImage topic.")]
InfoTopic = Annotated[str, typer.Option("--info", help="Its sensor_msgs/CameraInfo topic.")]
Rectified = Annotated[
    bool | None,
    typer.Option("--rectified/--raw", help="Of the images, if their topic's name misleads."),
]
_IMAGE, _INFO = "camera/image_raw", "camera/camera_info"


def _marker(size: str, number: int, dictionary: str) -> "Marker":
    from festo_driver.vision.marker import Marker

    return Marker.checked(quantities.LENGTH.parse(size), number, dictionary)


def _config_of(robot: "Robot", config: Path | None, namespace: str) -> "RobotConfig":
    """The driver says whether it is simulated, so that the two never share a data folder."""
    return Stack(config, robot.status().simulated, namespace).load_config()


def _settings(config: Path | None, namespace: str) -> "RobotConfig":
    with connect(namespace) as robot:
        return _config_of(robot, config, namespace)


def _views(settings: "RobotConfig") -> "Views":
    from festo_driver.cell.storage import data_file
    from festo_driver.vision.views import FILE_NAME, Views

    return Views(data_file(settings, FILE_NAME, create_folder=True))


@app.command()
def serve(
    image: ImageTopic = _IMAGE,
    info: InfoTopic = _INFO,
    rectified: Rectified = None,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Run the vision node until Ctrl-C, beside a running driver and camera.

    Images are mono, RGB, BGR or Bayer of 8 or 16 bits, yuyv, uyvy, nv12 or nv21; or JPEG or PNG.
    They count as rectified if their topic has the word `rect`. Their frame_id is ignored: the
    camera is the link `camera`. The distortion is plumb_bob, equidistant, or rational_polynomial
    with up to 14 values.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from festo_driver.cell.calibration_file import stamp_offset_of
    from festo_driver.cell.process import StopRequest
    from festo_driver.vision.feed import require_topics
    from festo_driver.vision.lens import is_rectified
    from festo_driver.vision.node import CameraSource
    from festo_driver.vision.serving import serve

    require_topics(image, info)
    settings, stop = _settings(config, namespace), StopRequest()
    rectified = is_rectified(image) if rectified is None else rectified
    camera = CameraSource(image, info, rectified, lambda: stamp_offset_of(settings))
    serve(namespace.strip("/"), _views(settings), camera, until=lambda: stop.requested)


@app.command()
def teach(
    size: Size,
    name: Name = "default",
    number: Id = 0,
    dictionary: Dictionary = "4X4_50",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that view.")] = False,
    namespace: options.Namespace = "",
) -> None:
    """Store how the camera sees the marker now.

    It takes the mean of 30 images. A view outlasts a hand-eye calibration, but not moving the
    camera on the flange.
    """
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
    gain: Annotated[
        float, options.quantity(quantities.RATE, help="In 1/s; lower it for a noisy camera.")
    ] = 4.0,
    timeout: Annotated[float, options.quantity(quantities.TIME, help="Until it gives up.")] = 20.0,
    lost_after: Annotated[
        float, options.quantity(quantities.TIME, help="Without the marker.")
    ] = 0.3,
    namespace: options.Namespace = "",
) -> None:
    """Steer to a taught view. This moves the robot.

    `position` works on the marker's pose; `image` on its corners, and is not for turns near 180
    degrees. It has arrived after 0.3 s and six images within both tolerances.

    It brakes and fails if the marker is lost or seen twice, the camera swings four times without
    settling, the robot is stopped, this command is gone, or time runs out. It never resumes by
    itself.
    """
    from festo_driver.vision.eye import Eye

    with Eye(namespace) as eye:
        arrived = eye.servo(
            name,
            method=method,
            follow=follow,
            tolerance=quantities.LENGTH.up_to(0.1).parse(tolerance),
            angle_tolerance=quantities.ANGLE.parse(angle_tolerance),
            speed=speed,
            gain=gain,
            timeout=timeout,
            lost_after=lost_after,
        )
    print(f"arrived {arrived}")


@app.command()
def views(config: options.Config = None, namespace: options.Namespace = "") -> None:
    """List the taught views."""
    for name, view in _views(_settings(config, namespace)).all().items():
        marker, distance = view.marker, math.hypot(*view.sighting.pose[:3, 3])
        size = quantities.show(marker.size, linear=True)
        print(f"{name}: {distance * 1e3:.1f} mm from {marker.dictionary} {marker.id} of {size}")


@app.command()
def forget(name: Name, config: options.Config = None, namespace: options.Namespace = "") -> None:
    """Delete a taught view."""
    _views(_settings(config, namespace)).forget(name)


@app.command()
def calibrate(
    size: Size,
    number: Id = 0,
    dictionary: Dictionary = "4X4_50",
    tilt: Annotated[str, typer.Option(help="How far the views lean, 10 to 40 degrees.")] = "20deg",
    speed: options.Speed = 0.3,
    save: Annotated[bool, typer.Option(help="Store the result.")] = True,
    stamps_only: Annotated[
        bool,
        typer.Option("--stamps-only", help="Only the offset, which takes 15 mm of X each way."),
    ] = False,
    image: ImageTopic = _IMAGE,
    info: InfoTopic = _INFO,
    rectified: Rectified = None,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Find the camera's pose on the flange, and its stamps' offset. This moves the robot.

    After the stamps, four moves of 15 mm and up to 9 degrees give a first estimate. Nine views then
    face the marker from 1 to 1.3 times the distance, turned by up to 45 degrees; those that are
    forbidden or lose the marker are skipped. The robot returns to its start.

    The fit includes the marker's true size, so a printer's scale does no harm. Nothing is stored
    with fewer than 10 views, residuals above 3 mm RMS, or a size that is 5 % off.
    """
    from festo_driver.cell import calibration_file
    from festo_driver.cell.rigid import as_setting
    from festo_driver.vision.eye import Eye
    from festo_driver.vision.instrument import find_mount

    marker, lean = _marker(size, number, dictionary), quantities.ANGLE.parse(tilt)
    if not 10 <= round(math.degrees(lean), 6) <= 40:
        raise GantryError(f"--tilt must be 10deg to 40deg, not {quantities.show(lean, False)}")
    found: dict[str, object] = {}
    with (
        Eye(namespace, image_topic=image, info_topic=info, rectified=rectified) as eye,
        connect(namespace) as robot,
        robot._as_one_task(),
    ):
        settings = _config_of(robot, config, namespace)
        try:
            stamps = eye.measure_stamps(robot, marker, speed)
        except NotSeen as reason:
            if stamps_only:
                raise
            say(f"the stamps were not measured: {reason}")
        else:
            say(stamps.report())
            found["camera_stamps"] = stamps.setting
        if not stamps_only:
            mount = find_mount(robot, eye, settings, marker, lean, speed, say)
            say(mount.report())
            found["camera"] = as_setting(mount.camera)
    if save:
        path = calibration_file.update_calibration(settings, **found)
        print(
            f"Stored in {path}." + " The driver uses it from its next start." * ("camera" in found)
        )
