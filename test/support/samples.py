"""What real programs sent, as ROS serialised it. docs/verification.md has their versions."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from mcap.reader import make_reader
from mcap.writer import Writer
from rclpy.serialization import deserialize_message, serialize_message

from festo_driver.messages.conversions import seconds_of

FOLDER = Path(__file__).with_name("recorded")


class Sample(NamedTuple):
    label: str
    time: float  # of its arrival, on the wall clock
    message: object


def save(name, samples):
    """Only with FESTO_RECORD=1."""
    if not os.environ.get("FESTO_RECORD"):
        return
    with (FOLDER / f"{name}.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start()
        labels = dict.fromkeys(sample.label for sample in samples)
        channels = {label: writer.register_channel(label, "cdr", 0) for label in labels}
        for label, time, message in samples:
            stamp = round(time * 1e9)
            writer.add_message(channels[label], stamp, serialize_message(message), stamp)
        writer.finish()


def load(name, kind, label=None):
    with (FOLDER / f"{name}.mcap").open("rb") as file:
        return [
            Sample(channel.topic, record.log_time / 1e9, deserialize_message(record.data, kind))
            for _, channel, record in make_reader(file).iter_messages(label, log_time_order=False)
        ]


def hardest(samples, count):
    """The trajectories with the shortest last steps."""

    def last_step(sample):
        return np.ptp([seconds_of(point.time_from_start) for point in sample.message.points[-2:]])

    return sorted(samples, key=last_step)[:count]
