"""Eye-in-hand vision: see docs/how-to/camera.md. Importing it without OpenCV says how to get that.

A face: it may import all of the driver.
"""

from festo_driver.errors import GantryError

try:
    import cv2.aruco  # noqa: F401
except ImportError:
    raise GantryError(
        "vision needs OpenCV 4.6 or later: `sudo apt install python3-opencv` on a ROS PC, "
        "`make setup` in a checkout, or pip's extra `festo_gantry[vision]`"
    ) from None
