"""The README's animation can be drawn again from today's code."""

import runpy

import numpy as np
from PIL import Image, ImageSequence

from festo_driver.config import load_config
from support import ROOT


def test_the_camera_keeps_the_object_in_the_middle_of_a_picture_that_changes(tmp_path):
    script, gif = runpy.run_path(str(ROOT / "tools" / "animation.py")), tmp_path / "gantry.gif"
    script["save"](list(script["frames"](load_config().on_simulator("virtual"), 3.0)), gif, 3.0)
    with Image.open(gif) as animation:
        frames = [np.array(each.convert("RGB"), int) for each in ImageSequence.Iterator(animation)]
    assert len(frames) == 3
    assert (frames[0] != frames[1]).any(axis=2).mean() > 0.05
    for frame in frames:
        assert np.ptp(frame[290:370, 590:670], axis=2).max() > 100  # only the blocks have colour
