"""The limit and home switches of one axis, as the drive's inputs see them."""

import math

from festo_sim.settings import JointSettings

# Bits of the digital inputs, 0x60FD.
NEGATIVE_LIMIT = 1
POSITIVE_LIMIT = 2
HOME = 4
BOTH_LIMITS = NEGATIVE_LIMIT | POSITIVE_LIMIT


class Switches:
    """Each switch releases exactly at the edge of its cam, and closes one hysteresis inside it."""

    def __init__(self, settings: JointSettings) -> None:
        self.inputs = 0
        # No input changes while the true position stays between these.
        self.quiet_above = self.quiet_below = 0.0
        self._closed = 0
        self._stuck = 0
        self._hysteresis = settings.switch_hysteresis
        self._cams: dict[int, tuple[float, float]] = {}
        if (margin := settings.limit_switch_margin) is not None:
            low_end, high_end = NEGATIVE_LIMIT, POSITIVE_LIMIT
            if settings.motor_reversed != settings.limit_switches_swapped:
                low_end, high_end = high_end, low_end
            self._cams[low_end] = (-math.inf, settings.travel[0] - margin)
            self._cams[high_end] = (settings.travel[1] + margin, math.inf)
        if settings.home_cam_width is not None:
            self._cams[HOME] = (
                settings.home_cam_start,
                settings.home_cam_start + settings.home_cam_width,
            )
        self.update(settings.start_position)

    def update(self, position: float) -> None:
        closed, edges = 0, [-math.inf, math.inf]
        for bit, (low, high) in self._cams.items():
            inset = 0.0 if self._closed & bit else self._hysteresis
            if low + inset <= position <= high - inset:
                closed, inset = closed | bit, 0.0
            else:
                inset = self._hysteresis
            edges += (low + inset, high - inset)
        self._closed = closed
        self.inputs = closed | self._stuck
        self.quiet_above = max(edge for edge in edges if edge <= position)
        self.quiet_below = min(edge for edge in edges if edge >= position)

    def jam_limit_switches(self, jammed: bool) -> None:
        self._stuck = BOTH_LIMITS if jammed else 0
        self.inputs = self._closed | self._stuck

    def nearest_edge(self, bit: int, position: float) -> float:
        """Where a switch released: the drive latches this in hardware, between its ticks."""
        return min(self._cams.get(bit, (position,)), key=lambda edge: abs(edge - position))
